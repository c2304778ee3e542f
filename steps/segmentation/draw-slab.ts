import { join } from "node:path";
import { workingLevel } from "../../imaging/core/working-level.js";
import { fieldFraction } from "../../imaging/objects/field-fraction.js";
import { openMask } from "../../imaging/objects/run-file.js";
import { writeMask } from "../../imaging/objects/write-mask.js";
import type { StepJob } from "../../runner/index.js";
import { type ScanInput, withScan } from "../shared/scan.js";
import type { SignalParams, Slab } from "../shared/signal.js";
import { DRAWN_MASK, saveFractionShare } from "./assemble-slabs.js";

type Job = StepJob<ScanInput & { runs: string }, { drawn: string }, SignalParams & { slab: Slab }>;

export default async function drawSlab(job: Job): Promise<void> {
  const { input, output, params } = job;
  const { stain, slab, level, segmentationLevel } = params;
  const mask = openMask(input.runs);
  await withScan(job, async ({ levels }, pool) => {
    const options = { name: stain, coarserLevels: levels.slice(segmentationLevel + 1), slab };
    await writeMask(mask, join(output.drawn, DRAWN_MASK), options, pool);
    saveFractionShare(output.drawn, await fieldFraction(mask, workingLevel(levels, level), pool, slab));
  });
}
