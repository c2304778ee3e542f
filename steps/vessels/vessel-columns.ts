import { type RegionRow, totalOf } from "../../imaging/regions/summaries.js";
import type { ZoneExtents } from "../../imaging/regions/zones.js";
import { type VesselSums, vesselMeasures } from "../../imaging/vessels/regions.js";
import { VESSEL_METRICS } from "./vessel-metrics.js";

/** What one vessel stain of one scan has in each zone, and how far the objects of other stains lie from it. */
export interface VesselSumsFile {
  readonly stain: string;
  readonly sums: VesselSums;
  readonly objects: readonly { readonly stain: string; readonly count: number[]; readonly distance: number[] }[];
}

/** A column of a regional table. */
export type VesselColumn = readonly [name: string, of: (row: RegionRow) => number];

/** The measures of each vessel stain, then the mean distance of each stain's objects to the first. */
export function vesselColumns(files: readonly VesselSumsFile[], extents: ZoneExtents): VesselColumn[] {
  return [
    ...files.flatMap(({ stain, sums }) =>
      VESSEL_METRICS.map(
        (metric): VesselColumn => [`${stain}+${metric}`, (row) => vesselMeasures(row, sums, extents)[metric]],
      ),
    ),
    ...(files[0]?.objects ?? []).map(
      ({ stain, count, distance }): VesselColumn => [
        `${stain}+vesseldist`,
        (row) => totalOf(row, distance) / totalOf(row, count),
      ],
    ),
  ];
}
