// Compares two groups of animals in every region: by Welch's t-test (Welch, 1947), the Mann-Whitney U test (Mann and
// Whitney, 1947) or a linear model. The false discovery rate is controlled as in Benjamini and Hochberg (1995).
import { ModelContrast, type ModelDesign } from "./linear-model.js";
import { mannWhitney } from "./mann-whitney.js";
import { NO_TEST } from "./student.js";
import { type Comparison, compareGroups } from "./two-groups.js";

export type TestName = "welch" | "mannwhitney" | "model";

/** A plan says who is compared, and how. Animals are told by their place in a region's values. */
export interface ComparisonPlan {
  readonly test: TestName;
  readonly groups: readonly (readonly number[])[];
  /** Only the test `model` has a design, with a row for every animal. */
  readonly design?: ModelDesign;
}

/** The groups' sizes and means, and Cohen's d, are of the animals' own values whatever the test. */
export interface RegionResult extends Comparison {
  /** The adjustment is over the regions that have a test. */
  readonly q: number;
  readonly u?: number;
  readonly marginalMeans?: readonly number[];
}

/** Turns p-values into q-values. A NaN was not tested: it stays NaN and does not count. */
export function benjaminiHochberg(pValues: readonly number[]): number[] {
  const tested = [...pValues.keys()].filter((at) => !Number.isNaN(pValues[at])).sort((a, b) => pValues[a] - pValues[b]);
  const qValues = pValues.map(() => Number.NaN);
  let lowest = 1;
  for (let rank = tested.length; rank >= 1; rank--) {
    lowest = Math.min(lowest, (pValues[tested[rank - 1]] * tested.length) / rank);
    qValues[tested[rank - 1]] = lowest;
  }
  return qValues;
}

/** Tests one measure in every region. Each region has a value for each animal, NaN where it has none. */
export function compareRegions(plan: ComparisonPlan, regions: readonly (readonly number[])[]): RegionResult[] {
  const model = plan.design && new ModelContrast(plan.design);
  const results = regions.map((measures): Omit<RegionResult, "q"> => {
    const responses = model ? measures.map((measure) => model.response(measure)) : measures;
    const [first, second] = plan.groups.map((group) =>
      group.map((animal) => (Number.isFinite(responses[animal]) ? measures[animal] : Number.NaN)),
    );
    const { groups, d, ...welch } = compareGroups(first, second);
    if (plan.test === "mannwhitney") return { groups, d, ...mannWhitney(first, second) };
    if (!model) return { groups, d, ...welch };
    return { groups, d, ...(welch.untested === "few" ? { ...NO_TEST, untested: "few" } : model.test(responses)) };
  });
  const qValues = benjaminiHochberg(results.map(({ p }) => p));
  return results.map((result, at) => ({ ...result, q: qValues[at] }));
}
