import { blankLike } from "../../imaging/filters/resample.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import type { ObjectTable } from "../../imaging/objects/object-table.js";
import { countPoints } from "../../imaging/regions/points.js";
import type { StepJob } from "../../runner/index.js";
import { readImage } from "../shared/images.js";

type Job = StepJob<{ objects: string; fraction: string }, { counts: string; fraction: string }>;

/** Counts a stain's objects on the grid of its small image, and publishes its field fraction there. */
export default async function densityMaps({ input, output }: Job): Promise<void> {
  const fraction = await readImage(input.fraction);
  const counts = blankLike(fraction, fraction);
  for await (const { pos_x, pos_y, pos_z } of readParquet<ObjectTable>(input.objects)) {
    // A stored level may have dropped the scan's last odd plane, and no object may go with it.
    countPoints(counts, [pos_x, pos_y, pos_z], "nearest");
  }
  await writeNifti(output.counts, counts);
  await writeNifti(output.fraction, fraction);
}
