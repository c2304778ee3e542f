import { halveCounts } from "../../imaging/blocks/downsample/halve.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import type { StepJob } from "../../runner/index.js";
import { readImage } from "../shared/images.js";

type Job = StepJob<{ counts: string[] }, { levels: string[] }>;

/** Adds up every scan's centroids per voxel of the template, and per voxel of ever coarser grids. */
export default async function poolCounts({ input, output }: Job): Promise<void> {
  let total = await readImage(input.counts[0]);
  for (const path of input.counts.slice(1)) {
    const { data } = await readImage(path);
    for (let at = 0; at < data.length; at++) total.data[at] += data[at];
  }
  for (const [level, path] of output.levels.entries()) {
    if (level > 0) total = halveCounts(total);
    await writeNifti(path, total);
  }
}
