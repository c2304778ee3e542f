import type { ColumnNotes } from "../../config/columns.js";
import type { Points } from "../../imaging/core/geometry/affine.js";
import { blankLike } from "../../imaging/filters/resample.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { writeTsv } from "../../imaging/io/tables/write-tsv.js";
import type { PairBatch } from "../../imaging/regions/colocalization/pairs.js";
import { paintRegions, readLabels } from "../../imaging/regions/labels.js";
import { countPoints, labelsAt } from "../../imaging/regions/points.js";
import { measuresOf, type RegionRow, regionRows, totalOf, type ZoneSums } from "../../imaging/regions/summaries.js";
import { type ZoneExtents, zoneCount } from "../../imaging/regions/zones.js";
import type { StepJob } from "../../runner/index.js";
import { notesOn } from "../shared/column-notes.js";
import { readImage } from "../shared/images.js";
import { PAIR_METRICS } from "../shared/metrics.js";

type Job = StepJob<
  /** The lists have a file for each atlas. */
  { pairs: string; anat: string } & Record<"zones" | "extents" | "sums" | "tsvs" | "dsegs", string[]>,
  { counts: string } & Record<"tables" | "sidecars" | "maps", string[]>,
  { stains: [string, string]; notes: ColumnNotes }
>;

type Pairs = PairBatch &
  Record<`stain_${"a" | "b"}`, string[]> &
  Record<`template_coloc_${"x" | "y" | "z"}`, Float64Array>;

const SUMMED = [
  "count",
  "count_overlap",
  "count_near",
  "count_a",
  "count_b",
  "overlap_volume",
  "distance",
  "overlapratio",
] as const;
type Sums = Record<(typeof SUMMED)[number], number[]>;

/** The rows of the job's two stains, with their midpoints in the template. */
async function* readPairs({ input, params }: Job): AsyncGenerator<{ pairs: Pairs; first: number; points: Points }> {
  const [a, b] = params.stains;
  for await (const pairs of readParquet<Pairs>(input.pairs)) {
    const isAsked = (stain: string, row: number): boolean => stain === a && pairs.stain_b[row] === b;
    const [first, last] = [pairs.stain_a.findIndex(isAsked), pairs.stain_a.findLastIndex(isAsked)];
    const part = (column: Float64Array): Float64Array => column.subarray(first, last + 1);
    if (first >= 0)
      yield {
        pairs,
        first,
        points: [part(pairs.template_coloc_x), part(pairs.template_coloc_y), part(pairs.template_coloc_z)],
      };
  }
}

/** Says 1 the first time that it is told a number, and 0 afterwards. */
function firstSight(): (id: number) => number {
  let seen = new Uint8Array(0);
  return (id) => {
    if (id >= seen.length) {
      const earlier = seen;
      seen = new Uint8Array(2 * id + 1);
      seen.set(earlier);
    }
    const isNew = 1 - seen[id];
    seen[id] = 1;
    return isNew;
  };
}

async function sumZones(job: Job, atlas: number, count: number): Promise<Sums> {
  const zones = await readLabels(job.input.zones[atlas]);
  const sums = Object.fromEntries(SUMMED.map((name) => [name, new Array(count).fill(0)])) as Sums;
  const [isNewA, isNewB] = [firstSight(), firstSight()];
  for await (const { pairs, first, points } of readPairs(job)) {
    for (const [at, zone] of labelsAt(zones, points).entries()) {
      const row = first + at;
      sums.count[zone]++;
      sums.count_overlap[zone] += Number(pairs.overlap_volume[row] > 0);
      sums.count_near[zone] += pairs.is_near[row];
      sums.count_a[zone] += isNewA(pairs.object_id_a[row]);
      sums.count_b[zone] += isNewB(pairs.object_id_b[row]);
      for (const name of ["overlap_volume", "distance", "overlapratio"] as const) sums[name][zone] += pairs[name][row];
    }
  }
  return sums;
}

/** `volume` is NaN for a region that the scan lacks, and then so is every measure. */
function measures(row: RegionRow, sums: Sums, volume: number): Record<string, number> {
  const totals = Object.fromEntries(
    SUMMED.map((name) => [name, Number.isNaN(volume) ? volume : totalOf(row, sums[name])]),
  );
  const { count, distance, overlapratio } = totals;
  return { ...totals, distance: distance / count, overlapratio: overlapratio / count, density: count / volume, volume };
}

async function tabulate(job: Job, atlas: number): Promise<void> {
  const { input, output, params } = job;
  const regions = readLabelTable(input.tsvs[atlas]);
  const sums = await sumZones(job, atlas, zoneCount(regions.length));
  const [ofStain, extents] = [readJson(input.sums[atlas]) as ZoneSums, readJson(input.extents[atlas]) as ZoneExtents];
  const rows = regionRows(regions).map((row) => ({
    row,
    cells: measures(row, sums, measuresOf(row, ofStain, extents).volume),
  }));
  const columns = ["index", "name", ...Object.keys(rows[0].cells).map((name) => `coloc+${name}`)];
  writeTsv(
    output.tables[atlas],
    columns,
    rows.map(({ row, cells }) => [row.index, row.name, ...Object.values(cells)]),
  );
  writeJson(output.sidecars[atlas], notesOn(columns, params.notes));
  const labels = await readLabels(input.dsegs[atlas]);
  for (const [at, metric] of PAIR_METRICS.entries()) {
    const values = new Map(rows.map(({ row, cells }) => [row.index, cells[metric]]));
    await writeNifti(output.maps[atlas * PAIR_METRICS.length + at], paintRegions(labels, values));
  }
}

/** Counts the pairs of two stains on the template's grid, and measures them in each region of each atlas. */
export default async function colocRegions(job: Job): Promise<void> {
  const anat = await readImage(job.input.anat);
  const counts = blankLike(anat, anat);
  for await (const { points } of readPairs(job)) countPoints(counts, points, "dropped");
  await writeNifti(job.output.counts, counts);
  for (const atlas of job.input.tsvs.keys()) await tabulate(job, atlas);
}
