import { type ConvertHandler, type ConvertSetup, pyramidTasks } from "../blocks/convert/task.js";
import type { Patch } from "../core/copy-box.js";
import type { Vec3 } from "../core/geometry/affine.js";
import { lowerBound } from "../numeric/binary-search.js";

export interface PlacedPoints {
  readonly size: Vec3;
  /** Each point is given as its voxel's place in the grid, in ascending order. */
  readonly voxels: Float64Array;
}

export default function start(setup: ConvertSetup<PlacedPoints>): Promise<ConvertHandler> {
  const { size, voxels } = setup.selection;
  const fill = async ({ box, data }: Patch): Promise<void> => {
    const [width, height, depth] = box.size;
    data.fill(0);
    for (let row = 0; row < height * depth; row++) {
      const [y, z] = [box.start[1] + (row % height), box.start[2] + Math.floor(row / height)];
      const first = box.start[0] + size[0] * (y + size[1] * z);
      for (let at = lowerBound(voxels, first); voxels[at] < first + width; at++)
        data[row * width + voxels[at] - first]++;
    }
  };
  return pyramidTasks(setup, { fill, close: async () => undefined });
}
