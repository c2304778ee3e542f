import type { Affine } from "../core/geometry/affine.js";
import type { BlockPool } from "../core/pool/pool.js";
import { meanSpacingOf } from "../core/working-level.js";
import { type Brain, imageAt, pyramidSpacings, windowsAt } from "./brain.js";
import { AffineFitter, meanScale } from "./fit-affine.js";
import { BSplineFitter, type BSplineStage, latticeAround, type Regularisation } from "./fit-bspline.js";
import { findGaps } from "./missing.js";
import type { BSplineDeformation, Transform } from "./transform.js";

type Images = Pick<BSplineStage, "subject" | "template">;

const AFFINE_VOXELS_PER_LENGTH = 30;
/** This suits the smooth deformations that clearing and mounting put into a brain. */
const SMOOTH: Regularisation = {
  nodeSpacing: 4,
  stiffness: { bending: 3, stretching: 0.02, swelling: 0.05 },
  smoothing: 0.7,
};
/** This suits the small ways in which one animal's anatomy differs from the average. */
const DETAILED: Regularisation = {
  nodeSpacing: 2,
  stiffness: { bending: 0.1, stretching: 0.01, swelling: 0.2 },
  smoothing: 0.5,
};
const EVALUATIONS = { affine: 25, coarse: 40, finest: 18, trial: 3, detail: 10 };
/** Fitting noise gains about half of this in a trial of the detail; anatomy gains more. */
const WORTHWHILE_GAIN = 0.019;

/** Refines a rough affine into the whole transform, from coarse to fine, down to the voxels of the coarser image. */
export async function fitCoarseToFine(
  subject: Brain,
  template: Brain,
  rough: Affine,
  pool: BlockPool,
): Promise<Transform> {
  const scale = meanScale(rough);
  const finest = Math.max(meanSpacingOf(subject.image), meanSpacingOf(template.image) / scale);
  const imagesAt = (spacing: number, transform: Transform): Images => ({
    subject: windowsAt(subject, spacing, findGaps(subject, template, transform)),
    template: imageAt(template.image, spacing * scale),
  });

  let images = imagesAt(Math.max(finest, subject.lengthMm / AFFINE_VOXELS_PER_LENGTH), { affine: rough });
  const { affine } = await new AffineFitter(images.subject, images.template, "affine", pool).fit(
    rough,
    EVALUATIONS.affine,
  );
  const fitterFor = (spacing: number, regularisation: Regularisation): BSplineFitter =>
    new BSplineFitter(
      { ...images, affine, regularisation, lattice: latticeAround(subject, regularisation.nodeSpacing * spacing) },
      pool,
    );

  let deformation: BSplineDeformation | undefined;
  for (const spacing of pyramidSpacings(finest, subject)) {
    images = imagesAt(spacing, { affine, deformation });
    ({ deformation } = await fitterFor(spacing, SMOOTH).fit(
      deformation,
      spacing === finest ? EVALUATIONS.finest : EVALUATIONS.coarse,
    ));
  }
  const detailed = fitterFor(finest, DETAILED);
  const trial = await detailed.fit(deformation, EVALUATIONS.trial);
  if (trial.gain >= WORTHWHILE_GAIN) ({ deformation } = await detailed.fit(trial.deformation, EVALUATIONS.detail));
  return { affine, deformation };
}
