// Cuts patches out of a scan for export, and scales them to bytes.
import { openScanner } from "../../blocks/scanner.js";
import type { Signal } from "../../blocks/signal.js";
import { copyOverlap } from "../../core/copy-box.js";
import { product } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { Volume } from "../../core/volume.js";
import { ARRAY_TYPES, type Voxels } from "../../core/voxels.js";
import { quantileOfSorted } from "../../numeric/quantiles.js";

/** Cuts boxes out of one channel. What lies beyond the image is 0. */
export interface PatchReader {
  read(box: Box): Promise<Voxels>;
  close(): Promise<void>;
}

/** These values become 0 and 255. */
export type IntensityWindow = readonly [number, number];

/** The upper quantile is high because the signal of a sparse stain is its few brightest voxels. */
const WINDOW_SHARES = [0.001, 0.9999] as const;

export function storedPatches(volume: Volume, level: number, channel: number): PatchReader {
  return {
    async read(box: Box): Promise<Voxels> {
      const inside = intersectBoxes(box, wholeBox(volume.levels[level]));
      const part = inside && { box: inside, data: await volume.read({ box: inside, level, channel }) };
      if (part?.data.length === product(box.size)) return part.data;
      const data = new ARRAY_TYPES[volume.dataType](product(box.size));
      if (part) copyOverlap(part, { box, data });
      return data;
    },
    close: async () => undefined,
  };
}

/** Gives the very floats that segmentation compares with its threshold. */
export async function correctedPatches(signal: Signal): Promise<PatchReader> {
  const { size, blockSize } = signal.blocks;
  const blocks = new Tiling(size, blockSize);
  const { kernel, kept, load, close } = await openScanner(signal, 4 * product(blockSize));
  return {
    async read(box: Box): Promise<Voxels> {
      const data = new Float32Array(product(box.size));
      const inside = intersectBoxes(box, wholeBox({ size }));
      for (const block of inside ? blocks.overlapping(inside) : []) {
        const part = intersectBoxes(blocks.box(block), box) as Box;
        await load(part);
        kernel.call.copyValues(kept);
        copyOverlap({ box: part, data: new Float32Array(kernel.buffer, kept, product(part.size)) }, { box, data });
      }
      return data;
    },
    close,
  };
}

/** Chooses one window for a whole brain, from the voxels other than 0 in sample boxes. */
export async function intensityWindow(reader: PatchReader, samples: readonly Box[]): Promise<IntensityWindow> {
  const values = new Float32Array(samples.reduce((sum, { size }) => sum + product(size), 0));
  let count = 0;
  for (const box of samples) {
    for (const value of await reader.read(box)) if (value !== 0 && Number.isFinite(value)) values[count++] = value;
  }
  const sorted = values.subarray(0, count).sort();
  const [low, high] = WINDOW_SHARES.map((share) => quantileOfSorted(sorted, share));
  return high > low ? [low, high] : [Math.min(0, low - 1), Math.max(high, 1)];
}

export function toBytes(voxels: Voxels, [low, high]: IntensityWindow): Uint8Array {
  const bytes = new Uint8ClampedArray(voxels.length);
  const scale = 255 / (high - low);
  for (let at = 0; at < voxels.length; at++) bytes[at] = (voxels[at] - low) * scale;
  return new Uint8Array(bytes.buffer);
}
