// Measures a registration (local correlation, Jacobian determinants and inverse consistency), and words its warnings.

import { applyAffine, determinant, invertAffine } from "../core/geometry/affine.js";
import { unravelIndex } from "../core/geometry/grid.js";
import { meanSpacingOf } from "../core/working-level.js";
import type { Mask } from "../filters/masks.js";
import { sampledQuantiles } from "../numeric/quantiles.js";
import { type Brain, binaryMask, coarsenBrain, imageAt } from "./brain.js";
import { type DisplacementField, mapPoint } from "./field.js";
import { meanScale } from "./fit-affine.js";
import { windowSums } from "./local-correlation.js";
import { displacementField, type Transform } from "./transform.js";
import { warpImage } from "./warp.js";

/** Says how far a registration can be trusted. It is plain JSON. */
export interface Quality extends Measures {
  readonly version: 1;
  /** Whether the regional numbers should not be used until someone has looked at the overlay. */
  readonly poor: boolean;
  readonly warnings: string[];
}

export interface Measures {
  /** The local correlation of sample and template, from 0 to 1, where the template has something to match. */
  readonly score: number;
  /** The sample's lengths over the template's. */
  readonly size: number;
  /** The extremes within the brain of the change in volume that the deformation adds to the affine; 1 is none. */
  readonly jacobian: { readonly min: number; readonly max: number };
  readonly foldedVoxels: number;
  /** The 99th percentile of how far a point of the brain is from its start after going to the template and back. */
  readonly roundTripVoxels: number;
  /** The share of the template's brain that the sample holds. */
  readonly coverage: number;
  /** Three letters for the image's x, y and z, if they fit clearly better than those it declares. */
  readonly betterOrientation?: string;
}

const SCORE_VOXELS_PER_LENGTH = 50;
/** Coarsening by this much averages noise away, which would lower the score of a good alignment. */
const SCORE_MIN_COARSENING = 1.5;
const SCORE_WINDOW_RADIUS = 2;
/** Windows in which the template varies by less than this share of its range count for little. */
const FEATURELESS = 0.03;
const ROUND_TRIPS = 100_000;
const LIMITS = { score: 0.55, jacobian: 8, size: 2, roundTripVoxels: 0.5, coverage: 0.9 };

export function alignmentScore(subject: Brain, template: Brain, transform: Transform): number {
  const coarse = coarsenBrain(
    subject,
    Math.max(subject.lengthMm / SCORE_VOXELS_PER_LENGTH, SCORE_MIN_COARSENING * meanSpacingOf(subject.image)),
  );
  const { image } = coarse;
  const source = imageAt(template.image, meanSpacingOf(image) * meanScale(transform.affine));
  const inside = new Float32Array(binaryMask(coarse).data);
  const times = (a: Float32Array, b: Float32Array): Float32Array => a.map((value, at) => value * b[at]);
  // Only the inside is compared, since any blob can be deformed to the template's outline.
  const a = times(image.data, inside);
  const b = times(warpImage(source, displacementField(transform, "toTemplate", image)).data, inside);
  const [counts, as, bs, aas, bbs, abs] = [inside, a, b, times(a, a), times(b, b), times(a, b)].map((values) =>
    windowSums(values, image, SCORE_WINDOW_RADIUS),
  );
  let sum = 0;
  let weights = 0;
  for (let at = 0; at < inside.length; at++) {
    if (!inside[at]) continue;
    const count = counts[at];
    const varianceA = Math.max(0, aas[at] / count - (as[at] / count) ** 2);
    const varianceB = Math.max(0, bbs[at] / count - (bs[at] / count) ** 2);
    const covariance = abs[at] / count - (as[at] * bs[at]) / count ** 2;
    const weight = varianceB / (varianceB + FEATURELESS ** 2);
    sum += (weight * Math.abs(covariance)) / Math.sqrt(varianceA * varianceB + 1e-10);
    weights += weight;
  }
  return Math.min(1, sum / weights) || 0;
}

/**
 * Finds the extremes of the Jacobian determinant in the mask, which lies on the field's grid. Folds are counted over
 * the whole grid.
 */
