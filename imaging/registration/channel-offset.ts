import { type Affine, IDENTITY, type Vec3 } from "../core/geometry/affine.js";
import type { Image } from "../core/voxels.js";
import { meanSpacingOf } from "../core/working-level.js";
import type { Mask } from "../filters/masks.js";
import { countInside } from "../filters/masks.js";
import { imageAt, prepareBrain, pyramidSpacings, windowsAt } from "./brain.js";
import { AffineFitter } from "./fit-affine.js";

export interface ChannelOffset {
  /** What lies at a point of the reference channel lies this much further on in the other, in RAS mm. */
  readonly shiftMm: Vec3;
  /** The length of the shift in the images' voxels. */
  readonly voxels: number;
  /** The mean squared local correlation of the two once aligned, from 0 to 1. */
  readonly score: number;
  /** Whether the channels share enough structure for the shift to mean something. */
  readonly reliable: boolean;
}

const EVALUATIONS = 25;
/** Unrelated noise scores about 0.03. */
const MIN_SCORE = 0.1;

/** Measures the shift between two channels of a scan, of any contrast. Both, and the brain's mask, are on one grid. */
export async function measureChannelOffset(reference: Image, other: Image, mask: Mask): Promise<ChannelOffset> {
  if (countInside(mask) === 0) return { shiftMm: [0, 0, 0], voxels: 0, score: 0, reliable: false };
  const [fixed, moved] = [reference, other].map((image) => prepareBrain(image, mask));
  let fit: { affine: Affine; score: number } = { affine: IDENTITY, score: 0 };
  for (const spacing of pyramidSpacings(meanSpacingOf(fixed.image), fixed)) {
    const fitter = new AffineFitter(windowsAt(fixed, spacing), imageAt(moved.image, spacing), "shift");
    fit = await fitter.fit(fit.affine, EVALUATIONS);
  }
  const shiftMm: Vec3 = [fit.affine[3], fit.affine[7], fit.affine[11]];
  const voxels = Math.hypot(...shiftMm) / meanSpacingOf(reference);
  return { shiftMm, voxels, score: fit.score, reliable: fit.score >= MIN_SCORE };
}
