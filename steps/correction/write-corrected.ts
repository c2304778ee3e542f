import { writeCorrected } from "../../imaging/correction/corrected.js";
import type { StepJob } from "../../runner/index.js";
import { withScan } from "../shared/scan.js";
import { readSignal, type SignalInput, type SignalParams } from "../shared/signal.js";

type Job = StepJob<SignalInput, { corrected: string }, SignalParams>;

/** Writes a stain divided by its bias field, which segmentation otherwise does only as it reads. */
export default async function writeCorrectedStain(job: Job): Promise<void> {
  await withScan(job, async (volume, pool) =>
    writeCorrected(job.output.corrected, await readSignal(volume, job), job.params.stain, pool),
  );
}
