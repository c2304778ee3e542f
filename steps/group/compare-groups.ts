import { writeJson } from "../../imaging/io/tables/text.js";
import { writeTsv } from "../../imaging/io/tables/write-tsv.js";
import { OUTSIDE } from "../../imaging/regions/labels.js";
import { readRegionTable } from "../../imaging/regions/region-table.js";
import { type Animals, regionalValues } from "../../imaging/statistics/animal-values.js";
import type { ModelDesign } from "../../imaging/statistics/linear-model.js";
import { compareRegions, type RegionResult, type TestName } from "../../imaging/statistics/regional.js";
import { UNTESTED } from "../../imaging/statistics/student.js";
import type { StepJob } from "../../runner/index.js";
import { withoutFlagged } from "../shared/animals.js";

export type { ModelDesign, TestName };

interface Params {
  /** Each measure has a name in the result, and a column in the scans' tables. */
  readonly measures: readonly { readonly name: string; readonly column: string }[];
  readonly animals: Animals;
  /** `members` are places among `animals`. */
  readonly groups: readonly { readonly level: string; readonly members: readonly number[] }[];
  readonly test: TestName;
  readonly design?: ModelDesign;
}

/** The ids of regions that have no test are listed by measure, and then by reason. */
export type Untested = Record<string, Record<string, number[]>>;

type Job = StepJob<{ tables: string[]; qualities?: string[] }, { table: string; untested: string }, Params>;
type Statistic = readonly [suffix: string, of: (result: RegionResult) => number | undefined];

function statisticsOf({ groups, test }: Params): Statistic[] {
  const perGroup = (suffix: string, of: (result: RegionResult, side: number) => number | undefined): Statistic[] =>
    groups.map(({ level }, side) => [`${suffix}_${level}`, (result) => of(result, side)]);
  return [
    ["tstat", ({ t }) => t],
    ["pval", ({ p }) => p],
    ["pval_fdr", ({ q }) => q],
    ["cohensd", ({ d }) => d],
    ...perGroup("mean", (result, side) => result.groups[side].mean),
    ...perGroup("n", (result, side) => result.groups[side].n),
    ["estimate", ({ estimate }) => estimate],
    ["ci_low", ({ low }) => low],
    ["ci_high", ({ high }) => high],
    test === "mannwhitney" ? ["ustat", ({ u }) => u] : ["df", ({ freedom }) => freedom],
    ...(test === "model" ? perGroup("emmean", (result, side) => result.marginalMeans?.[side]) : []),
  ];
}

function untestedOf(results: readonly RegionResult[], regions: readonly number[]): Untested[string] {
  const byReason = Object.entries(UNTESTED).map(([key, reason]): [string, number[]] => [
    reason,
    regions.filter((_, row) => results[row].untested === key),
  ]);
  return Object.fromEntries(byReason.filter(([, ids]) => ids.length > 0));
}

/** Tests one stain's measures in every region. Each stain is a job of its own, so that editing another leaves it be. */
export default async function compareStain({ input, output, params, warn }: Job): Promise<void> {
  const tables = input.tables.map(readRegionTable);
  const animals = withoutFlagged(params.animals, input.qualities);
  const { names } = tables[0];
  const regions = [...names.keys()].filter((index) => index !== OUTSIDE);
  const plan = { ...params, groups: params.groups.map(({ members }) => members) };
  const results = params.measures.map(({ column }) =>
    compareRegions(plan, regionalValues(animals, tables, column, regions)),
  );
  const statistics = statisticsOf(params);
  writeTsv(
    output.table,
    ["index", "name", ...params.measures.flatMap(({ name }) => statistics.map(([suffix]) => `${name}_${suffix}`))],
    regions.map((index, row) => [
      index,
      names.get(index),
      ...results.flatMap((byRegion) => statistics.map(([, of]) => of(byRegion[row]))),
    ]),
  );
  const untested = params.measures.map(({ name }, at) => [name, untestedOf(results[at], regions)] as const);
  writeJson(output.untested, Object.fromEntries(untested));
  // That nothing was found in any animal is a result, and no fault of the design.
  if (results.flat().some(({ untested }) => untested === undefined || untested === "constant")) return;
  const [[measure, reasons]] = untested;
  const compared = params.groups.map(({ level }) => level).join(" and ");
  warn(`No region has a test of ${measure} between ${compared}: ${Object.keys(reasons).join("; or ")}.`);
}