export function jacobianRange(
  field: DisplacementField,
  mask: Mask,
  affineVolume: number,
): Pick<Measures, "jacobian" | "foldedVoxels"> {
  const [nx, ny, nz] = field.size;
  const [u, v, w] = field.components;
  const m = field.affine;
  const unit = determinant(m) * affineVolume;
  const plane = nx * ny;
  let [min, max, foldedVoxels] = [1, 1, 0];
  for (let z = 0; z < nz - 1; z++) {
    for (let y = 0; y < ny - 1; y++) {
      for (let at = nx * y + plane * z, end = at + nx - 1; at < end; at++) {
        const d = m[4] + v[at + 1] - v[at];
        const e = m[5] + v[at + nx] - v[at];
        const f = m[6] + v[at + plane] - v[at];
        const g = m[8] + w[at + 1] - w[at];
        const h = m[9] + w[at + nx] - w[at];
        const i = m[10] + w[at + plane] - w[at];
        const volume =
          (m[0] + u[at + 1] - u[at]) * (e * i - f * h) +
          (m[1] + u[at + nx] - u[at]) * (f * g - d * i) +
          (m[2] + u[at + plane] - u[at]) * (d * h - e * g);
        if (!(volume / unit > 0)) foldedVoxels++;
        if (!mask.data[at]) continue;
        min = Math.min(min, volume / unit);
        max = Math.max(max, volume / unit);
      }
    }
  }
  return { jacobian: { min, max }, foldedVoxels };
}

/**
 * Measures the inverse consistency error, in voxels of `there`, over the points of the mask that land on the grid of
 * `back`.
 */
export function roundTripError(there: DisplacementField, back: DisplacementField, mask: Mask): number {
  const toBackVoxels = invertAffine(back.affine);
  const misses: number[] = [];
  for (let position = 0; position < mask.data.length; position += Math.max(1, mask.data.length / ROUND_TRIPS)) {
    if (!mask.data[Math.floor(position)]) continue;
    const point = applyAffine(mask.affine, unravelIndex(mask.size, Math.floor(position)));
    const landed = mapPoint(there, point);
    if (applyAffine(toBackVoxels, landed).some((index, axis) => index < 0 || index > back.size[axis] - 1)) continue;
    const [x, y, z] = mapPoint(back, landed);
    misses.push(Math.hypot(x - point[0], y - point[1], z - point[2]));
  }
  return sampledQuantiles(misses, [0.99])[0] / meanSpacingOf(there);
}

function listFaults({
  score,
  jacobian,
  foldedVoxels,
  roundTripVoxels,
  betterOrientation,
}: Measures): (string | false)[] {
  const strain = Math.max(jacobian.max, 1 / jacobian.min);
  return [
    betterOrientation !== undefined &&
      `The brain fits the template clearly better in orientation ${betterOrientation} than in the one it declares. ` +
        `Set the orientation to ${betterOrientation}, or to auto, with --orientation; for one scan of a dataset, ` +
        "correct OrientationStringXYZ in its sidecar. Left and right cannot be told from anatomy, so " +
        "check them against how the brain was mounted.",
    score < LIMITS.score &&
      `The brain matches the template poorly (score ${score.toFixed(2)}, where ${LIMITS.score} or more is expected), ` +
        "so its regions are probably misplaced. Look at the overlay, and check the orientation, the voxel size and " +
        "that this channel shows the anatomy.",
    (foldedVoxels > 0 || strain > LIMITS.jacobian || roundTripVoxels > LIMITS.roundTripVoxels) &&
      "Part of the brain had to be squeezed or stretched more than tissue can be, so some regions' volumes and " +
        "densities are wrong. Look in the overlay for tears, bubbles or folded tissue.",
  ];
}

function listRemarks({ size, coverage }: Measures, expectedCoverage: number): (string | false)[] {
  return [
    Math.max(size, 1 / size) > LIMITS.size &&
      `The brain is ${size.toPrecision(2)} times as long as the template's. Check the voxel size and its unit: ` +
        "volumes and densities depend on them.",
    coverage < LIMITS.coverage * expectedCoverage &&
      `The scan holds about ${Math.round(100 * coverage)}% of the template's brain; the rest is missing or was not imaged.`,
  ];
}

/** `expectedCoverage` is the share of a brain that the user said the sample is. */
export function assessQuality(measures: Measures, expectedCoverage: number): Quality {
  const faults = listFaults(measures).filter((fault) => fault !== false);
  const remarks = listRemarks(measures, expectedCoverage).filter((remark) => remark !== false);
  return { version: 1, poor: faults.length > 0, ...measures, warnings: [...faults, ...remarks] };
}
