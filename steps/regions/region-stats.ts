import type { ColumnNotes } from "../../config/columns.js";
import { voxelVolumeOf } from "../../imaging/core/geometry/grid.js";
import { resampleNearest } from "../../imaging/filters/resample.js";
import { type Label, readLabelTable } from "../../imaging/io/tables/label-table.js";
import { columnTypesOf } from "../../imaging/io/tables/parquet-columns.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { appendTsv, type Cell, writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { OUTSIDE, readLabels } from "../../imaging/regions/labels.js";
import { measuresOf, regionRows, type ZoneSums } from "../../imaging/regions/summaries.js";
import { sumByZone, type ZoneExtents, zoneCount } from "../../imaging/regions/zones.js";
import type { StepJob } from "../../runner/index.js";
import { notesOn } from "../shared/column-notes.js";
import { readImage } from "../shared/images.js";
import { type LocatedObjects, placesOf } from "../shared/located-objects.js";
import { METRICS } from "../shared/metrics.js";
import { aligned } from "../shared/offset.js";

type Job = StepJob<
  {
    located: string;
    fraction: string;
    offset?: string;
    zones: string;
    zonesInTemplate: string;
    extents: string;
    tsv: string;
  },
  { objects: string; objectsSidecar: string; regions: string; regionsSidecar: string; sums: string },
  { stain: string; notes: { objects: ColumnNotes; regions: ColumnNotes } }
>;

/** A few objects always lie on the brain's surface. More than this share suggests a fault. */
const SUSPECT_OUTSIDE = 0.1;

/** Writes a row per object, with the region that its centroid lies in, and tallies them by zone. */
async function listObjects(
  { input, output, params }: Job,
  regions: Label[],
): Promise<Pick<ZoneSums, "count" | "nvoxels">> {
  const zones = await readLabels(input.zonesInTemplate);
  const measured = Object.keys(await columnTypesOf([input.located])) as (keyof LocatedObjects)[];
  const columns = ["index", "name", "hemisphere", "stain", ...measured];
  const [count, nvoxels] = [0, 1].map(() => new Array<number>(zoneCount(regions.length)).fill(0));
  writeTsv(output.objects, columns, []);
  writeJson(output.objectsSidecar, notesOn(columns, params.notes.objects));
  for await (const objects of readParquet<LocatedObjects>(input.located)) {
    const { zone, index, name, hemisphere } = placesOf(objects, zones, regions);
    const rows = Array.from(zone, (id, row): Cell[] => {
      count[id]++;
      nvoxels[id] += objects.nvoxels[row];
      return [index[row], name[row], hemisphere[row], params.stain, ...measured.map((column) => objects[column][row])];
    });
    appendTsv(output.objects, rows);
  }
  return { count, nvoxels };
}

async function measureZones({ input }: Job, count: number): Promise<Pick<ZoneSums, "volume" | "positiveVolume">> {
  const fraction = aligned(await readImage(input.fraction), input.offset);
  const zones = resampleNearest(await readLabels(input.zones), fraction);
  const positiveVolume = sumByZone(zones, count, fraction.data).map(
    (percents) => (percents / 100) * voxelVolumeOf(zones),
  );
  return { volume: sumByZone(zones, count), positiveVolume };
}

function warnOfOutsiders({ params, warn }: Job, { count }: ZoneSums): void {
  const total = count.reduce((sum, inZone) => sum + inZone, 0);
  if (count[OUTSIDE] <= SUSPECT_OUTSIDE * total) return;
  warn(
    `${count[OUTSIDE]} of ${total} ${params.stain} objects lie outside every region, and are counted in the row with ` +
      "index 0. Check the registration's overlay, and the mask for debris around the brain.",
  );
}

/** Assigns each object to its region, and measures the stain in each region. */
export default async function regionStats(job: Job): Promise<void> {
  const { input, output, params } = job;
  const regions = readLabelTable(input.tsv);
  const extents = readJson(input.extents) as ZoneExtents;
  const sums: ZoneSums = {
    ...(await listObjects(job, regions)),
    ...(await measureZones(job, zoneCount(regions.length))),
  };
  const rows = regionRows(regions).map((row) => {
    const measures = measuresOf(row, sums, extents);
    return [row.index, row.name, ...METRICS.map((metric) => measures[metric])];
  });
  const columns = ["index", "name", ...METRICS];
  writeTsv(output.regions, columns, rows);
  writeJson(output.regionsSidecar, notesOn(columns, params.notes.regions));
  writeJson(output.sums, sums);
  warnOfOutsiders(job, sums);
}
