import { writeFileSync } from "node:fs";
import { entryFor, type MethodNeeding } from "../../imaging/detection/methods.js";
import type { FitOptions } from "../../imaging/detection/thresholds/threshold.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { addHistograms, type Histogram } from "../../imaging/numeric/histogram.js";
import { thresholdFigure } from "../../imaging/report/kit/histogram-figure.js";
import type { StepJob } from "../../runner/index.js";

type Job = StepJob<
  /** `own` lists the histograms of this scan's slabs. For a cohort's threshold, `pooled` lists every scan's. */
  { own: string[]; pooled?: string[] },
  { threshold: string; figure: string },
  { stain: string; method: MethodNeeding<"histogram">; fitting?: FitOptions }
>;

function* readEach(paths: readonly string[]): Generator<Histogram> {
  for (const path of paths) yield readJson(path) as Histogram;
}

export default async function fitThreshold({ input, output, params, warn }: Job): Promise<void> {
  const own = addHistograms(readEach(input.own));
  const pooled = input.pooled && addHistograms(readEach(input.pooled));
  const { fit } = await entryFor(params.method).load();
  const record = fit({ own, pooled }, params.method, params.fitting ?? {}, params.stain);
  writeJson(output.threshold, record);
  writeFileSync(output.figure, thresholdFigure(record));
  if (record.Warning) warn(record.Warning);
}
