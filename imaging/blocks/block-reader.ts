import { product } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { Kernel } from "../core/kernel.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { ARRAY_TYPES, type Voxels, viewVoxels } from "../core/voxels.js";
import { openVolume } from "../io/open.js";
import { type BlockSource, blockBytes } from "./blocks.js";

/** Decodes blocks straight into a kernel's memory. */
export interface BlockReader {
  readonly address: number;
  /** Kernels know the data type by this code, its position in ARRAY_TYPES. */
  readonly typeCode: number;
  read(box: Box): Promise<void>;
  close(): Promise<void>;
}

export async function openBlockReader(blocks: BlockSource, kernel: Kernel<unknown>): Promise<BlockReader> {
  const { source, dataType, level, channel } = blocks;
  const volume = await openVolume(source);
  const address = kernel.allocate(blockBytes(blocks));
  return {
    address,
    typeCode: Object.keys(ARRAY_TYPES).indexOf(dataType),
    async read(box: Box): Promise<void> {
      await volume.read({ box, level, channel }, viewVoxels(dataType, kernel.buffer, address, product(box.size)));
    },
    close: () => volume.close(),
  };
}

/** Reads boxes of up to a block's size into one buffer, so each result is good until the next read. */
export async function openBoxReader(blocks: BlockSource): Promise<Required<TaskHandler<Box, Voxels>>> {
  const volume = await openVolume(blocks.source);
  const buffer = new ARRAY_TYPES[blocks.dataType](product(blocks.blockSize));
  const { level, channel } = blocks;
  return {
    run: (box: Box): Promise<Voxels> => volume.read({ box, level, channel }, buffer.subarray(0, product(box.size))),
    close: () => volume.close(),
  };
}
