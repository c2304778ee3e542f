// Estimates the smooth bias field by which uneven illumination multiplies an image: by N4 (Tustison et al. 2010), or by
// a Gaussian blur of the log image. The field is found on a small copy, and applied to each block as it is read.

import type { Image } from "../core/voxels.js";
import { gaussianField } from "./gaussian-field.js";
import { n4Field } from "./n4.js";

export type BiasMethod =
  | { readonly method: "gaussian"; readonly sigmaMm?: number }
  | { readonly method: "n4"; readonly splineSpacingMm?: number; readonly iterations?: number };

/** Returns the field to divide an image by. It averages 1 inside the mask, so that intensities keep their scale. */
export function biasField(image: Image, mask: Image<Uint8Array>, options: BiasMethod): Image {
  const { size, affine } = image;
  const lit = mask.data.map((inside, at) => Number(inside !== 0 && image.data[at] > 0));
  if (!lit.includes(1)) return { size, affine, data: new Float32Array(lit.length).fill(1) };
  const tissue = { size, affine, data: lit };
  const { data } =
    options.method === "n4" ? n4Field(image, tissue, options) : gaussianField(image, tissue, options.sigmaMm);
  let [sum, count] = [0, 0];
  for (let at = 0; at < lit.length; at++) {
    sum += lit[at] * data[at];
    count += lit[at];
  }
  return { size, affine, data: data.map((value) => (value * count) / sum) };
}
