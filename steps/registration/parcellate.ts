import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { OUTSIDE, readLabels } from "../../imaging/regions/labels.js";
import { coverageOf, regionRows, totalOf } from "../../imaging/regions/summaries.js";
import { rowOf, sumByZone, zonesHeld } from "../../imaging/regions/zones.js";
import { readField } from "../../imaging/registration/field.js";
import { warpLabels } from "../../imaging/registration/warp.js";
import type { StepJob } from "../../runner/index.js";
import type { MidlineFile } from "../input/import-atlas.js";
import { readMask } from "../shared/images.js";

type Job = StepJob<
  { dseg: string; tsv: string; midline: string; coverage: string; pointsToTemplate: string },
  { parcellation: string; volumes: string; zones: string; zonesInTemplate: string; extents: string }
>;

/** Brings what a scan holds of the atlas to that scan, and measures each region there. */
export default async function parcellate({ input, output }: Job): Promise<void> {
  const regions = readLabelTable(input.tsv);
  const ids = regions.map(({ index }) => index);
  const { MidlineMm } = readJson(input.midline) as MidlineFile;
  const { zones: inTemplate, extents } = zonesHeld(
    await readLabels(input.dseg),
    ids,
    await readMask(input.coverage),
    MidlineMm,
  );
  const zones = warpLabels(inTemplate, await readField(input.pointsToTemplate));
  await writeNifti(output.zonesInTemplate, inTemplate);
  await writeNifti(output.zones, zones);
  writeJson(output.extents, extents);
  const labels = zones.data.map((zone) => (zone === OUTSIDE ? OUTSIDE : ids[rowOf(zone)]));
  await writeNifti(output.parcellation, { ...zones, data: labels });
  const volumes = sumByZone(zones, extents.whole.length);
  const rows = regionRows(regions).map((row) => {
    const coverage = coverageOf(row, extents);
    return [row.index, row.name, coverage === 0 ? undefined : totalOf(row, volumes), coverage];
  });
  writeTsv(output.volumes, ["index", "name", "volume", "coverage"], rows);
}
