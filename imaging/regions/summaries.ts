// Sums what was measured in each zone of an atlas into the rows of regional tables:
// counts, densities and field fractions.
import { InputError } from "../core/errors.js";
import type { Label } from "../io/tables/label-table.js";
import { OUTSIDE } from "./labels.js";
import { HEMISPHERES, type Hemisphere, type ZoneExtents, zoneOf } from "./zones.js";

/** A row of a regional table is the sum of its zones. */
export interface RegionRow {
  readonly index: number;
  readonly name: string;
  readonly hemisphere?: Hemisphere;
  readonly parent?: number;
  readonly zones: readonly number[];
}

/** Each list has a sum for each zone, of one stain of one scan. Volumes are mm³ of the scan. */
export interface ZoneSums {
  readonly count: readonly number[];
  readonly nvoxels: readonly number[];
  readonly volume: readonly number[];
  readonly positiveVolume: readonly number[];
}

export interface RegionMeasures {
  readonly count: number;
  readonly density: number;
  readonly fieldfrac: number;
  readonly volume: number;
  readonly nvoxels: number;
}

export const OUTSIDE_ROW: RegionRow = { index: OUTSIDE, name: "outside", zones: [OUTSIDE] };

/** Lists the outside, then each region with its own voxels. */
export function regionRows(regions: readonly Label[]): RegionRow[] {
  const zonesOf = (row: number): number[] => HEMISPHERES.map((side) => zoneOf(row, side));
  return [
    OUTSIDE_ROW,
    ...regions.map(({ index, name, parent }, row) => ({ index, name, parent, zones: zonesOf(row) })),
  ];
}

/** Makes a row for each side on which the atlas has the region. */
export function hemisphereRows(regions: readonly Label[], { whole }: ZoneExtents): RegionRow[] {
  const rows = regions.flatMap(({ index, name }, row) =>
    HEMISPHERES.map((hemisphere) => ({ index, name, hemisphere, zones: [zoneOf(row, hemisphere)] })),
  );
  return [OUTSIDE_ROW, ...rows.filter(({ zones: [zone] }) => whole[zone] > 0)];
}

/** Lists the regions that contain each region, the outermost first. A parent that the table lacks ends the chain. */
export function ancestorsOf(regions: readonly Label[], table: string): Label[][] {
  const byIndex = new Map(regions.map((region) => [region.index, region]));
  byIndex.delete(OUTSIDE);
  const parentOf = ({ index, parent = index }: Label): Label | undefined =>
    parent === index ? undefined : byIndex.get(parent);
  return regions.map((region) => {
    const chain = new Set([region]);
    for (let above = parentOf(region); above; above = parentOf(above)) {
      if (chain.has(above))
        throw new InputError(`${table}: region ${above.index} is its own ancestor. Correct its parent.`);
      chain.add(above);
    }
    return [...chain].slice(1).reverse();
  });
}

/** Makes a row for each region with everything beneath it. */
export function hierarchyRows(regions: readonly Label[], table: string): RegionRow[] {
  const [, ...plain] = regionRows(regions);
  const rows = new Map(plain.map((row) => [row.index, { ...row, zones: [] as number[] }]));
  for (const [at, ancestors] of ancestorsOf(regions, table).entries()) {
    for (const { index } of [...ancestors, regions[at]]) rows.get(index)?.zones.push(...plain[at].zones);
  }
  return [OUTSIDE_ROW, ...rows.values()];
}

export function totalOf({ zones }: RegionRow, values: readonly number[]): number {
  return zones.reduce((sum, zone) => sum + values[zone], 0);
}

/** Gives the share of the row's region that the scan holds, or NaN where the atlas has no voxel of it. */
export function coverageOf(row: RegionRow, { whole, held }: ZoneExtents): number {
  return totalOf(row, held) / totalOf(row, whole);
}

/** A region that the scan lacks has no measures, which is not the same as zero. */
export function measuresOf(row: RegionRow, sums: ZoneSums, extents: ZoneExtents): RegionMeasures {
  const total = (values: readonly number[]): number =>
    coverageOf(row, extents) === 0 ? Number.NaN : totalOf(row, values);
  const [count, volume] = [total(sums.count), total(sums.volume)];
  return {
    count,
    density: count / volume,
    fieldfrac: (100 * total(sums.positiveVolume)) / volume,
    volume,
    nvoxels: total(sums.nvoxels),
  };
}
