import { bytesPerVoxel } from "../../core/voxels.js";
import type { Signal } from "../signal.js";

/**
 * A binning is how scan.as.ts turns a value into a bin. Neither kind needs the range beforehand, so one read is enough.
 */
export interface Binning {
  readonly binCount: number;
  readonly integerOffset: number;
  readonly floatShift: number;
}

/** Each 8-bit or 16-bit integer has a bin of its own. */
const INTEGERS: Binning = { binCount: 3 * 2 ** 15, integerOffset: 2 ** 15, floatShift: 0 };
/** Each value of a float's top 20 bits has a bin, which is under 0.05% wide at any scale. */
const FLOATS: Binning = { binCount: 2 ** 20, integerOffset: 0, floatShift: 12 };

export function binningOf({ blocks, gain }: Signal): Binning {
  return !gain && bytesPerVoxel(blocks.dataType) <= 2 ? INTEGERS : FLOATS;
}

const float = new Float32Array(1);
const bits = new Int32Array(float.buffer);

/** Returns the highest value that falls in a bin. */
export function topOfBin({ integerOffset, floatShift }: Binning, bin: number): number {
  if (floatShift === 0) return bin - integerOffset;
  const ordered = ((bin + 1) << floatShift) - 1;
  bits[0] = ordered & 0x8000_0000 ? ordered & 0x7fff_ffff : ~ordered;
  return float[0];
}
