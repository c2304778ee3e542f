import { writeFileSync } from "node:fs";
import { histogramOf } from "../../imaging/blocks/histograms/signal-histogram.js";
import { workingLevel } from "../../imaging/core/working-level.js";
import type { StepJob } from "../../runner/index.js";
import { readMaskOn } from "../shared/images.js";
import { withScan } from "../shared/scan.js";
import { readSignal, type SignalInput, type SignalParams, type Slab } from "../shared/signal.js";

type Job = StepJob<SignalInput & { brainMask: string }, { histogram: string }, SignalParams & { slab: Slab }>;

export default async function countIntensities(job: Job): Promise<void> {
  const { input, output, params } = job;
  const histogram = await withScan(job, async (volume, pool) => {
    const brain = await readMaskOn(workingLevel(volume.levels, params.level), input.brainMask);
    return histogramOf(await readSignal(volume, job), brain, pool, params.slab);
  });
  writeFileSync(output.histogram, JSON.stringify({ version: 1, ...histogram }));
}
