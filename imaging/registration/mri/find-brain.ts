// Extracts the brain from an MRI of a whole head, by atlas-based segmentation: the template's brain is registered into
// the head, by an affine and a stiff B-spline, and carries its mask with it.

import { type Affine, IDENTITY } from "../../core/geometry/affine.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Image } from "../../core/voxels.js";
import { meanSpacingOf } from "../../core/working-level.js";
import { tissueMask } from "../../correction/tissue.js";
import { type Mask, maskAbove } from "../../filters/masks.js";
import { blankLike } from "../../filters/resample.js";
import { type Brain, coarsenBrain, imageAt, prepareBrain, pyramidSpacings } from "../brain.js";
import { BSplineFitter, latticeAround, type Regularisation } from "../fit-bspline.js";
import { type Template, templateBrain } from "../masking/template.js";
import { alignmentScore } from "../quality.js";
import { type BSplineDeformation, displacementField, type Transform } from "../transform.js";
import { warpImage } from "../warp.js";
import { placeBrain, windowsWithinSkull } from "./place-brain.js";

export interface FoundBrain {
  /** The mask lies on the image's grid. It is empty if there is no room for a brain. */
  readonly mask: Mask;
  /** The local correlation with the template there, from 0 to 1. */
  readonly score: number;
}

/** An outline needs no finer voxels than these. */
const VOXELS_PER_LENGTH = 45;
/** A brain in its skull differs from the average far less than a cleared one does. */
const STIFF: Regularisation = {
  nodeSpacing: 4,
  stiffness: { bending: 10, stretching: 0.05, swelling: 0.1 },
  smoothing: 0.7,
};
const LEVELS = 2;
const EVALUATIONS = 25;

async function deformInto(head: Brain, brain: Brain, affine: Affine, pool: BlockPool): Promise<Transform> {
  let deformation: BSplineDeformation | undefined;
  for (const spacing of pyramidSpacings(meanSpacingOf(brain.image), brain).slice(-LEVELS)) {
    const images = { subject: windowsWithinSkull(brain, spacing), template: imageAt(head.image, spacing) };
    const lattice = latticeAround(brain, STIFF.nodeSpacing * spacing);
    ({ deformation } = await new BSplineFitter({ ...images, affine, lattice, regularisation: STIFF }, pool).fit(
      deformation,
      EVALUATIONS,
    ));
  }
  return { affine, deformation };
}

/** Finds the brain in an MRI of a whole head. The template is what moves, so that only its brain is compared. */
export async function findBrain(image: Image, template: Template, pool: BlockPool): Promise<FoundBrain> {
  const whole = templateBrain(template);
  const brain = coarsenBrain(whole, whole.lengthMm / VOXELS_PER_LENGTH);
  const tissue = tissueMask(image);
  const head = prepareBrain(image, tissue);
  const affine = await placeBrain(brain, head);
  if (!affine) return { mask: blankLike(tissue, tissue), score: 0 };
  const transform = await deformInto(head, brain, affine, pool);
  const mask = maskAbove(warpImage(whole.inside, displacementField(transform, "toSubject", image)), 0.5);
  // The score weighs each window by what the template shows there, so the head comes to the template for it.
  const seen = warpImage(
    imageAt(head.image, meanSpacingOf(brain.image)),
    displacementField(transform, "toTemplate", brain.image),
  );
  return { mask, score: alignmentScore({ ...brain, image: seen }, brain, { affine: IDENTITY }) };
}
