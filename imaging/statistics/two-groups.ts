import { NO_TEST, studentTest, type Test } from "./student.js";

interface Summary {
  readonly n: number;
  readonly mean: number;
  readonly variance: number;
}

export interface Comparison extends Test {
  readonly groups: readonly [Summary, Summary];
  /** Cohen's d uses the pooled standard deviation. */
  readonly d: number;
}

/** Leaves missing values out. */
export function summarise(values: readonly number[]): Summary {
  const present = values.filter(Number.isFinite);
  const n = present.length;
  // The sums are taken from the first value, so that equal values have a variance of exactly 0.
  const shift = present.reduce((sum, value) => sum + (value - present[0]), 0) / n;
  const squares = present.reduce((sum, value) => sum + (value - present[0] - shift) ** 2, 0);
  return { n, mean: present[0] + shift, variance: n > 1 ? squares / (n - 1) : Number.NaN };
}

/** Makes Welch's test. There is none when a group has fewer than two values, or when neither varies. */
export function compareGroups(first: readonly number[], second: readonly number[]): Comparison {
  const [a, b] = [summarise(first), summarise(second)];
  const estimate = a.mean - b.mean;
  if (Math.min(a.n, b.n) < 2) return { ...NO_TEST, estimate, untested: "few", groups: [a, b], d: Number.NaN };
  const [errorA, errorB] = [a.variance / a.n, b.variance / b.n];
  const freedom = (errorA + errorB) ** 2 / (errorA ** 2 / (a.n - 1) + errorB ** 2 / (b.n - 1));
  const pooled = ((a.n - 1) * a.variance + (b.n - 1) * b.variance) / (a.n + b.n - 2);
  const d = pooled > 0 ? estimate / Math.sqrt(pooled) : Number.NaN;
  return { ...studentTest(estimate, Math.sqrt(errorA + errorB), freedom), groups: [a, b], d };
}
