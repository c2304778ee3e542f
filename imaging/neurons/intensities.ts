import { readingBytes } from "../blocks/blocks.js";
import { InputError } from "../core/errors.js";
import { product, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { micronSpacing } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import { blocksInCrop, builderWithin } from "../sparse/threshold.js";
import {
  brickAt,
  countBits,
  lowestBit,
  ROWS_PER_BRICK,
  rowInBrick,
  SIDE,
  type SparseVolume,
  voxelsBefore,
} from "../sparse/volume.js";
import type { IntensitiesSetup, IntensityRuns } from "./intensities-pass.js";

/**
 * The quantised intensities of the voxels above a threshold, so that the image need not be read again. They are plain
 * data, on shared memory.
 */
export interface SparseIntensities {
  readonly mask: SparseVolume;
  readonly background: number;
  /** The number of voxels that come before each brick. */
  readonly before: Float64Array;
  /** The number of a brick's voxels that come before each of its planes. */
  readonly planes: Uint16Array;
  /**
   * Each voxel's intensity over the background, in the order of the mask's bits, as the 16 bits after a float's sign.
   */
  readonly values: Uint16Array;
}

/** The runs and their values may take this share of the budget as they arrive. They are then copied once. */
const RECEIVED_SHARE = 0.4;

function planeOffsets({ rows }: SparseVolume): Uint16Array {
  const planes = new Uint16Array(new SharedArrayBuffer((2 * rows.length) / SIDE));
  for (let row = 0, count = 0; row < rows.length; row++) {
    if (row % ROWS_PER_BRICK === 0) count = 0;
    if (row % SIDE === 0) planes[row / SIDE] = count;
    if (rows[row] !== 0) count += countBits(rows[row]);
  }
  return planes;
}

function store({ mask, before, planes, values }: SparseIntensities, { runs, values: received }: IntensityRuns): void {
  for (let at = 0, taken = 0; at < runs.length; at += 4) {
    const [y, z] = [runs[at + 2], runs[at + 3]];
    for (let x = runs[at]; x < runs[at + 1]; ) {
      const brick = brickAt(mask, x >> 4, y >> 4, z >> 4);
      const row = brick * ROWS_PER_BRICK + rowInBrick(y, z);
      let place = before[brick] + planes[SIDE * brick + (z & 15)] + countBits(mask.rows[row] & ((1 << (x & 15)) - 1));
      for (let earlier = row - (y & 15); earlier < row; earlier++) place += countBits(mask.rows[earlier]);
      for (const end = Math.min(runs[at + 1], (x | 15) + 1); x < end; x++) values[place++] = received[taken++];
    }
  }
}

export async function readIntensities(
  wanted: Omit<IntensitiesSetup, "origin">,
  crop: Box,
  pool: BlockPool,
): Promise<SparseIntensities> {
  const { signal, threshold, background } = wanted;
  const builder = builderWithin(crop.size, micronSpacing(signal.grid), pool);
  const boxes = blocksInCrop(signal, crop);
  const received: IntensityRuns[] = [];
  let bytes = 0;
  await pool.run<IntensitiesSetup, Box, IntensityRuns>(
    {
      activity: "Finding the foreground",
      module: new URL("./intensities-pass.js", import.meta.url),
      setup: { ...wanted, origin: crop.start },
      count: boxes.length,
      task: (index) => boxes[index],
      bytesPerThread: readingBytes(signal.blocks) + 8 * product(signal.blocks.blockSize),
    },
    (block) => {
      builder.addRuns(block.runs);
      if (block.runs.length > 0) received.push(block);
      bytes += block.runs.byteLength + block.values.byteLength;
      if (bytes <= RECEIVED_SHARE * pool.memoryBytes) return;
      throw new InputError(
        `${signal.blocks.source.path} has more voxels above ${Number(threshold.toPrecision(5))} than the allowed memory ` +
          "holds. Allow more memory, use a coarser level, or give --bg-thresh, which needs less.",
      );
    },
  );
  const mask = builder.finish();
  const before = voxelsBefore(mask);
  const values = new Uint16Array(new SharedArrayBuffer(2 * before[before.length - 1]));
  const intensities = { mask, background, before, planes: planeOffsets(mask), values };
  for (let block = received.pop(); block; block = received.pop()) store(intensities, block);
  return intensities;
}

/** Writes a box's intensities, x fastest, and 0 for what was not kept. The box may reach outside the volume. */
export function copyIntensities(
  { mask, before, planes, values }: SparseIntensities,
  { start, size }: Box,
  into: Float32Array,
): void {
  const bits = new Uint32Array(into.buffer, into.byteOffset, product(size)).fill(0);
  const end = vec3((axis) => start[axis] + size[axis]);
  for (let front = start[2] & ~15; front < end[2]; front += SIDE) {
    for (let top = start[1] & ~15; top < end[1]; top += SIDE) {
      for (let left = start[0] & ~15; left < end[0]; left += SIDE) {
        const brick = brickAt(mask, left >> 4, top >> 4, front >> 4);
        if (brick < 0) continue;
        const wanted = (-1 << Math.max(0, start[0] - left)) & ((1 << Math.min(SIDE, end[0] - left)) - 1);
        for (let z = Math.max(0, start[2] - front); z < SIDE && front + z < end[2]; z++) {
          let place = before[brick] + planes[SIDE * brick + z];
          for (let y = 0; y < SIDE && top + y < end[1]; y++) {
            const word = mask.rows[brick * ROWS_PER_BRICK + SIDE * z + y];
            if (word === 0) continue;
            const row = left - start[0] + size[0] * (top + y - start[1] + size[1] * (front + z - start[2]));
            let inside = top + y < start[1] ? 0 : word & wanted;
            for (let at = place + countBits(word & ((inside & -inside) - 1)); inside !== 0; inside &= inside - 1) {
              bits[row + lowestBit(inside)] = values[at++] << 15;
            }
            place += countBits(word);
          }
        }
      }
    }
  }
}
