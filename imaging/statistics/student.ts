import tCdf from "@stdlib/stats-base-dists-t-cdf";

export const CONFIDENCE = 0.95;

/** These are the reasons why a region can have no test. */
export const UNTESTED = {
  few: "a group has fewer than two animals with a value",
  constant: "the values do not vary",
  confounded: "the design is rank-deficient, so the model cannot tell the groups' difference from its other terms",
  saturated: "the model has as many parameters as there are animals",
} as const;

/** A test is two-sided, of the first group minus the second. What is undefined is NaN. */
export interface Test {
  readonly estimate: number;
  /** These bound the estimate's confidence interval. */
  readonly low: number;
  readonly high: number;
  readonly t: number;
  readonly freedom: number;
  readonly p: number;
  readonly untested?: keyof typeof UNTESTED;
}

const { NaN: NONE } = Number;
export const NO_TEST: Test = { estimate: NONE, low: NONE, high: NONE, t: NONE, freedom: NONE, p: NONE };

/**
 * Finds the t whose two-sided p is 1 − CONFIDENCE by the secant method, in a few steps as the tail is nearly straight
 * on log scales. The quantile of @stdlib differs in the last digit, which would change the intervals in the tables.
 */
function criticalT(freedom: number): number {
  const excess = (logT: number): number => Math.log((2 * tCdf(-Math.exp(logT), freedom)) / (1 - CONFIDENCE));
  let [earlier, latest] = [Math.log(1.9), Math.log(2 + 3 / freedom)];
  let earlierExcess = excess(earlier);
  for (let round = 0; round < 50 && Math.abs(latest - earlier) > 1e-11; round++) {
    const latestExcess = excess(latest);
    const step = (latestExcess * (latest - earlier)) / (latestExcess - earlierExcess);
    [earlier, earlierExcess, latest] = [latest, latestExcess, latest - step];
  }
  return Math.exp(latest);
}

export function studentTest(estimate: number, error: number, freedom: number): Test {
  if (!(error > 0)) return { ...NO_TEST, estimate, untested: "constant" };
  const [t, margin] = [estimate / error, criticalT(freedom) * error];
  return { estimate, low: estimate - margin, high: estimate + margin, t, freedom, p: 2 * tCdf(-Math.abs(t), freedom) };
}
