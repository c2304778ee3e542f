// Finds a stain's objects by its method, and writes their table, mask and field fraction. A scan that was cut into
// slabs has had that done by other jobs, and only their results are put together here.
import { workingLevel } from "../../imaging/core/working-level.js";
import { findObjects } from "../../imaging/detection/segment.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { fieldFraction } from "../../imaging/objects/field-fraction.js";
import { writeMask } from "../../imaging/objects/write-mask.js";
import type { StepJob } from "../../runner/index.js";
import { withScan } from "../shared/scan.js";
import { assembleSlabs, type DrawnInput, type SegmentOutput } from "./assemble-slabs.js";
import { type ObjectInput, type ObjectParams, readSegmentation, saveObjects } from "./object-setup.js";

type Job = StepJob<ObjectInput & Partial<DrawnInput>, SegmentOutput, ObjectParams>;

export default async function segment(job: Job): Promise<void> {
  const { input, output, params } = job;
  await withScan(job, async (volume, pool) => {
    const small = workingLevel(volume.levels, params.level);
    if (input.drawn) return assembleSlabs(input as DrawnInput, output, small);
    const segmentation = await readSegmentation(volume, job);
    const objects = await findObjects(segmentation, pool, job.warn);
    await saveObjects(job, objects, segmentation.setup);
    const coarserLevels = volume.levels.slice(params.segmentationLevel + 1);
    await writeMask(objects.mask, output.mask, { name: params.stain, coarserLevels }, pool);
    await writeNifti(output.fraction, await fieldFraction(objects.mask, small, pool));
  });
}
