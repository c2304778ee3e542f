import { readingBytes } from "../blocks/blocks.js";
import { writeComputed } from "../blocks/computed-image.js";
import type { Signal } from "../blocks/signal.js";
import { product } from "../core/geometry/affine.js";
import type { BlockPool } from "../core/pool/pool.js";

/** This covers the corrected block, and at worst as much again for its gain. */
const BYTES_PER_BLOCK_VOXEL = 8;

/** Writes the corrected image, as exactly the floats that segmentation compares with its threshold. */
export function writeCorrected(path: string, signal: Signal, name: string, pool: BlockPool): Promise<void> {
  const { grid, blocks, gain } = signal;
  return writeComputed(
    path,
    {
      grid,
      name,
      maker: new URL("./corrected-pass.js", import.meta.url),
      source: signal,
      efficientBlock: blocks.blockSize,
      bytesPerThread: readingBytes(blocks) + BYTES_PER_BLOCK_VOXEL * product(blocks.blockSize),
      bytesHeld: gain?.image.data.byteLength ?? 0,
    },
    pool,
  );
}
