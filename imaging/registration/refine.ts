import type { Affine } from "../core/geometry/affine.js";
import type { BlockPool } from "../core/pool/pool.js";
import { meanSpacingOf } from "../core/working-level.js";
import { type Brain, imageAt, spacingsDownTo, windowsAt } from "./brain.js";
import { AffineFitter, scaleOf } from "./fit-affine.js";
import { BendFitter, type BendStage, type Freedom, latticeAround } from "./fit-bspline.js";
import { findGaps } from "./missing.js";
import type { Bend, Transform } from "./transform.js";

type Images = Pick<BendStage, "subject" | "template">;

const AFFINE_VOXELS_PER_GIRTH = 30;
/** For the bends that clearing and mounting put into a brain. */
const SMOOTH: Freedom = { nodeSpacing: 4, stiffness: { bending: 3, stretching: 0.02, swelling: 0.05 }, smoothing: 0.7 };
/** For the small ways in which one animal's anatomy differs from the average. */
const DETAILED: Freedom = {
  nodeSpacing: 2,
  stiffness: { bending: 0.1, stretching: 0.01, swelling: 0.2 },
  smoothing: 0.5,
};
const EVALUATIONS = { affine: 25, coarse: 40, finest: 18, trial: 3, detail: 10 };
/** Fitting noise gains about half of this in a trial of the detail; anatomy gains more. */
const WORTHWHILE_GAIN = 0.019;

/** From a rough affine to the whole transform, coarse to fine, down to the voxels of the coarser image. */
export async function refine(subject: Brain, template: Brain, rough: Affine, pool: BlockPool): Promise<Transform> {
  const scale = scaleOf(rough);
  const finest = Math.max(meanSpacingOf(subject.image), meanSpacingOf(template.image) / scale);
  const imagesAt = (spacing: number, transform: Transform): Images => ({
    subject: windowsAt(subject, spacing, findGaps(subject, template, transform)),
    template: imageAt(template.image, spacing * scale),
  });

  let images = imagesAt(Math.max(finest, subject.girth / AFFINE_VOXELS_PER_GIRTH), { affine: rough });
  const { affine } = await new AffineFitter(images.subject, images.template, "affine", pool).fit(
    rough,
    EVALUATIONS.affine,
  );
  const fitterFor = (spacing: number, freedom: Freedom): BendFitter =>
    new BendFitter(
      { ...images, affine, freedom, lattice: latticeAround(subject, freedom.nodeSpacing * spacing) },
      pool,
    );

  let bend: Bend | undefined;
  for (const spacing of spacingsDownTo(finest, subject)) {
    images = imagesAt(spacing, { affine, bend });
    ({ bend } = await fitterFor(spacing, SMOOTH).fit(
      bend,
      spacing === finest ? EVALUATIONS.finest : EVALUATIONS.coarse,
    ));
  }
  const detailed = fitterFor(finest, DETAILED);
  const trial = await detailed.fit(bend, EVALUATIONS.trial);
  if (trial.gain >= WORTHWHILE_GAIN) ({ bend } = await detailed.fit(trial.bend, EVALUATIONS.detail));
  return { affine, bend };
}
