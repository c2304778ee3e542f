import { InputError } from "../../core/errors.js";
import { product } from "../../core/geometry/affine.js";
import { voxelVolumeOf } from "../../core/geometry/grid.js";
import type { Image } from "../../core/voxels.js";
import { storeAs } from "../../filters/crop.js";
import { toCubicVoxels } from "../../filters/gaussian.js";
import { countInside, type Mask, maskAbove } from "../../filters/masks.js";
import { resampleNearest } from "../../filters/resample.js";
import { type Brain, prepareBrain } from "../brain.js";
import { brightCandidate, quantiseLog } from "./candidates.js";
import { OUTLINE_VOXELS, refineOutline } from "./outline.js";

/** A reference brain. */
export interface Template {
  readonly anat: Image;
  /** The mask is not 0 inside the brain, and may lie on any grid. Without it, the brain is what is bright in `anat`. */
  readonly mask?: Image<Uint8Array>;
}

// These are cached, since masking and registration both ask for them.
const derived = new WeakMap<Template, Mask>();
const prepared = new WeakMap<Template, Brain>();

/** A lightly smoothed copy in RAS order, with cubic voxels and at most about `voxels` of them. */
export function smallCopy(image: Image, voxels: number): Image {
  const spacing = Math.cbrt(voxelVolumeOf(image) * Math.max(1, product(image.size) / voxels));
  const data = image.data.slice();
  for (let at = 0; at < data.length; at++) if (!Number.isFinite(data[at])) data[at] = 0;
  return toCubicVoxels(storeAs({ ...image, data }, "RAS"), spacing, 0.5 * spacing);
}

function maskByBrightness(anat: Image): Mask {
  const small = smallCopy(anat, OUTLINE_VOXELS);
  return refineOutline(anat, small, brightCandidate(quantiseLog(small)));
}

/** The template's brain, on the grid of its image. */
export function templateMask(template: Template): Mask {
  const { anat, mask: given } = template;
  const mask = derived.get(template) ?? (given ? maskAbove(resampleNearest(given, anat), 0) : maskByBrightness(anat));
  derived.set(template, mask);
  if (countInside(mask) > 0) return mask;
  throw new InputError(
    given
      ? "The template's mask is empty, or lies outside the template. Check that the two files belong together."
      : "The template shows no brain: it must be brighter than its surroundings, or come with a mask.",
  );
}

export function templateBrain(template: Template): Brain {
  const brain = prepared.get(template) ?? prepareBrain(template.anat, templateMask(template));
  prepared.set(template, brain);
  return brain;
}
