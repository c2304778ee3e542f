import { InputError } from "../core/errors.js";
import { composeAffines, determinant } from "../core/geometry/affine.js";
import { orientationOf } from "../core/geometry/orientation.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Image } from "../core/voxels.js";
import type { MaskedImage } from "../filters/masks.js";
import { countInside, type Mask, maskWhere } from "../filters/masks.js";
import { type Brain, prepareBrain } from "./brain.js";
import type { DisplacementField } from "./field.js";
import { scaleOf } from "./fit-affine.js";
import { type Template, templateBrain, templateMask } from "./masking/template.js";
import { coverageOf, keepSide } from "./missing.js";
import { partsOf, type Side } from "./parts.js";
import { jacobiansOf, judge, type Quality, roundTripOf, scoreOf } from "./quality.js";
import { refine } from "./refine.js";
import { type Start, StartSearch } from "./start.js";
import { fieldOf } from "./transform.js";

export interface RegistrationOptions {
  /** The sample is this hemisphere. */
  readonly templateCrop?: Side;
}

export interface Registration {
  /** On the moving image's grid: from a point of the subject to the template. */
  readonly toTemplate: DisplacementField;
  /** On the template's grid: from a point of the template to the subject. */
  readonly toSubject: DisplacementField;
  /** On the template's grid: 0 where the scan does not reach or the sample lacks a part, and 1 elsewhere. */
  readonly coverage: Mask;
  readonly quality: Quality;
}

/** How much better another orientation must score before it is believed over the declared one. */
const CLEARLY_BETTER = 0.05;
const FEWEST_BRAIN_VOXELS = 64;

function prepareSubject({ image, mask }: MaskedImage): Brain {
  if (countInside(mask) >= FEWEST_BRAIN_VOXELS) return prepareBrain(image, mask);
  throw new InputError(
    "No brain was found in the image that is to be registered. Check that this channel shows the whole tissue, " +
      "as autofluorescence or a nuclear stain does, and that the level is not too coarse.",
  );
}

async function betterOrientationOf(image: Image, search: StartSearch, declared: Start): Promise<string | undefined> {
  const { score, turn } = await search.turned();
  return score > declared.score + CLEARLY_BETTER ? orientationOf(composeAffines(turn, image.affine)) : undefined;
}

/**
 * The three letters for the image's x, y and z, if they fit the template clearly better than those it declares.
 * A brain and its mirror image fit equally well, so the declared handedness is kept.
 */
export async function findOrientation(
  moving: MaskedImage,
  template: Template,
  options: RegistrationOptions = {},
): Promise<string | undefined> {
  const search = new StartSearch(prepareSubject(moving), partsOf(templateBrain(template), options.templateCrop));
  return betterOrientationOf(moving.image, search, await search.near());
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
  const search = new StartSearch(subject, partsOf(target, options.templateCrop));
  const start = await search.near();
  const transform = await refine(subject, target, start.affine, pool);
  const toTemplate = fieldOf(transform, "toTemplate", moving.image);
  const toSubject = fieldOf(transform, "toSubject", template.anat);
  const whole = templateMask(template);
  const seen = coverageOf(moving.mask, target, toSubject);
  const coverage = options.templateCrop ? keepSide(seen, whole, options.templateCrop) : seen;
  const measures = {
    score: scoreOf(subject, target, transform),
    size: 1 / scaleOf(transform.affine),
    ...jacobiansOf(toTemplate, moving.mask, determinant(transform.affine)),
    roundTripVoxels: roundTripOf(toTemplate, toSubject, moving.mask),
    coverage: countInside(maskWhere(whole, (at) => whole.data[at] + coverage.data[at] === 2)) / countInside(whole),
    betterOrientation: await betterOrientationOf(moving.image, search, start),
  };
  return { toTemplate, toSubject, coverage, quality: judge(measures, options.templateCrop ? 0.5 : 1) };
}
