import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { OUTSIDE, readLabels } from "../../imaging/regions/labels.js";
import { rowOf } from "../../imaging/regions/zones.js";
import { readField } from "../../imaging/registration/field.js";
import { writeWarpedLabels } from "../../imaging/registration/resampling/labels.js";
import type { StepJob } from "../../runner/index.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

type Job = StepJob<
  ScanInput & { zonesInTemplate: string; tsv: string; pointsToTemplate: string },
  { parcellation: string },
  { scan: ScanParams; atlas: string }
>;

/** Starts from the zones that objects are counted in, so that what a scan lacks is 0 here too. */
export default async function parcellateFullResolution(job: Job): Promise<void> {
  const { input, output, params } = job;
  const regions = readLabelTable(input.tsv);
  const zones = await readLabels(input.zonesInTemplate);
  const labels = { ...zones, data: zones.data.map((zone) => (zone === OUTSIDE ? zone : regions[rowOf(zone)].index)) };
  const field = await readField(input.pointsToTemplate);
  await withScan(job, ({ levels: [grid] }, pool) =>
    writeWarpedLabels(output.parcellation, { name: params.atlas, labels, field, grid }, pool),
  );
}
