import { type Affine, IDENTITY } from "../../core/geometry/affine.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Image } from "../../core/voxels.js";
import { meanSpacingOf } from "../../core/working-level.js";
import { tissueMask } from "../../correction/tissue.js";
import { type Mask, maskAbove } from "../../filters/masks.js";
import { blankLike } from "../../filters/resample.js";
import { type Brain, coarsenBrain, imageAt, prepareBrain, spacingsDownTo } from "../brain.js";
import { BendFitter, type Freedom, latticeAround } from "../fit-bspline.js";
import { type Template, templateBrain } from "../masking/template.js";
import { scoreOf } from "../quality.js";
import { type Bend, fieldOf, type Transform } from "../transform.js";
import { warpImage } from "../warp.js";
import { placeBrain, windowsWithinSkull } from "./place-brain.js";

export interface FoundBrain {
  /** On the image's grid. Empty if there is no room for a brain. */
  readonly mask: Mask;
  /** How well the template matches there, from 0 to 1. */
  readonly score: number;
}

/** An outline needs no finer voxels than these. */
const VOXELS_PER_GIRTH = 45;
/** A brain in its skull differs from the average far less than a cleared one does. */
const STIFF: Freedom = { nodeSpacing: 4, stiffness: { bending: 10, stretching: 0.05, swelling: 0.1 }, smoothing: 0.7 };
const LEVELS = 2;
const EVALUATIONS = 25;

async function bendInto(head: Brain, brain: Brain, affine: Affine, pool: BlockPool): Promise<Transform> {
  let bend: Bend | undefined;
  for (const spacing of spacingsDownTo(meanSpacingOf(brain.image), brain).slice(-LEVELS)) {
    const images = { subject: windowsWithinSkull(brain, spacing), template: imageAt(head.image, spacing) };
    const lattice = latticeAround(brain, STIFF.nodeSpacing * spacing);
    ({ bend } = await new BendFitter({ ...images, affine, lattice, freedom: STIFF }, pool).fit(bend, EVALUATIONS));
  }
  return { affine, bend };
}

/** Finds the brain in an MRI of a whole head. The template is what moves, so that only its brain is compared. */
export async function findBrain(image: Image, template: Template, pool: BlockPool): Promise<FoundBrain> {
  const whole = templateBrain(template);
  const brain = coarsenBrain(whole, whole.girth / VOXELS_PER_GIRTH);
  const tissue = tissueMask(image);
  const head = prepareBrain(image, tissue);
  const affine = await placeBrain(brain, head);
  if (!affine) return { mask: blankLike(tissue, tissue), score: 0 };
  const transform = await bendInto(head, brain, affine, pool);
  const mask = maskAbove(warpImage(whole.inside, fieldOf(transform, "toSubject", image)), 0.5);
  // The score weighs each window by what the template shows there, so the head comes to the template for it.
  const seen = warpImage(
    imageAt(head.image, meanSpacingOf(brain.image)),
    fieldOf(transform, "toTemplate", brain.image),
  );
  return { mask, score: scoreOf({ ...brain, image: seen }, brain, { affine: IDENTITY }) };
}
