import { blockBytes, readingBytes } from "../../blocks/blocks.js";
import { openScanner } from "../../blocks/scanner.js";
import { type Signal, signalOf } from "../../blocks/signal.js";
import type { Patch } from "../../core/copy-box.js";
import { product, type Vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { type Grid, spacingOf } from "../../core/geometry/grid.js";
import { withVolume } from "../../io/open.js";

/** Reads any box of a signal as floats. */
export interface SignalReader {
  /** The patch is valid until the next call. */
  read(box: Box): Promise<Patch>;
  close(): Promise<void>;
}

/** Rounds away the errors of an affine in mm or in single precision. */
export function voxelSizeUm(grid: Grid): Vec3 {
  const [x, y, z] = spacingOf(grid).map((mm) => Number((1000 * mm).toPrecision(7)));
  return [x, y, z];
}

export function signalReaderBytes({ blocks }: Signal, largest: Vec3): number {
  return readingBytes(blocks) + blockBytes({ ...blocks, blockSize: largest }) + 4 * product(largest);
}

export async function openSignalReader(signal: Signal, largest: Vec3): Promise<SignalReader> {
  const blocks = { ...signal.blocks, blockSize: largest };
  const { kernel, kept, load, close } = await openScanner({ ...signal, blocks }, 4 * product(largest));
  return {
    async read(box: Box): Promise<Patch> {
      await load(box);
      kernel.call.copyValues(kept);
      return { box, data: new Float32Array(kernel.buffer, kept, product(box.size)) };
    },
    close,
  };
}

/** Opens the probabilities that were written at `path`, to threshold in a signal's place. */
export async function openProbability(path: string): Promise<Signal> {
  return withVolume({ path }, (volume) => signalOf(volume, { level: 0, channel: 0 }));
}
