import { labelSetupOf } from "../../imaging/objects/find-objects.js";
import { labelBlocks } from "../../imaging/objects/label-blocks.js";
import { saveSlab } from "../../imaging/objects/run-file.js";
import type { StepJob } from "../../runner/index.js";
import { withScan } from "../shared/scan.js";
import type { Slab } from "../shared/signal.js";
import { type ObjectInput, type ObjectParams, objectSetup } from "./object-setup.js";

type Job = StepJob<ObjectInput, { pieces: string }, ObjectParams & { slab: Slab }>;

export default async function segmentSlab(job: Job): Promise<void> {
  await withScan(job, async (volume, pool) => {
    const setup = labelSetupOf(await objectSetup(volume, job));
    saveSlab(job.output.pieces, setup.signal.grid, await labelBlocks(setup, job.params.slab, pool, job.warn));
  });
}
