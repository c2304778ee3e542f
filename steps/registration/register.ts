import { withPool } from "../../imaging/core/pool/pool.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { writeField } from "../../imaging/registration/field.js";
import { type RegistrationOptions, register } from "../../imaging/registration/register.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { readSample, type SampleFiles } from "../shared/images.js";
import { readTemplate, type TemplateFiles } from "../shared/template.js";

type Job = StepJob<
  SampleFiles & TemplateFiles,
  { imagesToTemplate: string; pointsToTemplate: string; coverage: string; quality: string },
  RegistrationOptions
>;

/** Aligns a scan's small image with the template, and writes the field of each direction. */
export default async function registerToTemplate(job: Job): Promise<void> {
  const { input, output } = job;
  const moving = await readSample(input);
  const template = await readTemplate(input);
  const { toTemplate, toSubject, coverage, quality } = await withPool(budgetOf(job), (pool) =>
    register(moving, template, job.params, pool),
  );
  // An image is pulled: the field that takes it to the template points from the template to the subject.
  await writeField(output.imagesToTemplate, toSubject);
  await writeField(output.pointsToTemplate, toTemplate);
  await writeNifti(output.coverage, coverage);
  writeJson(output.quality, quality);
  for (const warning of quality.warnings) job.warn(warning);
}
