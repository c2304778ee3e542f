import { readJson } from "../../imaging/io/tables/text.js";
import type { Quality } from "../../imaging/registration/quality.js";
import type { Animals } from "../../imaging/statistics/animal-values.js";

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
