import { readAveraged } from "../../imaging/blocks/downsample/read-averaged.js";
import { workingLevel } from "../../imaging/core/working-level.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import type { StepJob } from "../../runner/index.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

type Job = StepJob<ScanInput, { small: string }, { scan: ScanParams; level: number }>;

/** Averages a channel down to the small image that registration and correction work on. */
export default async function downsample(job: Job): Promise<void> {
  const { scan, level } = job.params;
  const small = await withScan(job, (volume, pool) =>
    readAveraged(volume, { level: workingLevel(volume.levels, level), channel: scan.channel }, pool),
  );
  await writeNifti(job.output.small, small);
}
