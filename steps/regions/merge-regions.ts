import type { ColumnNotes } from "../../config/columns.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { writeTsv } from "../../imaging/io/tables/write-tsv.js";
import {
  coverageOf,
  hemisphereRows,
  hierarchyRows,
  measuresOf,
  type RegionRow,
  regionRows,
  type ZoneSums,
} from "../../imaging/regions/summaries.js";
import type { ZoneExtents } from "../../imaging/regions/zones.js";
import type { StepJob } from "../../runner/index.js";
import { verdictOf } from "../shared/animals.js";
import { notesOn } from "../shared/column-notes.js";
import { METRICS, measureColumns } from "../shared/metrics.js";
import { type VesselSumsFile, vesselColumns } from "../vessels/vessel-columns.js";

export type Breakdown = "regions" | "hemispheres" | "hierarchy";

type Job = StepJob<
  { sums: string[]; vessels?: string[]; extents: string; quality: string; tsv: string },
  /** Each breakdown has a table and a sidecar. */
  { tables: string[]; sidecars: string[] },
  { stains: string[]; breakdowns: Breakdown[]; notes: ColumnNotes }
>;

const KEYS = {
  regions: ["index", "name"],
  hemispheres: ["index", "name", "hemisphere"],
  hierarchy: ["index", "name", "parent"],
} as const;

function rowsOf(breakdown: Breakdown, labelTable: string, extents: ZoneExtents): RegionRow[] {
  const regions = readLabelTable(labelTable);
  if (breakdown === "hemispheres") return hemisphereRows(regions, extents);
  return breakdown === "hierarchy" ? hierarchyRows(regions, labelTable) : regionRows(regions);
}

/** Puts a scan's stains side by side. */
export default async function mergeRegions({
  input,
  output,
  params: { stains, breakdowns, notes },
}: Job): Promise<void> {
  const extents = readJson(input.extents) as ZoneExtents;
  const sums = input.sums.map((path) => readJson(path) as ZoneSums);
  const vessels = vesselColumns(input.vessels?.map((path) => readJson(path) as VesselSumsFile) ?? [], extents);
  const verdict = verdictOf(input.quality);
  for (const [at, breakdown] of breakdowns.entries()) {
    const columns = [
      ...KEYS[breakdown],
      ...measureColumns(stains),
      ...vessels.map(([name]) => name),
      "coverage",
      "registration",
    ];
    const rows = rowsOf(breakdown, input.tsv, extents).map((row) => [
      ...KEYS[breakdown].map((key) => row[key]),
      ...sums
        .map((ofStain) => measuresOf(row, ofStain, extents))
        .flatMap((measures) => METRICS.map((metric) => measures[metric])),
      ...vessels.map(([, of]) => of(row)),
      coverageOf(row, extents),
      verdict,
    ]);
    writeTsv(output.tables[at], columns, rows);
    writeJson(output.sidecars[at], notesOn(columns, notes));
  }
}
