import { convertVolume } from "../../imaging/blocks/convert/convert.js";
import type { StepJob } from "../../runner/index.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

type Job = StepJob<ScanInput, { converted: string }, { scan: ScanParams; stain: string }>;

/** Copies one channel into OME-Zarr, so that later jobs can read it by blocks. */
export default async function convert(job: Job): Promise<void> {
  const { scan, stain } = job.params;
  await withScan(job, (volume, pool) =>
    convertVolume([{ volume, channel: scan.channel, name: stain }], job.output.converted, { time: 0 }, pool),
  );
}
