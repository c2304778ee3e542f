import { readingBytes } from "../blocks/blocks.js";
import type { Signal } from "../blocks/signal.js";
import { product, type Vec3 } from "../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../core/geometry/box.js";
import { micronSpacing } from "../core/geometry/grid.js";
import { Tiling } from "../core/geometry/tiling.js";
import type { BlockPool } from "../core/pool/pool.js";
import { SparseBuilder } from "./builder.js";
import type { ThresholdSetup } from "./threshold-pass.js";
import type { SparseVolume } from "./volume.js";

/** Thinning works on a copy, and the graph and the threads need room too. */
const MASK_SHARE = 0.35;

/** A builder for a mask that leaves room in the pool's budget to skeletonise it. */
export function builderWithin(size: Vec3, spacing: Vec3, pool: BlockPool): SparseBuilder {
  return new SparseBuilder(size, spacing, MASK_SHARE * pool.memoryBytes);
}

/** The parts of a signal's blocks that lie in a crop. */
export function blocksInCrop({ blocks }: Signal, crop: Box): Box[] {
  const tiling = new Tiling(blocks.size, blocks.blockSize);
  return [...tiling.overlapping(crop)].flatMap((block) => intersectBoxes(tiling.box(block), crop) ?? []);
}

/** Finds the voxels above a threshold in one read. With a `crop`, the result starts at the crop's first voxel. */
export async function sparseAbove(
  signal: Signal,
  threshold: number,
  pool: BlockPool,
  crop: Box = wholeBox(signal.grid),
): Promise<SparseVolume> {
  const builder = builderWithin(crop.size, micronSpacing(signal.grid), pool);
  const boxes = blocksInCrop(signal, crop);
  await pool.run<ThresholdSetup, Box, Int32Array>(
    {
      activity: "Finding the foreground",
      module: new URL("./threshold-pass.js", import.meta.url),
      setup: { signal, threshold, origin: crop.start },
      count: boxes.length,
      task: (index) => boxes[index],
      bytesPerThread: readingBytes(signal.blocks) + 4 * product(signal.blocks.blockSize),
    },
    (runs) => builder.addRuns(runs),
  );
  return builder.finish();
}
