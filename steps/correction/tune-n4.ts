import { writeFileSync } from "node:fs";
import { withPool } from "../../imaging/core/pool/pool.js";
import { bestSetting, tuneN4 } from "../../imaging/correction/tune.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { templateMask } from "../../imaging/registration/masking/template.js";
import { tunePage } from "../../imaging/report/pages/tune-page.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { readSample, type SampleFiles } from "../shared/images.js";
import { readTemplate, type TemplateFiles } from "../shared/template.js";
import { configFor, type TuningFile } from "./n4-advice.js";

type Job = StepJob<SampleFiles & TemplateFiles, { page: string; figures: string }, { scan: string; stain: string }>;

/** Tries a grid of N4's settings on a stain, and draws the page that compares them. */
export default async function compareSettings(job: Job): Promise<void> {
  const { input, output } = job;
  const { scan, stain } = job.params;
  const [sample, template] = [await readSample(input), await readTemplate(input)];
  const unshaded = { image: template.anat, mask: templateMask(template) };
  const tuning = await withPool(budgetOf(job), (pool) => tuneN4(sample, unshaded, pool));
  const { trials, uncorrected } = tuning;
  const recommended = bestSetting([trials]);
  const yaml = configFor(new Map([[stain, recommended]]));
  writeFileSync(output.page, tunePage({ title: `N4 settings for ${stain} in ${scan}`, tuning, recommended, yaml }));
  writeJson(output.figures, { version: 1, stain, recommended, uncorrected, trials } satisfies TuningFile);
}
