import { InputError } from "../../imaging/core/errors.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { findBrain } from "../../imaging/registration/mri/find-brain.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { readImage } from "../shared/images.js";
import { readTemplate, type TemplateFiles } from "../shared/template.js";

const LEAST_SCORE = 0.6;
const ADVICE =
  "Check that the MRI's header gives its true orientation and voxel size (some converters multiply a rodent's by " +
  "10), and that template_mri is of the same species.";

/** Finds the brain in the MRI of a head, by fitting the MRI template to it. */
export default async function drawMriMask(
  job: StepJob<TemplateFiles & { mri: string }, { mask: string }>,
): Promise<void> {
  const { input, output } = job;
  const [head, template] = [await readImage(input.mri), await readTemplate(input)];
  const { mask, score } = await withPool(budgetOf(job), (pool) => findBrain(head, template, pool));
  if (!mask.data.includes(1)) throw new InputError(`No brain was found in ${input.mri}. ${ADVICE}`);
  await writeNifti(output.mask, mask);
  if (score >= LEAST_SCORE) return;
  job.warn(
    `The MRI matches template_mri poorly (score ${score.toFixed(2)}, where ${LEAST_SCORE} or more is expected), so ` +
      `its brain mask may be wrong. ${ADVICE}`,
  );
}
