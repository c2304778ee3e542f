import { vec3 } from "../core/geometry/affine.js";
import type { Image } from "../core/voxels.js";
import { meanSpacingOf } from "../core/working-level.js";
import { boxAround, cropImage, storeAs } from "../filters/crop.js";
import { despeckle } from "../filters/despeckle.js";
import { toCubicVoxels } from "../filters/gaussian.js";
import { asFloats, characteristicLength, countInside, type Mask, maskAbove } from "../filters/masks.js";
import { resampleLinear } from "../filters/resample.js";
import { sampledQuantiles } from "../numeric/quantiles.js";
import { type Windows, windowsOf } from "./match.js";
import { WINDOW_RADIUS } from "./match-slab.js";

/** A subject or a template as registration sees it: stored in RAS order, cropped, and scaled to about 0 to 1. */
export interface Brain {
  readonly image: Image;
  /** On the image's grid: the share of each voxel that is brain. */
  readonly inside: Image;
  /** See `characteristicLength`. */
  readonly girth: number;
}

/** A mouse brain at 50 µm. Finer voxels cost time and memory, and add no detail that two brains share. */
const MOST_BRAIN_VOXELS = 4_200_000;
const FEWEST_VOXELS_PER_GIRTH = 9;
const SKETCH_VOXELS_PER_GIRTH = 30;
const MARGIN_IN_GIRTHS = 0.3;
/** Brighter voxels, such as those of a glowing surface, would rule every window that holds them. */
const BRIGHTEST_KEPT = 0.999;
/** A speck that stands this far above its surroundings, as a share of bright tissue, is a labelled cell or dirt. */
const SPECK_HEIGHT = 0.5;
const BLUR_IN_VOXELS = 0.35;
/** A mask blurred by this much and cut at this height has grown by a window's radius, so the outline counts. */
const RIM = { blurInVoxels: 1.5, height: 0.05 };

export function imageAt(image: Image, spacingMm: number): Image {
  return toCubicVoxels(image, spacingMm, BLUR_IN_VOXELS * spacingMm);
}

export function maskOf({ inside }: Brain): Mask {
  return maskAbove(inside, 0.5);
}

/** Voxel sizes from coarse to fine, each half the one before. */
export function spacingsDownTo(finestMm: number, { girth }: Brain): number[] {
  const spacings = [finestMm];
  while (girth / (2 * spacings[0]) >= FEWEST_VOXELS_PER_GIRTH) spacings.unshift(2 * spacings[0]);
  return spacings;
}

export function coarsenBrain({ image, inside, girth }: Brain, spacingMm: number): Brain {
  if (spacingMm <= meanSpacingOf(image)) return { image, inside, girth };
  return { image: imageAt(image, spacingMm), inside: imageAt(inside, spacingMm), girth };
}

const sketches = new WeakMap<Brain, Brain>();

/** A copy that is just fine enough to show the brain's shape and largest structures. */
export function sketchOf(brain: Brain): Brain {
  const sketch = sketches.get(brain) ?? coarsenBrain(brain, brain.girth / SKETCH_VOXELS_PER_GIRTH);
  sketches.set(brain, sketch);
  // A mask of scattered specks vanishes when it is averaged.
  return countInside(maskOf(sketch)) > 0 ? sketch : brain;
}

function rescale(image: Image, mask: Mask): void {
  const { data } = image;
  const [darkest, brightMedium] = sampledQuantiles(data, [0.01, 0.95]);
  despeckle(image, SPECK_HEIGHT * (sampledQuantiles(data, [0.9], mask.data)[0] - darkest));
  const range = Math.max(sampledQuantiles(data, [BRIGHTEST_KEPT], mask.data)[0], brightMedium) - darkest || 1;
  for (let at = 0; at < data.length; at++) data[at] = Math.max(0, Math.min(1, (data[at] - darkest) / range)) || 0;
}

/** The mask lies on the image's grid and is not empty. */
export function prepareBrain(image: Image, mask: Mask): Brain {
  const girth = characteristicLength(mask);
  const box = boxAround(mask, MARGIN_IN_GIRTHS * girth);
  const cropped = { image: storeAs(cropImage(image, box), "RAS"), mask: storeAs(cropImage(mask, box), "RAS") };
  rescale(cropped.image, cropped.mask);
  const brain = { image: cropped.image, inside: asFloats(cropped.mask), girth };
  return countInside(mask) > MOST_BRAIN_VOXELS ? coarsenBrain(brain, girth / Math.cbrt(MOST_BRAIN_VOXELS)) : brain;
}

/** The brain and a rim around it, less what is `ignored`, at one resolution. */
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
  return windowsOf(cropImage(imageAt(brain.image, spacingMm), box), cropImage(used, box).data);
}
