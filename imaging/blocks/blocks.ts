// Everything at full resolution streams through the block pool, block by block. This folder has the passes that several
// stages share, and this file cuts a channel into the blocks that they read.
import { InputError } from "../core/errors.js";
import { product, type Vec3 } from "../core/geometry/affine.js";
import type { Volume, VolumeSource } from "../core/volume.js";
import { bytesPerVoxel, type DataType } from "../core/voxels.js";

/** A block of this size drowns the cost of a task, and still stays in a core's cache. */
const TARGET_VOXELS = 2 ** 21;
const MAX_BLOCK_BYTES = 2 ** 30;
/** Reading holds the stored bytes, the decoder's buffer and the block itself. */
const COPIES_WHILE_READING = 3;

/** A pass reads this channel of this level, in these blocks. It is plain data, so that threads can be sent it. */
export interface BlockSource {
  readonly source: VolumeSource;
  readonly dataType: DataType;
  readonly level: number;
  readonly channel: number;
  readonly size: Vec3;
  readonly blockSize: Vec3;
}

/** Blocks are whole chunks, joined along their shortest side until they are large enough. */
export function blockSource(volume: Volume, level: number, channel: number): BlockSource {
  const { source, dataType, levels } = volume;
  if (!levels[level]) {
    throw new InputError(`${source.path} has no level ${level}. Its levels are 0 to ${levels.length - 1}.`);
  }
  const { size, chunk } = levels[level];
  const blockSize: [number, number, number] = [0, 0, 0];
  for (const axis of [0, 1, 2]) blockSize[axis] = Math.min(chunk[axis], size[axis]);
  while (2 * product(blockSize) <= TARGET_VOXELS) {
    const [shortest] = [0, 1, 2]
      .filter((axis) => blockSize[axis] < size[axis])
      .sort((a, b) => blockSize[a] - blockSize[b]);
    if (shortest === undefined) break;
    blockSize[shortest] = Math.min(2 * blockSize[shortest], size[shortest]);
  }
  if (product(blockSize) * bytesPerVoxel(dataType) > MAX_BLOCK_BYTES) {
    throw new InputError(
      `${source.path} is stored in pieces of ${chunk.join(" × ")} voxels, over the limit of 1 GB each. ` +
        "Save it with smaller chunks, such as 128 × 128 × 128.",
    );
  }
  return { source, dataType, level, channel, size, blockSize };
}

/** Returns the level of a companion image, such as a mask, that has this size. */
export function levelOfSize({ levels }: Volume, size: Vec3): number | undefined {
  const level = levels.findIndex((stored) => stored.size.join() === size.join());
  return level < 0 ? undefined : level;
}

export function blockBytes({ blockSize, dataType }: BlockSource): number {
  return product(blockSize) * bytesPerVoxel(dataType);
}

/** Returns the memory that a thread needs to read blocks. */
export function readingBytes(blocks: BlockSource): number {
  return COPIES_WHILE_READING * blockBytes(blocks);
}
