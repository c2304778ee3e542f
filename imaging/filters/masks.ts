import { product } from "../core/geometry/affine.js";
import { type Grid, voxelVolumeOf } from "../core/geometry/grid.js";
import type { Image, Voxels } from "../core/voxels.js";

/** A mask is 1 inside and 0 outside. */
export type Mask = Image<Uint8Array>;

export function maskWhere({ size, affine }: Grid, isInside: (at: number) => boolean): Mask {
  const data = new Uint8Array(product(size));
  for (let at = 0; at < data.length; at++) data[at] = isInside(at) ? 1 : 0;
  return { size, affine, data };
}

export function maskAbove({ size, affine, data: values }: Image<Voxels>, threshold: number): Mask {
  const data = new Uint8Array(values.length);
  for (let at = 0; at < data.length; at++) data[at] = values[at] > threshold ? 1 : 0;
  return { size, affine, data };
}

export function invertMask({ size, affine, data: inside }: Mask): Mask {
  const data = new Uint8Array(inside.length);
  for (let at = 0; at < data.length; at++) data[at] = inside[at] ^ 1;
  return { size, affine, data };
}

export function asFloats({ size, affine, data }: Image<Voxels>): Image {
  return { size, affine, data: new Float32Array(data) };
}

export function countInside({ data }: Mask): number {
  let count = 0;
  for (let at = 0; at < data.length; at++) count += data[at];
  return count;
}

/** The edge in mm of a cube with the mask's volume: the length that other lengths are scaled by. */
export function characteristicLength(mask: Mask): number {
  return Math.cbrt(countInside(mask) * voxelVolumeOf(mask));
}

/** A scan and its brain, which is 1 in a mask on the same grid. */
export interface MaskedImage {
  readonly image: Image;
  readonly mask: Mask;
}
