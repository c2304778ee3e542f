// Stains, pairs of stains and vessels all go through the same chain of group rules, each into files of its own.
import { columnNotes } from "../../config/columns.js";
import { MAPPED_STATISTICS } from "../../steps/shared/metrics.js";
import { FILES } from "../files.js";
import type { FileName, Place, Table } from "./file-name.js";
import type { CohortUnit } from "./groups.js";
import { SIZES } from "./sizes.js";
import type { DeclaredRule, Per } from "./stage.js";
import type { Params } from "./step-types.js";

/** The template's own grid, and three that are each twice as coarse. */
const POOLED_LEVELS: readonly string[] = ["0", "1", "2", "3"];

type Measures = Params<"group/compare-groups">["measures"];

interface Link<Output> {
  readonly name: string;
  readonly description: string;
  readonly output: Output;
  readonly revision?: number;
  /** It has a job for each of these units, in place of the family's. */
  readonly per?: Per<CohortUnit>;
}

export interface Family {
  readonly per: Per<CohortUnit>;
  /** The columns that are tested. A list is the same for all units. */
  readonly measures: Measures | ((cohort: CohortUnit) => Measures);
  /** Stacks each scan's regional table `of`, in which `stains` have columns. */
  readonly stack?: Link<Table> & { readonly of: FileName; readonly stains: (cohort: CohortUnit) => string[] };
  /** Tests the measures in each scan's regional table `of`. */
  readonly compare: Link<Table> & { readonly of: FileName };
  /** Says how the tests were made, and joins those of several `parts`. */
  readonly describe: Link<Table> & { readonly parts?: (cohort: CohortUnit) => readonly Place[] };
  /** Paints each statistic of each of the `metrics` onto the atlas. */
  readonly paint?: Link<FileName> & { readonly metrics: readonly string[] };
  /** Stacks each scan's list of objects `of`. */
  readonly pool?: Link<Table> & { readonly of: Table };
  /** Adds up maps of counts. */
  readonly count?: Link<FileName> & { readonly of: (cohort: CohortUnit) => string[] };
}

function testParams(cohort: CohortUnit, measures: Measures): Params<"group/compare-groups"> {
  const { contrast } = cohort;
  const { subjects, test, design } = contrast;
  const groups = contrast.groups.map((group) => ({
    level: group.level,
    members: group.subjects.map((subject) => subjects.indexOf(subject)),
  }));
  return { measures, animals: cohort.animals(contrast), groups, test, design };
}

function descriptionParams(cohort: CohortUnit): Params<"group/group-stats"> {
  const { column, groups, within, test, design } = cohort.contrast;
  const { where, excludesFlagged } = cohort.study.config.statistics;
  const stratum = Object.fromEntries(within.map(({ column, level }) => [column, level]));
  const contrast = { Column: column, First: groups[0].level, Second: groups[1].level, Within: stratum };
  return {
    scans: cohort.compared.members.map(({ scan }) => ({ name: scan.wildcards.scan, subject: scan.subject })),
    groups,
    about: { Contrast: contrast, Test: test, Model: design?.formula, Where: where?.value },
    excludesFlagged,
    notes: columnNotes("statistics"),
  };
}

function paintedColumns(measures: Measures): { columns: string[] } {
  return { columns: measures.flatMap(({ name }) => Object.values(MAPPED_STATISTICS).map((end) => `${name}_${end}`)) };
}

function named({ name, description, revision }: Link<unknown>): Omit<Link<unknown>, "output" | "per"> {
  return { name, description, revision };
}

export function groupRules({ per, measures, stack, compare, describe, paint, pool, count }: Family): DeclaredRule[] {
  const rules = [
    stack &&
      (stack.per ?? per)({
        ...named(stack),
        step: "group/all-subjects",
        input: ({ members }) => ({ tables: stack.of.ofEach(members) }),
        output: stack.output,
        params: (cohort) => ({ stains: stack.stains(cohort), about: cohort.about, notes: columnNotes("regions") }),
      }),
    (compare.per ?? per)({
      ...named(compare),
      step: "group/compare-groups",
      input: ({ members, flags }) => ({ tables: compare.of.ofEach(members), qualities: flags }),
      output: { table: compare.output.table, untested: compare.output.sidecar },
      params: (cohort) => testParams(cohort, typeof measures === "function" ? measures(cohort) : measures),
    }),
    (describe.per ?? per)({
      ...named(describe),
      step: "group/group-stats",
      input: (cohort) => {
        const parts = describe.parts?.(cohort) ?? [cohort];
        return {
          tables: compare.output.table.ofEach(parts),
          untested: compare.output.sidecar.ofEach(parts),
          qualities: FILES.registrationQuality.ofEach(cohort.compared.members),
        };
      },
      output: describe.output,
      params: descriptionParams,
    }),
    paint &&
      (paint.per ?? per)({
        ...named(paint),
        step: "shared/paint-regions",
        input: { table: compare.output.table, dseg: FILES.atlasLabels },
        output: { maps: paint.output.each({ metric: paint.metrics, statistic: Object.keys(MAPPED_STATISTICS) }) },
        params:
          typeof measures === "function" ? (cohort) => paintedColumns(measures(cohort)) : paintedColumns(measures),
        size: SIZES.smallImages,
      }),
    pool &&
      (pool.per ?? per)({
        ...named(pool),
        step: "group/pool-objects",
        input: ({ members }) => ({ tables: pool.of.table.ofEach(members), sidecars: pool.of.sidecar.ofEach(members) }),
        output: pool.output,
        params: ({ about }) => ({ about }),
      }),
    count &&
      (count.per ?? per)({
        ...named(count),
        step: "group/pool-counts",
        input: (cohort) => ({ counts: count.of(cohort) }),
        output: { levels: count.output.each({ pooledlevel: POOLED_LEVELS }) },
        size: SIZES.smallImages,
      }),
  ];
  return rules.filter((rule) => rule !== undefined);
}
