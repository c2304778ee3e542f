import erfc from "@stdlib/math-base-special-erfc";
import { medianOfSorted } from "../numeric/quantiles.js";
import { CONFIDENCE, NO_TEST, type Test } from "./student.js";

export interface RankTest extends Test {
  /** U counts the pairs of animals in which the first group's is higher. A tie counts half. */
  readonly u: number;
}

/** If both groups have more animals than this, U is taken as normal, as scipy takes it. */
const MOST_FOR_EXACT = 8;
const NORMAL_CRITICAL = 1.959963984540054;

const distributions = new Map<string, number[]>();

/** Gives the chance of each U or less, if nothing is tied. Its counts are those of a Gaussian binomial coefficient. */
function exactDistribution(m: number, n: number): number[] {
  const known = distributions.get(`${m} ${n}`);
  if (known) return known;
  const counts = new Array<bigint>(m * n + 1).fill(0n).fill(1n, 0, 1);
  for (let step = 1; step <= Math.min(m, n); step++) {
    const lag = Math.max(m, n) + step;
    for (let u = m * n; u >= lag; u--) counts[u] -= counts[u - lag];
    for (let u = step; u <= m * n; u++) counts[u] += counts[u - step];
  }
  for (let u = 1; u <= m * n; u++) counts[u] += counts[u - 1];
  const chances = counts.map((count) => Number(count) / Number(counts[m * n]));
  distributions.set(`${m} ${n}`, chances);
  return chances;
}

function tieSum(values: readonly number[]): number {
  const sizes = new Map<number, number>();
  for (const value of values) sizes.set(value, (sizes.get(value) ?? 0) + 1);
  return [...sizes.values()].reduce((sum, size) => sum + size ** 3 - size, 0);
}

/**
 * Counts the sorted differences beyond each end of the interval. It is negative if the groups are too small for one.
 */
function trimmedCount(m: number, n: number): number {
  if (Math.min(m, n) <= MOST_FOR_EXACT) {
    return exactDistribution(m, n).findLastIndex((chance) => 2 * chance < 1 - CONFIDENCE - 1e-12);
  }
  return Math.floor((m * n - 1) / 2 - NORMAL_CRITICAL * Math.sqrt((m * n * (m + n + 1)) / 12));
}

/** The estimate is Hodges and Lehmann's shift, and `t` is U in standard deviations from its mean. Leaves NaN out. */
export function mannWhitney(first: readonly number[], second: readonly number[]): RankTest {
  const [a, b] = [first, second].map((values) => values.filter(Number.isFinite));
  const [m, n] = [a.length, b.length];
  if (Math.min(m, n) < 2) return { ...NO_TEST, u: Number.NaN, untested: "few" };
  const differences = Float64Array.from(a.flatMap((one) => b.map((other) => one - other))).sort();
  const u = differences.reduce((sum, difference) => sum + (Math.sign(difference) + 1) / 2, 0);
  const estimate = medianOfSorted(differences);
  const ties = tieSum([...a, ...b]);
  const deviation = Math.sqrt(((m * n) / 12) * (m + n + 1 - ties / ((m + n) * (m + n - 1))));
  if (!(deviation > 0)) return { ...NO_TEST, u, estimate, untested: "constant" };
  const excess = u - (m * n) / 2;
  const p =
    ties === 0 && Math.min(m, n) <= MOST_FOR_EXACT
      ? 2 * exactDistribution(m, n)[Math.min(u, m * n - u)]
      : erfc((Math.abs(excess) - 0.5) / deviation / Math.SQRT2);
  const trimmed = trimmedCount(m, n);
  const interval = trimmed < 0 ? {} : { low: differences[trimmed], high: differences[m * n - 1 - trimmed] };
  return { ...NO_TEST, ...interval, u, estimate, t: excess / deviation, p: Math.min(1, p) };
}
