import { MICROMETRES_PER_MM } from "../../imaging/io/placement.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { defaultDistanceLimit, writeDistanceImage } from "../../imaging/vessels/images.js";
import type { StepJob } from "../../runner/index.js";
import { withVesselMask } from "./vessel-mask.js";

type Job = StepJob<{ mask: string }, { distance: string; about: string }, { maxDistance?: number }>;

/** Writes every voxel's signed distance to the vessels. */
export default function vesselDistance(job: Job): Promise<void> {
  return withVesselMask(job, async (mask, pool) => {
    const limit = job.params.maxDistance ?? defaultDistanceLimit(mask);
    await writeDistanceImage(job.output.distance, mask, { limit, unit: MICROMETRES_PER_MM }, pool);
    writeJson(job.output.about, {
      Description: "The distance to the nearest vessel voxel; inside a vessel, minus that to the nearest other voxel.",
      Units: "mm",
      MaxDistance: limit / MICROMETRES_PER_MM,
    });
  });
}
