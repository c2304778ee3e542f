import { voxelVolumeOf } from "../core/geometry/grid.js";
import { readParquet } from "../io/tables/parquet-read.js";
import type { Labels } from "../regions/labels.js";
import { labelsAt } from "../regions/points.js";
import { coverageOf, type RegionRow, totalOf } from "../regions/summaries.js";
import { sumByZone, type ZoneExtents } from "../regions/zones.js";
import type { GraphFiles, NodeRows, SegmentRows } from "./tables.js";

export interface VesselMeasures {
  readonly volume: number;
  readonly volume_fraction: number;
  readonly length: number;
  readonly length_density: number;
  readonly branch_points: number;
  readonly branch_density: number;
  readonly mean_radius: number;
}

/** The sums of each zone, in mm and mm³ of the scan. */
export type VesselSums = Readonly<
  Record<"volume" | "vesselVolume" | "length" | "radiusTimesLength" | "branchPoints", readonly number[]>
>;

/**
 * Sums the vessels by zone. `percents` is the field fraction on the grid of `zones`. An edge belongs to the zone of its
 * middle.
 */
export async function sumVessels(
  zones: Labels,
  count: number,
  percents: Float32Array,
  files: Pick<GraphFiles, "nodes" | "graph">,
): Promise<VesselSums> {
  const [length, radiusTimesLength, branchPoints] = [0, 1, 2].map(() => new Array<number>(count).fill(0));
  for await (const { x, y, z, branch_point } of readParquet<NodeRows>(files.nodes)) {
    for (const [node, zone] of labelsAt(zones, [x, y, z]).entries()) branchPoints[zone] += branch_point[node];
  }
  for await (const rows of readParquet<SegmentRows>(files.graph)) {
    const [x, y, z, radius] = (["x", "y", "z", "radius"] as const).map((name) => {
      const others = rows[`dst_${name}`];
      return rows[`src_${name}`].map((value, edge) => (value + others[edge]) / 2);
    });
    for (const [edge, zone] of labelsAt(zones, [x, y, z]).entries()) {
      length[zone] += rows.edge_length[edge];
      radiusTimesLength[zone] += radius[edge] * rows.edge_length[edge];
    }
  }
  const vesselVolume = sumByZone(zones, count, percents).map((sum) => (sum / 100) * voxelVolumeOf(zones));
  return { volume: sumByZone(zones, count), vesselVolume, length, radiusTimesLength, branchPoints };
}

/** A region that the scan lacks has no measures, and one without vessels has no radius. */
export function vesselMeasures(row: RegionRow, sums: VesselSums, extents: ZoneExtents): VesselMeasures {
  const total = (values: readonly number[]): number =>
    coverageOf(row, extents) === 0 ? Number.NaN : totalOf(row, values);
  const [volume, length, branchPoints] = [sums.volume, sums.length, sums.branchPoints].map(total);
  return {
    volume,
    volume_fraction: total(sums.vesselVolume) / volume,
    length,
    length_density: length / volume,
    branch_points: branchPoints,
    branch_density: branchPoints / volume,
    mean_radius: total(sums.radiusTimesLength) / length,
  };
}
