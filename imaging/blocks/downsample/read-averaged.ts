// Downsampling: the ways to make a small image of a large one. This file averages every voxel, by any whole factors.
// sketch.ts samples a scan that is too large to read for a quick look, and halve.ts works on an image in memory.
import { InputError } from "../../core/errors.js";
import { product, type Vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { coarseBox } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Volume } from "../../core/volume.js";
import type { Image } from "../../core/voxels.js";
import type { WorkingLevel } from "../../core/working-level.js";
import { blockSource, readingBytes } from "../blocks.js";
import type { CellSumsSetup } from "./cell-sums-pass.js";

const MAX_VOXELS = 2 ** 29;

function addInto(totals: Float64Array, [width, height]: Vec3, { start, size }: Box, part: Float64Array): void {
  let from = 0;
  for (let z = start[2]; z < start[2] + size[2]; z++) {
    for (let y = start[1]; y < start[1] + size[1]; y++) {
      const row = start[0] + width * (y + height * z);
      for (let x = 0; x < size[0]; x++) totals[row + x] += part[from++];
    }
  }
}

function toMeans(totals: Float64Array, { size, factors }: WorkingLevel, storedSize: Vec3): Float32Array {
  const covered = (axis: number, index: number): number =>
    Math.min(factors[axis], storedSize[axis] - index * factors[axis]);
  const means = new Float32Array(totals.length);
  let at = 0;
  for (let z = 0; z < size[2]; z++) {
    for (let y = 0; y < size[1]; y++) {
      const rows = covered(1, y) * covered(2, z);
      for (let x = 0; x < size[0]; x++, at++) means[at] = totals[at] / (rows * covered(0, x));
    }
  }
  return means;
}

/** Reads a working level into memory, block by block. Values that are not finite count as 0. */
export async function readAveraged(
  volume: Volume,
  { level, channel }: { readonly level: WorkingLevel; readonly channel: number },
  pool: BlockPool,
): Promise<Image> {
  const { size, affine, factors } = level;
  if (product(size) > MAX_VOXELS) {
    throw new InputError(
      `Level ${level.level} of ${volume.source.path} has ${size.join(" × ")} voxels, too many to hold in memory. ` +
        "Choose a coarser level.",
    );
  }
  const blocks = blockSource(volume, level.stored, channel);
  const tiling = new Tiling(blocks.size, blocks.blockSize);
  const totals = new Float64Array(product(size));
  await pool.run<CellSumsSetup, Box, Float64Array>(
    {
      activity: "Making a small copy of the scan",
      module: new URL("./cell-sums-pass.js", import.meta.url),
      setup: { blocks, factors },
      count: tiling.count,
      task: (block) => tiling.box(block),
      bytesPerThread: readingBytes(blocks) + (3 * 8 * product(blocks.blockSize)) / product(factors),
      bytesHeld: 1.5 * totals.byteLength,
    },
    (sums, block) => addInto(totals, size, coarseBox(tiling.box(block), factors), sums),
  );
  return { size, affine, data: toMeans(totals, level, blocks.size) };
}
