import { InputError } from "../core/errors.js";
import { product, type Vec3 } from "../core/geometry/affine.js";
import type { Volume, VolumeSource } from "../core/volume.js";
import { bytesPerVoxel, type DataType } from "../core/voxels.js";

/** Large enough to drown the cost of a task, small enough to stay in a core's cache. */
const TARGET_VOXELS = 2 ** 21;
const MAX_BLOCK_BYTES = 2 ** 30;
/** The stored bytes, the decoder's buffer and the block itself. */
const COPIES_WHILE_READING = 3;

/** One channel of one level, and the blocks to read it in. Plain data, for the threads of a pass. */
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

/** The level of a companion image, such as a mask, that has this size. */
export function levelOfSize({ levels }: Volume, size: Vec3): number | undefined {
  const level = levels.findIndex((own) => own.size.join() === size.join());
  return level < 0 ? undefined : level;
}

export function blockBytes({ blockSize, dataType }: BlockSource): number {
  return product(blockSize) * bytesPerVoxel(dataType);
}

/** The memory that a thread needs to read blocks. */
export function readingBytes(blocks: BlockSource): number {
  return COPIES_WHILE_READING * blockBytes(blocks);
}
