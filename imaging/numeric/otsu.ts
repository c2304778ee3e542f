// Otsu's thresholds for any number of classes, found exactly by dynamic programming.

import type { Histogram } from "./histogram.js";

/** What the bins from `first` up to `end` add, as one class, to the variance between classes. */
type ClassScore = (first: number, end: number) => number;

function classScore({ values, counts }: Histogram): ClassScore {
  const weights = new Float64Array(values.length + 1);
  const moments = new Float64Array(values.length + 1);
  let total = 0;
  for (const [bin, count] of counts.entries()) {
    weights[bin + 1] = weights[bin] + count;
    total += count * values[bin];
  }
  // Measured from the mean, the scores are small enough for a sparse bright class to tell against rounding.
  const mean = total / weights[values.length];
  for (const [bin, count] of counts.entries()) moments[bin + 1] = moments[bin] + count * (values[bin] - mean);
  return (first, end) => (moments[end] - moments[first]) ** 2 / (weights[end] - weights[first]);
}

/**
 * Given the best score of each prefix of the bins in `earlier` classes, finds it for one class more, with where that
 * class starts. The start never moves left as the prefix grows, so halving the range takes n log n steps.
 */
function addClass(best: Float64Array, earlier: number, score: ClassScore): { best: Float64Array; starts: Int32Array } {
  const next = new Float64Array(best.length).fill(Number.NEGATIVE_INFINITY);
  const starts = new Int32Array(best.length);
  const solve = (low: number, high: number, firstStart: number, lastStart: number): void => {
    if (low > high) return;
    const end = (low + high) >> 1;
    for (let start = firstStart; start <= Math.min(lastStart, end - 1); start++) {
      const total = best[start] + score(start, end);
      if (total > next[end]) [next[end], starts[end]] = [total, start];
    }
    solve(low, end - 1, firstStart, starts[end]);
    solve(end + 1, high, starts[end], lastStart);
  };
  solve(earlier + 1, best.length - 1, earlier, best.length - 1);
  return { best: next, starts };
}

/**
 * The `classes` − 1 thresholds that maximise the variance between classes (Otsu 1979), exactly.
 * Each is the highest value of the class below it. With fewer distinct values than classes, each value is a class and
 * the lowest threshold is repeated; a constant image has nothing above its thresholds.
 */
export function otsuThresholds(histogram: Histogram, classes: number): number[] {
  const { values } = histogram;
  const score = classScore(histogram);
  let best: Float64Array = Float64Array.from({ length: values.length + 1 }, (_, end) => score(0, end));
  const startsByClass: Int32Array[] = [];
  for (let earlier = 1; earlier < Math.min(classes, values.length); earlier++) {
    const added = addClass(best, earlier, score);
    best = added.best;
    startsByClass.unshift(added.starts);
  }
  const thresholds: number[] = [];
  let end = values.length;
  for (const starts of startsByClass) {
    end = starts[end];
    thresholds.unshift(values[end - 1]);
  }
  while (thresholds.length < classes - 1) thresholds.unshift(values[0] ?? 0);
  return thresholds;
}
