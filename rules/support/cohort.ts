import type { ModelDesign, TestName } from "../../steps/group/compare-groups.js";

export interface Group {
  /** File names have `treatment+control`, or within a stratum `treatment+control+sex-F`. */
  readonly label: string;
  /** Column names have this. */
  readonly level: string;
  readonly subjects: readonly string[];
}

/** Two groups to compare. Signs are the first minus the second. */
export interface Contrast {
  /** File names have `treatment+controlvsdrug`, or within a stratum `treatment+controlvsdrug+sex-F`. */
  readonly label: string;
  /** The column of participants.tsv that the groups are levels of. */
  readonly column: string;
  readonly groups: readonly Group[];
  /** The stratum that both groups lie in. */
  readonly within: readonly { readonly column: string; readonly level: string }[];
  readonly test: TestName;
  /** Every animal that the test uses: those of the groups, or all that the model is fitted to. */
  readonly subjects: readonly string[];
  /** The test `model` has a design, with a row for each of `subjects`. */
  readonly design?: ModelDesign;
}

/** What the group level knows of the animals. */
export interface Cohort {
  readonly columns: readonly string[];
  readonly rows: ReadonlyMap<string, readonly string[]>;
  /** The animals that pass group_stats_where. */
  readonly subjects: readonly string[];
  readonly contrasts: readonly Contrast[];
}
