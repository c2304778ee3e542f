// Prepares an image for registration, and makes its copies at each resolution.

import { vec3 } from "../core/geometry/affine.js";
import type { Image } from "../core/voxels.js";
import { meanSpacingOf } from "../core/working-level.js";
import { boxAround, cropImage, storeAs } from "../filters/crop.js";
import { despeckle } from "../filters/despeckle.js";
import { toCubicVoxels } from "../filters/gaussian.js";
import { asFloats, characteristicLength, countInside, type Mask, maskAbove } from "../filters/masks.js";
import { resampleLinear } from "../filters/resample.js";
import { sampledQuantiles } from "../numeric/quantiles.js";
import { type Windows, windowStatistics } from "./local-correlation.js";
import { WINDOW_RADIUS } from "./local-correlation-pass.js";

/** A subject or a template as registration sees it: stored in RAS order, cropped, and scaled to about 0 to 1. */
export interface Brain {
  readonly image: Image;
  /** The share of each voxel that is brain, on the image's grid. */
  readonly inside: Image;
  /** The cube root of the brain's volume. Other lengths are set as shares of it, so that they hold for any species. */
  readonly lengthMm: number;
}

/**
 * A mouse brain has this many voxels at 50 µm. Finer ones cost time and memory, and add no detail that two brains
 * share.
 */
const MAX_BRAIN_VOXELS = 4_200_000;
const MIN_VOXELS_PER_LENGTH = 9;
const COARSE_VOXELS_PER_LENGTH = 30;
const MARGIN_IN_LENGTHS = 0.3;
/**
 * Intensities are clipped at this quantile. Brighter voxels, such as a glowing surface, would rule every window that
 * holds them.
 */
const CLIP_QUANTILE = 0.999;
/** A speck that stands this far above its surroundings, as a share of bright tissue, is a labelled cell or dirt. */
const SPECK_HEIGHT = 0.5;
const BLUR_IN_VOXELS = 0.35;
/** A mask blurred by this much and cut at this height has grown by a window's radius, so the outline counts. */
const RIM = { blurInVoxels: 1.5, height: 0.05 };

export function imageAt(image: Image, spacingMm: number): Image {
  return toCubicVoxels(image, spacingMm, BLUR_IN_VOXELS * spacingMm);
}

export function binaryMask({ inside }: Brain): Mask {
  return maskAbove(inside, 0.5);
}

/** Lists the voxel sizes of the resolution pyramid, from coarse to fine, each half the one before. */
export function pyramidSpacings(finestMm: number, { lengthMm }: Brain): number[] {
  const spacings = [finestMm];
  while (lengthMm / (2 * spacings[0]) >= MIN_VOXELS_PER_LENGTH) spacings.unshift(2 * spacings[0]);
  return spacings;
}

export function coarsenBrain({ image, inside, lengthMm }: Brain, spacingMm: number): Brain {
  if (spacingMm <= meanSpacingOf(image)) return { image, inside, lengthMm };
  return { image: imageAt(image, spacingMm), inside: imageAt(inside, spacingMm), lengthMm };
}

const coarseCopies = new WeakMap<Brain, Brain>();

/** Makes a copy that is just fine enough to show the brain's shape and largest structures. */
export function coarseCopy(brain: Brain): Brain {
  const coarse = coarseCopies.get(brain) ?? coarsenBrain(brain, brain.lengthMm / COARSE_VOXELS_PER_LENGTH);
  coarseCopies.set(brain, coarse);
  // A mask of scattered specks vanishes when it is averaged.
  return countInside(binaryMask(coarse)) > 0 ? coarse : brain;
}

function rescale(image: Image, mask: Mask): void {
  const { data } = image;
  const [darkest, brightMedium] = sampledQuantiles(data, [0.01, 0.95]);
  despeckle(image, SPECK_HEIGHT * (sampledQuantiles(data, [0.9], mask.data)[0] - darkest));
  const range = Math.max(sampledQuantiles(data, [CLIP_QUANTILE], mask.data)[0], brightMedium) - darkest || 1;
  for (let at = 0; at < data.length; at++) data[at] = Math.max(0, Math.min(1, (data[at] - darkest) / range)) || 0;
}

/** The mask must lie on the image's grid, and must not be empty. */
export function prepareBrain(image: Image, mask: Mask): Brain {
  const lengthMm = characteristicLength(mask);
  const box = boxAround(mask, MARGIN_IN_LENGTHS * lengthMm);
  const cropped = { image: storeAs(cropImage(image, box), "RAS"), mask: storeAs(cropImage(mask, box), "RAS") };
  rescale(cropped.image, cropped.mask);
  const brain = { image: cropped.image, inside: asFloats(cropped.mask), lengthMm };
  return countInside(mask) > MAX_BRAIN_VOXELS ? coarsenBrain(brain, lengthMm / Math.cbrt(MAX_BRAIN_VOXELS)) : brain;
}

/** Prepares the correlation windows of the brain and a rim around it, less what is `ignored`, at one resolution. */
export function windowsAt(brain: Brain, spacingMm: number, ignored?: Mask): Windows {
  const used = maskAbove(toCubicVoxels(brain.inside, spacingMm, RIM.blurInVoxels * spacingMm), RIM.height);
  if (ignored) {
    const { data } = resampleLinear(ignored, used);
    for (let at = 0; at < data.length; at++) if (data[at] > 0.25) used.data[at] = 0;
  }
  const { start, size } = boxAround(used);
  const padded = vec3((axis) => size[axis] + 2 * WINDOW_RADIUS);
  const box = {
    start: vec3((axis) => start[axis] - WINDOW_RADIUS),
    size: vec3((axis) => (axis === 0 ? 4 * Math.ceil(padded[0] / 4) : padded[axis])),
  };
  return windowStatistics(cropImage(imageAt(brain.image, spacingMm), box), cropImage(used, box).data);
}
