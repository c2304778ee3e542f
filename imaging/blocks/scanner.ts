import type { Box } from "../core/geometry/box.js";
import { Kernel } from "../core/kernel.js";
import { type BlockReader, openBlockReader } from "./block-reader.js";
import { placeOverlay } from "./overlay.js";
import type { Signal } from "./signal.js";

interface Functions {
  setBlock(block: number, type: number, x: number, y: number, z: number, rowBuffer: number, gain: number): void;
  finished(): number;
  findRuns(threshold: number, floatBelow: number, runs: number, count: number, capacity: number): number;
  measureRuns(runs: number, count: number): void;
  copyRunValues(runs: number, count: number, x: number, y: number, z: number, into: number, asDoubles: boolean): void;
  copyValues(out: number): void;
  countValues(counts: number, integerOffset: number, floatShift: number, mask: number): void;
  drainCounts(counts: number, binCount: number, pairs: number): number;
}

/** A scanner is one thread's scan kernel, fed with the blocks of a signal. */
export interface Scanner {
  readonly kernel: Kernel<Functions>;
  /**
   * The bytes that were asked for at opening lie at this address. They are zero at first, and kept from block to block.
   */
  readonly kept: number;
  /** Decodes a block and points the kernel at it. Frees what was allocated for the last block. */
  load(box: Box): Promise<void>;
  close(): Promise<void>;
}

export async function openScanner({ blocks, gain }: Signal, keptBytes: number = 0): Promise<Scanner> {
  const kernel = new Kernel<Functions>(new URL("./scan.wasm", import.meta.url));
  const reader: BlockReader = await openBlockReader(blocks, kernel);
  const rowBuffer = kernel.allocate(4 * blocks.blockSize[0]);
  const kept = kernel.allocate(keptBytes);
  const perBlock = kernel.allocate(0);
  return {
    kernel,
    kept,
    async load(box: Box): Promise<void> {
      await reader.read(box);
      kernel.release(perBlock);
      const gainAddress = gain ? placeOverlay(kernel, gain, box) : 0;
      kernel.call.setBlock(reader.address, reader.typeCode, ...box.size, rowBuffer, gainAddress);
    },
    close: reader.close,
  };
}

/** Returns the highest 32-bit float at or below `value`. A float is above the one exactly when it is above the other. */
export function floatAtOrBelow(value: number): number {
  const float = Float32Array.of(value);
  if (float[0] > value) new Int32Array(float.buffer)[0] += value > 0 ? -1 : 1;
  return float[0];
}
