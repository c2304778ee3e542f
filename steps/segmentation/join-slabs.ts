import { measureObjects } from "../../imaging/objects/find-objects.js";
import { joinSlabs } from "../../imaging/objects/run-file.js";
import type { StepJob } from "../../runner/index.js";
import { withScan } from "../shared/scan.js";
import { type ObjectInput, type ObjectParams, readSegmentation, saveObjects } from "./object-setup.js";

type Job = StepJob<ObjectInput & { slabs: string[] }, { objects: string; runs: string }, ObjectParams>;

/** Reads the slabs' runs, and only the scan's header. */
export default async function joinPieces(job: Job): Promise<void> {
  await withScan(job, async (volume, pool) => {
    const { setup } = await readSegmentation(volume, job);
    const labelled = await joinSlabs(job.input.slabs, setup, pool);
    await saveObjects(job, await measureObjects(labelled, setup, pool, job.warn), setup);
  });
}
