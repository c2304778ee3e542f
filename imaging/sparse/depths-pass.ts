import { vec3 } from "../core/geometry/affine.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { distancesIn } from "./distance.js";
import { distanceAt } from "./nearest.js";
import { lowestBit, ROWS_PER_BRICK, SIDE, type SparseVolume } from "./volume.js";

/** How deep each foreground voxel of a mask lies. */
export interface Depths {
  readonly mask: SparseVolume;
  readonly places: Int32Array;
  /** Each brick's entry counts the foreground voxels before it, and a last entry counts them all. */
  readonly before: Float64Array;
  /** Each foreground voxel's distance to the background, in steps rounded up and in the order of the mask's bits. */
  readonly steps: Uint8Array;
}

export const STEPS_PER_VOXEL = 2;
export const DEEPEST = 255;
/** Transforming all of a fuller brick is quicker than a search from each voxel. */
const MAX_SEARCHED = 1500;

export function measureDepths({ mask, places, before, steps }: Depths, bricks: Int32Array): void {
  const step = Math.min(...mask.spacing) / STEPS_PER_VOXEL;
  const limit = DEEPEST * step;
  for (const brick of bricks) {
    const start = vec3((axis) => SIDE * places[3 * brick + axis]);
    const size = vec3((axis) => Math.min(SIDE, mask.size[axis] - start[axis]));
    const isFull = before[brick + 1] - before[brick] > MAX_SEARCHED;
    const all = isFull ? distancesIn(mask, { start, size }, "background", limit) : undefined;
    for (let row = 0, at = before[brick]; row < ROWS_PER_BRICK; row++) {
      for (let word = mask.rows[brick * ROWS_PER_BRICK + row]; word !== 0; word &= word - 1) {
        const [x, y, z] = [lowestBit(word), row & 15, row >> 4];
        const distance = all
          ? all[x + size[0] * (y + size[1] * z)]
          : distanceAt(mask, start[0] + x, start[1] + y, start[2] + z, "background", limit);
        steps[at++] = Math.ceil(distance / step - 1e-3);
      }
    }
  }
}

export default function start(depths: Depths): TaskHandler<Int32Array, void> {
  return { run: (bricks) => measureDepths(depths, bricks) };
}
