import type { ColumnNote, ColumnNotes } from "../../config/columns.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { readRegionTable } from "../../imaging/regions/region-table.js";
import type { ContrastRecord } from "../../imaging/report/content/summaries.js";
import type { TestName } from "../../imaging/statistics/regional.js";
import { CONFIDENCE } from "../../imaging/statistics/student.js";
import type { StepJob } from "../../runner/index.js";
import { isFlagged } from "../shared/animals.js";
import type { Untested } from "./compare-groups.js";

/** What the sidecar of a table of statistics says, beside a note on each column. */
export interface GroupStatsSidecar extends ContrastRecord {
  readonly ConfidenceLevel: number;
  readonly Untested: Untested;
}

/** The text follows the name of a contrast, as in ", sex F". */
export function stratumOf({ Contrast: { Within } }: GroupStatsSidecar): string {
  return Object.entries(Within)
    .map(([column, level]) => `, ${column} ${level}`)
    .join("");
}

interface Params {
  readonly scans: readonly { readonly name: string; readonly subject: string }[];
  readonly groups: readonly { readonly level: string; readonly subjects: readonly string[] }[];
  readonly about: Pick<GroupStatsSidecar, "Contrast" | "Test" | "Model" | "Where">;
  readonly excludesFlagged: boolean;
  readonly notes: ColumnNotes;
}

type Job = StepJob<
  /** Each stain has a table, and each compared scan its registration's quality. */
  { tables: string[]; untested: string[]; qualities: string[] },
  { table: string; sidecar: string },
  Params
>;

const METHODS: Readonly<Record<TestName, string>> = {
  welch: "Welch's two-sided t-test",
  mannwhitney: "the two-sided Mann-Whitney U test",
  model: "a two-sided t-test of the estimated marginal means of a linear model",
};

/** The longest name wins, since one name may start another: `length` and `length_density`, `pval` and `pval_fdr`. */
function nameStarting(text: string, names: readonly string[]): string | undefined {
  return names.filter((name) => `${text}_`.startsWith(`${name}_`)).sort((a, b) => b.length - a.length)[0];
}

function noteOn(column: string, measures: readonly string[], notes: ColumnNotes): ColumnNote {
  const measure = nameStarting(column, measures);
  return notes[nameStarting(column.slice(measure ? measure.length + 1 : 0), Object.keys(notes)) as string];
}

function describe({ input, params }: Job): GroupStatsSidecar {
  const poor = params.scans.filter((_, at) => isFlagged(input.qualities[at]));
  const used = params.scans.filter((scan) => !(params.excludesFlagged && poor.includes(scan)));
  const untested: Untested = Object.assign({}, ...input.untested.map((path) => readJson(path)));
  return {
    ...params.about,
    Method: METHODS[params.about.Test],
    ConfidenceLevel: CONFIDENCE,
    Measures: Object.keys(untested),
    Groups: params.groups.map(({ level, subjects }) => ({
      Level: level,
      Subjects: subjects.filter((id) => used.some(({ subject }) => subject === id)),
    })),
    Scans: used.map(({ name }) => name),
    PoorRegistrations: { Scans: poor.map(({ name }) => name), Excluded: params.excludesFlagged },
    Untested: untested,
  };
}

/** Puts the stains' statistics side by side. */
export default async function groupStats(job: Job): Promise<void> {
  const { input, output, params, warn } = job;
  const tables = input.tables.map(readRegionTable);
  const sidecar = describe(job);
  const { Scans: poor, Excluded: areExcluded } = sidecar.PoorRegistrations;
  const sizes = sidecar.Groups.map(({ Level }) => `n_${Level}`);
  const columns = [...tables.flatMap(({ measures }) => measures), "poor_registrations", ...sizes];
  const rows = [...tables[0].names].map(([index, name]) => [
    index,
    name,
    ...tables.flatMap((table) => table.measures.map((measure) => table.column(measure).get(index))),
    areExcluded ? 0 : poor.length,
    ...sidecar.Groups.map(({ Subjects }) => Subjects.length),
  ]);
  writeTsv(output.table, ["index", "name", ...columns], rows);
  const notes = columns.map((column) => [
    column,
    sizes.includes(column) ? params.notes.animals : noteOn(column, sidecar.Measures, params.notes),
  ]);
  writeJson(output.sidecar, { ...sidecar, ...Object.fromEntries(notes) });
  if (poor.length === 0) return;
  const flagged = `${poor.length} scan(s) with a poor registration: ${poor.join(", ")}.`;
  warn(
    areExcluded
      ? `The comparison leaves out ${flagged}`
      : `The comparison includes ${flagged} Mend them, or leave them out with --group-stats-exclude-flagged.`,
  );
}
