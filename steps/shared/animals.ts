import { readJson } from "../../imaging/io/tables/text.js";
import type { Quality } from "../../imaging/registration/quality.js";
import { summarise } from "../../imaging/statistics/two-groups.js";
import type { RegionTable } from "./region-table.js";

/** For each animal, the places of its scans among a job's inputs. */
export type Animals = readonly (readonly number[])[];

export function isFlagged(qualityFile: string): boolean {
  return (readJson(qualityFile) as Quality).poor;
}

/** What a table's `registration` column says. */
export function verdictOf(qualityFile: string): "poor" | "ok" {
  return isFlagged(qualityFile) ? "poor" : "ok";
}

/** A job is given each scan's registration quality when flagged scans are to be left out. */
export function withoutFlagged(animals: Animals, qualities?: readonly string[]): Animals {
  return qualities ? animals.map((scans) => scans.filter((scan) => !isFlagged(qualities[scan]))) : animals;
}

/** For each region, each animal's value. An animal's scans are averaged: they are not independent. */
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
