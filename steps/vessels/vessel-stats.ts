import type { ColumnNotes } from "../../config/columns.js";
import { resampleNearest } from "../../imaging/filters/resample.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { readLabels } from "../../imaging/regions/labels.js";
import { labelsAt } from "../../imaging/regions/points.js";
import { coverageOf, regionRows } from "../../imaging/regions/summaries.js";
import { type ZoneExtents, zoneCount } from "../../imaging/regions/zones.js";
import { sumVessels, vesselMeasures } from "../../imaging/vessels/regions.js";
import type { StepJob } from "../../runner/index.js";
import { verdictOf } from "../shared/animals.js";
import { notesOn } from "../shared/column-notes.js";
import { readImage } from "../shared/images.js";
import { inTemplate, type LocatedObjects } from "../shared/located-objects.js";
import { aligned } from "../shared/offset.js";
import { type VesselColumn, type VesselSumsFile, vesselColumns } from "./vessel-columns.js";

type Job = StepJob<
  Record<"nodes" | "graph" | "fraction" | "zones" | "zonesInTemplate" | "extents" | "quality" | "tsv", string> & {
    offset?: string;
    objects?: string;
  },
  { table: string; sidecar: string; sums: string },
  /** `others` are the stains of the objects. */
  { stain: string; others: string[]; notes: ColumnNotes }
>;

type Objects = LocatedObjects & { readonly stain: readonly string[]; readonly vesseldist: Float64Array };

/** Objects fall into the same zones as for their counts. */
async function sumDistances({ input, params }: Job, zones: number): Promise<VesselSumsFile["objects"]> {
  if (!input.objects) return [];
  const zeros = (): number[] => new Array(zones).fill(0);
  const sums = params.others.map((stain) => ({ stain, count: zeros(), distance: zeros() }));
  const atlas = await readLabels(input.zonesInTemplate);
  for await (const objects of readParquet<Objects>(input.objects)) {
    for (const [row, zone] of labelsAt(atlas, inTemplate(objects)).entries()) {
      if (Number.isNaN(objects.vesseldist[row])) continue;
      const { count, distance } = sums[params.others.indexOf(objects.stain[row])];
      count[zone]++;
      distance[zone] += objects.vesseldist[row];
    }
  }
  return sums;
}

/** Measures the vessels in each region, and how far the other stains' objects lie from them. */
export default async function vesselStats(job: Job): Promise<void> {
  const { input, output, params } = job;
  const regions = readLabelTable(input.tsv);
  const count = zoneCount(regions.length);
  const extents = readJson(input.extents) as ZoneExtents;
  const fraction = await readImage(input.fraction);
  // The zones go to where the vessels were seen, which corrects the offset of the graph too.
  const { data } = resampleNearest(await readLabels(input.zones), aligned(fraction, input.offset));
  const sums = await sumVessels({ ...fraction, data }, count, fraction.data, input);
  const file: VesselSumsFile = { stain: params.stain, sums, objects: await sumDistances(job, count) };
  const measures: VesselColumn[] = [
    ...vesselColumns([file], extents),
    [`${params.stain}+volume`, (row) => vesselMeasures(row, sums, extents).volume],
    ["coverage", (row) => coverageOf(row, extents)],
  ];
  const columns = ["index", "name", ...measures.map(([name]) => name), "registration"];
  const verdict = verdictOf(input.quality);
  const rows = regionRows(regions).map((row) => [row.index, row.name, ...measures.map(([, of]) => of(row)), verdict]);
  writeTsv(output.table, columns, rows);
  writeJson(output.sidecar, notesOn(columns, params.notes));
  writeJson(output.sums, file);
}
