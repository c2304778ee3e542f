// The fast Fourier transform of a volume, by a SIMD kernel.
// The library fft.js does one line at a time, and took half of all the time spent on stitching.

import { product, type Vec3 } from "../core/geometry/affine.js";
import { Kernel } from "../core/kernel.js";

export interface Complex {
  readonly real: Float32Array;
  readonly imaginary: Float32Array;
}

const LANES = 4;
let cachedKernel: Kernel<Record<"stage" | "transpose", (...addressesAndCounts: number[]) => void>> | undefined;

/** The length of the shortest transform along an axis that holds `length` values. */
export function transformSide(length: number, axis: number): number {
  return axis === 2 && length === 1 ? 1 : Math.max(LANES, 2 ** Math.ceil(Math.log2(length)));
}

/** Returns an array of zeros, and the function that transforms it forwards in place. Both last until the next call. */
export function fourier(size: Vec3): Complex & { transform(): void } {
  cachedKernel ??= new Kernel(new URL("./fft.wasm", import.meta.url));
  const [kernel, count] = [cachedKernel, product(size)];
  kernel.release();
  const home = kernel.allocate(4 * count);
  const apart = kernel.allocate(4 * count) - home;
  const spare = kernel.allocate(apart + 4 * count);
  return {
    real: new Float32Array(kernel.buffer, home, count).fill(0),
    imaginary: new Float32Array(kernel.buffer, home + apart, count).fill(0),
    transform(): void {
      let [source, target] = [home, spare];
      // Each transposition makes the next axis the slowest, and the last restores the order.
      for (const side of size.filter((length) => length > 1).reverse()) {
        for (let length = side; length > 1; length /= 2) {
          kernel.call.stage(source, target, apart, length, count / length);
          [source, target] = [target, source];
        }
        for (const part of [0, apart]) kernel.call.transpose(source + part, target + part, side, count / side);
        [source, target] = [target, source];
      }
      if (source !== home) new Uint8Array(kernel.buffer).copyWithin(home, spare, spare + apart + 4 * count);
    },
  };
}
