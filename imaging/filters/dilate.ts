// Binary dilation and erosion of a mask in memory, by thresholding a squared distance transform that is kept in bytes.

import { spacingOf } from "../core/geometry/grid.js";
import { Kernel } from "../core/kernel.js";
import type { Mask } from "./masks.js";

const kernel = new Kernel<Record<"spread" | "choose", (...addressesAndCounts: number[]) => void>>(
  new URL("./dilate.wasm", import.meta.url),
);
/** The squared radius, in the bytes that squared distances are rounded to. */
const RADIUS = 250;
const FAR = 255;

/** Gives the value `seed` to every voxel within the radius of one that has it. The time grows with the radius. */
function grow(mask: Mask, seed: 0 | 1, radiusMm: number): Mask {
  const { size, affine, data } = mask;
  kernel.release();
  const [squares, before] = [kernel.allocate(data.length), kernel.allocate(data.length)];
  const memory = new Uint8Array(kernel.buffer);
  memory.set(data, squares);
  kernel.call.choose(squares, data.length, 0, seed ? 0 : FAR, seed ? FAR : 0);
  const strides = [1, size[0], size[0] * size[1], data.length];
  for (const [axis, spacing] of spacingOf(mask).entries()) {
    memory.copyWithin(before, squares, squares + data.length);
    const block = strides[axis + 1];
    for (let offset = 1; offset < size[axis]; offset++) {
      const extra = Math.round(RADIUS * ((offset * spacing) / radiusMm) ** 2);
      if (extra > RADIUS) break;
      kernel.call.spread(before, squares, data.length / block, block, offset * strides[axis], extra);
    }
  }
  kernel.call.choose(squares, data.length, RADIUS, 1 - seed, seed);
  return { size, affine, data: memory.slice(squares, squares + data.length) };
}

/** Grows the mask by a ball. */
export function dilate(mask: Mask, radiusMm: number): Mask {
  return grow(mask, 1, radiusMm);
}

/** Shrinks the mask by a ball. The faces of the image do not count as an edge. */
export function erode(mask: Mask, radiusMm: number): Mask {
  return grow(mask, 0, radiusMm);
}
