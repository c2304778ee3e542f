import { findPieces } from "../../imaging/detection/segment.js";
import { saveSlab } from "../../imaging/objects/run-file.js";
import type { StepJob } from "../../runner/index.js";
import { withScan } from "../shared/scan.js";
import type { Slab } from "../shared/signal.js";
import { type ObjectInput, type ObjectParams, readSegmentation } from "./object-setup.js";

type Job = StepJob<ObjectInput, { pieces: string }, ObjectParams & { slab: Slab }>;

export default async function segmentSlab(job: Job): Promise<void> {
  await withScan(job, async (volume, pool) => {
    const segmentation = await readSegmentation(volume, job);
    const pieces = await findPieces(segmentation, job.params.slab, pool, job.warn);
    saveSlab(job.output.pieces, segmentation.setup.signal.grid, pieces);
  });
}
