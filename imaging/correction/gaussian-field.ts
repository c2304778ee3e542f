// Estimates a bias field by normalised convolution (Knutsson and Westin 1993) of the log image, without its outliers.

import { vec3 } from "../core/geometry/affine.js";
import { spacingOf } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";
import { extentOf } from "../core/working-level.js";
import { gaussianBlur } from "../filters/gaussian.js";

/**
 * The default sigma is this share of the image's extent: about 0.7 mm for a mouse brain, and in proportion for a crop
 * or a larger brain.
 */
const DEFAULT_SIGMA_SHARE = 0.05;
/** Far from the tissue, where the blurred weight falls below this, the field settles to its mean. */
const MIN_WEIGHT = 1e-3;
/** A voxel this many times brighter or darker than its surroundings is an object or a hole, not shading. */
const OUTLIER_RATIO = 1.6;
/** One blur flattens a slope at the tissue's edge; a second, of what is left, restores most of it. */
const ROUNDS = 2;

type Blur = (data: Float32Array) => Float32Array;

function normalisedConvolution(logs: Float32Array, weights: Float32Array, blur: Blur, rounds: number): Float32Array {
  let [sum, count] = [0, 0];
  for (let at = 0; at < logs.length; at++) {
    sum += weights[at] * logs[at];
    count += weights[at];
  }
  const field = new Float32Array(logs.length).fill(count > 0 ? sum / count : 0);
  const support = blur(weights);
  const residuals = new Float32Array(logs.length);
  for (let round = 0; round < rounds; round++) {
    for (let at = 0; at < residuals.length; at++) residuals[at] = weights[at] * (logs[at] - field[at]);
    const blurred = blur(residuals);
    for (let at = 0; at < residuals.length; at++) field[at] += blurred[at] / Math.max(support[at], MIN_WEIGHT);
  }
  return field;
}

/**
 * Finds the slow variation of brightness within the mask, by a blur of the log image that leaves out the medium and
 * objects.
 */
export function gaussianField(image: Image, mask: Image<Uint8Array>, sigmaMm?: number): Image {
  const { size, affine, data } = image;
  const sigma = Math.min(sigmaMm ?? DEFAULT_SIGMA_SHARE * extentOf(image), extentOf(image));
  const sigmaVoxels = vec3((axis) => sigma / spacingOf(image)[axis]);
  const blur: Blur = (values) => gaussianBlur({ size, affine, data: values }, sigmaVoxels).data;
  const weights = new Float32Array(data.length);
  const logs = new Float32Array(data.length);
  for (let at = 0; at < data.length; at++) {
    if (!mask.data[at] || !(data[at] > 0)) continue;
    weights[at] = 1;
    logs[at] = Math.log(data[at]);
  }
  const rough = normalisedConvolution(logs, weights, blur, 1);
  const outlying = Math.log(OUTLIER_RATIO);
  for (let at = 0; at < data.length; at++) if (Math.abs(logs[at] - rough[at]) > outlying) weights[at] = 0;
  return { size, affine, data: normalisedConvolution(logs, weights, blur, ROUNDS).map(Math.exp) };
}
