import { type Affine, invertAffine, product } from "../core/geometry/affine.js";
import type { Image, Voxels } from "../core/voxels.js";
import { blankLike, fillBySampling, linearSampler, nearestSampler, type Sampler } from "../filters/resample.js";
import type { DisplacementField } from "./field.js";

function warp<Data extends Voxels>(
  blank: Image<Data>,
  field: DisplacementField,
  sourceAffine: Affine,
  sample: Sampler,
): Image<Data> {
  const m = invertAffine(sourceAffine);
  const [right, anterior, superior] = field.components;
  return fillBySampling(blank, sourceAffine, (points, target, start) => {
    for (let from = 0, at = start; from < points.length; from += 3, at++) {
      points[from] += m[0] * right[at] + m[1] * anterior[at] + m[2] * superior[at];
      points[from + 1] += m[4] * right[at] + m[5] * anterior[at] + m[6] * superior[at];
      points[from + 2] += m[8] * right[at] + m[9] * anterior[at] + m[10] * superior[at];
    }
    sample(points, target, start);
  });
}

/**
 * Brings an image from the space that the field points into onto the field's grid. It is interpolated linearly, and is
 * 0 outside.
 */
export function warpImage(image: Image<Voxels>, field: DisplacementField): Image {
  const blank = { size: field.size, affine: field.affine, data: new Float32Array(product(field.size)) };
  return warp(blank, field, image.affine, linearSampler(image));
}

/** Warps as `warpImage` does, but by nearest neighbour, so that ids stay exact. */
export function warpLabels<Data extends Voxels>(labels: Image<Data>, field: DisplacementField): Image<Data> {
  return warp(blankLike(labels, field), field, labels.affine, nearestSampler(labels));
}
