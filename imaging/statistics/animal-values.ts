import type { RegionTable } from "../regions/region-table.js";
import { summarise } from "./two-groups.js";

/** Each animal is a list of its scans' places among the tables. */
export type Animals = readonly (readonly number[])[];

/** Gives each animal's value in each region. An animal's scans are averaged, as they are not independent. */
export function regionalValues(
  animals: Animals,
  tables: readonly RegionTable[],
  column: string,
  regions: readonly number[],
): number[][] {
  const columns = tables.map((table) => table.column(column));
  return regions.map((region) =>
    animals.map((scans) => summarise(scans.map((scan) => columns[scan].get(region) ?? Number.NaN)).mean),
  );
}
