import { type ConvertHandler, type ConvertSetup, pyramidTasks } from "../../blocks/convert/task.js";
import startCellSums, { type CellSumsSetup } from "../../blocks/downsample/cell-sums-pass.js";
import type { Patch } from "../../core/copy-box.js";
import { product, vec3 } from "../../core/geometry/affine.js";
import { type Box, coarseBox, intersectBoxes } from "../../core/geometry/box.js";
import type { Grid } from "../../core/geometry/grid.js";
import { Tiling } from "../../core/geometry/tiling.js";
import { openVolume } from "../../io/open.js";
import type { DisplacementField } from "../field.js";
import { LIMITS, WarpResampler } from "./resampler.js";

export interface ChannelSetup extends CellSumsSetup {
  /** The grid on which the averages of the stored voxels lie. */
  readonly averaged: Grid;
  readonly field: DisplacementField;
  /** The grid of the result. */
  readonly grid: Grid;
}

interface PatchReader {
  fill(patch: Patch): Promise<void>;
  close(): Promise<void>;
}

/** Adds one stored block's sums to the means. A cell on a far face covers fewer voxels. */
function addShares(sums: Patch, means: Patch, { blocks, factors }: CellSumsSetup): void {
  const { start, size } = sums.box;
  const [widths, heights, depths] = size.map((length, axis) =>
    Int32Array.from({ length }, (_, at) =>
      Math.min(factors[axis], blocks.size[axis] - (start[axis] + at) * factors[axis]),
    ),
  );
  const [left, top, front] = vec3((axis) => start[axis] - means.box.start[axis]);
  const [parts, totals] = [sums.data, means.data];
  for (let z = 0, from = 0; z < size[2]; z++) {
    for (let y = 0; y < size[1]; y++) {
      const row = left + means.box.size[0] * (top + y + means.box.size[1] * (front + z));
      const rows = heights[y] * depths[z];
      for (let x = 0; x < size[0]; x++) totals[row + x] += parts[from++] / (rows * widths[x]);
    }
  }
}

async function openAveraged(setup: CellSumsSetup): Promise<PatchReader> {
  const { blocks, factors } = setup;
  const tiles = new Tiling(blocks.size, blocks.blockSize);
  const cellSums = await startCellSums(setup);
  const room = new Float64Array(LIMITS.patchVoxels);
  return {
    async fill({ box, data }: Patch): Promise<void> {
      const [start, size] = [box.start, box.size].map((cells) => vec3((axis) => cells[axis] * factors[axis]));
      const means = { box, data: room.subarray(0, data.length).fill(0) };
      for (const tile of tiles.overlapping({ start, size })) {
        const part = intersectBoxes(tiles.box(tile), { start, size }) as Box;
        addShares({ box: coarseBox(part, factors), data: await cellSums.run(part) }, means, setup);
      }
      data.set(means.data);
    },
    close: async () => cellSums.close?.(),
  };
}

/** Values that are not finite count as 0, as they do in an average. */
async function openAsStored({ blocks: { source, level, channel, dataType } }: CellSumsSetup): Promise<PatchReader> {
  const volume = await openVolume(source);
  return {
    async fill({ box, data }: Patch): Promise<void> {
      await volume.read({ box, level, channel }, data);
      if (!dataType.startsWith("float")) return;
      for (let at = 0; at < data.length; at++) if (!Number.isFinite(data[at])) data[at] = 0;
    },
    close: () => volume.close(),
  };
}

/** Reads and averages the part of the scan that each block of the result comes from. */
export default async function start(setup: ConvertSetup<ChannelSetup>): Promise<ConvertHandler> {
  const { factors, averaged, field, grid } = setup.selection;
  const { fill, close } = await (product(factors) > 1 ? openAveraged : openAsStored)(setup.selection);
  const resampler = new WarpResampler(field, { ...averaged, holds: "intensities", fill });
  return pyramidTasks(setup, { fill: (block) => resampler.fill(grid, block), close });
}
