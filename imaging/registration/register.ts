// Registers a brain to a template. A multi-start search finds a rough affine. An affine and then a cubic B-spline
// free-form deformation (Rueckert et al. 1999) are fitted from coarse to fine by L-BFGS, on squared local
// cross-correlation (Avants et al. 2008), with elastic penalties that forbid folds. The inverse is found by Newton's
// method.
//
// The method is written here because elastix's WASM build has no option for masks.

import { InputError } from "../core/errors.js";
import { composeAffines, determinant } from "../core/geometry/affine.js";
import { orientationOf } from "../core/geometry/orientation.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Image } from "../core/voxels.js";
import type { MaskedImage } from "../filters/masks.js";
import { countInside, type Mask, maskWhere } from "../filters/masks.js";
import { type Brain, prepareBrain } from "./brain.js";
import { fitCoarseToFine } from "./coarse-to-fine.js";
import type { DisplacementField } from "./field.js";
import { meanScale } from "./fit-affine.js";
import { type Template, templateBrain, templateMask } from "./masking/template.js";
import { coverageMask, keepSide } from "./missing.js";
import { type Side, templateParts } from "./parts.js";
import { alignmentScore, assessQuality, jacobianRange, type Quality, roundTripError } from "./quality.js";
import { type Start, StartSearch } from "./start-search.js";
import { displacementField } from "./transform.js";

export interface RegistrationOptions {
  /** The sample is this hemisphere. */
  readonly templateCrop?: Side;
}

export interface Registration {
  /** This field lies on the moving image's grid, and takes a point of the subject to the template. */
  readonly toTemplate: DisplacementField;
  /** This field lies on the template's grid, and takes a point of the template to the subject. */
  readonly toSubject: DisplacementField;
  /**
   * This mask lies on the template's grid. It is 0 where the scan does not reach or the sample lacks a part, and 1
   * elsewhere.
   */
  readonly coverage: Mask;
  readonly quality: Quality;
}

/** Another orientation must score this much better before it is believed over the declared one. */
const CLEARLY_BETTER = 0.05;
const MIN_BRAIN_VOXELS = 64;

function prepareSubject({ image, mask }: MaskedImage): Brain {
  if (countInside(mask) >= MIN_BRAIN_VOXELS) return prepareBrain(image, mask);
  throw new InputError(
    "No brain was found in the image that is to be registered. Check that this channel shows the whole tissue, " +
      "as autofluorescence or a nuclear stain does, and that the level is not too coarse.",
  );
}

async function findBetterOrientation(image: Image, search: StartSearch, declared: Start): Promise<string | undefined> {
  const { score, turn } = await search.turned();
  return score > declared.score + CLEARLY_BETTER ? orientationOf(composeAffines(turn, image.affine)) : undefined;
}

/**
 * Finds the three letters for the image's x, y and z, if they fit the template clearly better than those it declares. A
 * brain and its mirror image fit equally well, so the declared handedness is kept.
 */
export async function findOrientation(
  moving: MaskedImage,
  template: Template,
  options: RegistrationOptions = {},
): Promise<string | undefined> {
  const search = new StartSearch(prepareSubject(moving), templateParts(templateBrain(template), options.templateCrop));
  return findBetterOrientation(moving.image, search, await search.near());
}

/** Registers a brain to a template: a search for the start, an affine, then a deformation that does not fold. */
export async function register(
  moving: MaskedImage,
  template: Template,
  options: RegistrationOptions,
  pool: BlockPool,
): Promise<Registration> {
  const subject = prepareSubject(moving);
  const target = templateBrain(template);
  const search = new StartSearch(subject, templateParts(target, options.templateCrop));
  const start = await search.near();
  const transform = await fitCoarseToFine(subject, target, start.affine, pool);
  const toTemplate = displacementField(transform, "toTemplate", moving.image);
  const toSubject = displacementField(transform, "toSubject", template.anat);
  const whole = templateMask(template);
  const seen = coverageMask(moving.mask, target, toSubject);
  const coverage = options.templateCrop ? keepSide(seen, whole, options.templateCrop) : seen;
  const measures = {
    score: alignmentScore(subject, target, transform),
    size: 1 / meanScale(transform.affine),
    ...jacobianRange(toTemplate, moving.mask, determinant(transform.affine)),
    roundTripVoxels: roundTripError(toTemplate, toSubject, moving.mask),
    coverage: countInside(maskWhere(whole, (at) => whole.data[at] + coverage.data[at] === 2)) / countInside(whole),
    betterOrientation: await findBetterOrientation(moving.image, search, start),
  };
  return { toTemplate, toSubject, coverage, quality: assessQuality(measures, options.templateCrop ? 0.5 : 1) };
}
