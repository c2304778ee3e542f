import { writeFileSync } from "node:fs";
import { withPool } from "../../imaging/core/pool/pool.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { writeField } from "../../imaging/registration/field.js";
import type { Quality } from "../../imaging/registration/quality.js";
import { type RegistrationOptions, register } from "../../imaging/registration/register.js";
import { mriPage } from "../../imaging/report/pages/mri-page.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { readSample, type SampleFiles } from "../shared/images.js";

type Job = StepJob<
  SampleFiles & { mri: string; mriBrainMask: string },
  { mriToScan: string; scanToMri: string; quality: string; page: string },
  RegistrationOptions & { title: string }
>;

/** A registration's own warnings speak of the template, which here is the MRI. */
function warningsOn({ poor, score }: Quality): string[] {
  const warning =
    `The MRI and the lightsheet scan are poorly aligned (score ${score.toFixed(2)}), so do not rely on the MRI in the ` +
    "template's space. In from-T2w_to-SPIM_regqc.html, check the MRI's brain mask and the orientation of both images.";
  return poor ? [warning] : [];
}

/** The MRI has the template's part, as it is the scan that may be a hemisphere or lack a piece. */
export default async function registerMri(job: Job): Promise<void> {
  const { input, output, params } = job;
  const scan = await readSample(input);
  const mri = await readSample({ small: input.mri, brainMask: input.mriBrainMask });
  const anat = { ...mri.image, data: mri.image.data.map((value, at) => value * mri.mask.data[at]) };
  const found = await withPool(budgetOf(job), (pool) => register(scan, { anat, mask: mri.mask }, params, pool));
  const quality = { ...found.quality, warnings: warningsOn(found.quality) };
  await writeField(output.mriToScan, found.toTemplate);
  await writeField(output.scanToMri, found.toSubject);
  writeJson(output.quality, quality);
  writeFileSync(output.page, mriPage({ title: params.title, scan, mri, registration: { ...found, quality } }));
  for (const warning of quality.warnings) job.warn(warning);
}
