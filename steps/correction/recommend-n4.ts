import { writeFileSync } from "node:fs";
import { bestSetting, type N4Setting } from "../../imaging/correction/tune.js";
import { readJson } from "../../imaging/io/tables/text.js";
import type { StepJob } from "../../runner/index.js";
import { configFor, type TuningFile } from "./n4-advice.js";

/** The config has one setting for each stain, so the scans' trials are pooled. */
export default async function recommend(job: StepJob<{ figures: string[] }, { config: string }>): Promise<void> {
  const tunings = job.input.figures.map((path) => readJson(path) as TuningFile);
  const settings = new Map<string, N4Setting>();
  for (const stain of new Set(tunings.map((tuning) => tuning.stain))) {
    const setting = bestSetting(tunings.filter((tuning) => tuning.stain === stain).map(({ trials }) => trials));
    settings.set(stain, setting);
  }
  writeFileSync(job.output.config, configFor(settings));
}
