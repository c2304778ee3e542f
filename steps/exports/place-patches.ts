import { type Cell, writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { RegionVoxels } from "../../imaging/regions/exports/places.js";
import { readLabels } from "../../imaging/regions/labels.js";
import type { StepJob } from "../../runner/index.js";
import { forChosenRegions } from "./chosen-regions.js";

type Job = StepJob<
  { parcellation: string; tsv: string },
  { places: string },
  { atlas: string; words?: string[]; count: number; seed: number }
>;

/** Each region has its own seed, so its patches stay where they are when other regions are chosen. */
export default async function placePatches(job: Job): Promise<void> {
  const { atlas, count, seed } = job.params;
  const voxels = new RegionVoxels(await readLabels(job.input.parcellation));
  const rows: Cell[][] = [];
  await forChosenRegions(job, ({ index, name, label, members }) => {
    const centres = voxels.draw(members, count, `${seed} ${index}`);
    for (const [patch, centre] of centres.entries()) {
      rows.push([`seg-${atlas}_label-${label}_patch-${String(patch).padStart(4, "0")}.nii`, index, name, ...centre]);
    }
    return centres.length > 0;
  });
  writeTsv(job.output.places, ["filename", "index", "name", "pos_x", "pos_y", "pos_z"], rows);
}
