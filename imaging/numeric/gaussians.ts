import type { Histogram } from "./histogram.js";
import { histogramMoments } from "./histogram.js";
import type { Component } from "./mixture.js";
import { otsuThresholds } from "./otsu.js";

const MAX_ROUNDS = 1000;
/** No mean or deviation moves by more than this share of the deviation in a round. */
const TOLERANCE = 1e-6;
const MOST_BINS = 4096;

/** Neighbouring bins as one, at their mean, so that a round's cost is bounded. */
function coarsened({ values, counts }: Histogram): Histogram {
  const step = Math.ceil(values.length / MOST_BINS);
  const groups = Array.from({ length: Math.ceil(values.length / step) }, (_, at) =>
    histogramMoments({
      values: values.slice(at * step, (at + 1) * step),
      counts: counts.slice(at * step, (at + 1) * step),
    }),
  );
  return { values: groups.map(({ mean }) => mean), counts: groups.map(({ voxels }) => voxels) };
}

function improved(mixture: readonly Component[], { values, counts }: Histogram, leastVariance: number): Component[] {
  const scales = mixture.map(({ weight, variance }) => Math.log(weight) - Math.log(variance) / 2);
  const [shares, masses, firsts, seconds] = [0, 1, 2, 3].map(() => new Float64Array(mixture.length));
  let voxels = 0;
  for (let bin = 0; bin < values.length; bin++) {
    // Logarithms first, as the far tail lies too many deviations out for any density.
    let [best, total] = [Number.NEGATIVE_INFINITY, 0];
    for (let at = 0; at < mixture.length; at++) {
      shares[at] = scales[at] - (values[bin] - mixture[at].mean) ** 2 / (2 * mixture[at].variance);
      best = Math.max(best, shares[at]);
    }
    for (let at = 0; at < mixture.length; at++) {
      shares[at] = Math.exp(shares[at] - best);
      total += shares[at];
    }
    for (let at = 0; at < mixture.length; at++) {
      const [mass, offset] = [(counts[bin] * shares[at]) / total, values[bin] - mixture[at].mean];
      masses[at] += mass;
      firsts[at] += mass * offset;
      seconds[at] += mass * offset * offset;
    }
    voxels += counts[bin];
  }
  return mixture.map((component, at) => {
    if (masses[at] === 0) return { ...component, weight: 0 };
    const shift = firsts[at] / masses[at];
    const variance = Math.max(leastVariance, seconds[at] / masses[at] - shift * shift);
    return { weight: masses[at] / voxels, mean: component.mean + shift, variance };
  });
}

/**
 * Fits Gaussians to the weighted bins of a histogram of two or more values, dimmest first. Expectation maximisation
 * starts from Otsu's classes, which are the best k-means, and runs until it settles. Nothing is drawn at random.
 */
export function fitGaussians(fine: Histogram, count: number): Component[] {
  const histogram = coarsened(fine);
  const all = histogramMoments(histogram);
  const leastVariance = 1e-12 * all.variance;
  const bounds = [-Infinity, ...otsuThresholds(histogram, count), Infinity];
  let mixture = bounds
    .slice(1)
    .map((high, at) => histogramMoments(histogram, bounds[at], high))
    .filter(({ voxels }) => voxels > 0)
    .map(
      ({ voxels, mean, variance }): Component => ({
        weight: voxels / all.voxels,
        mean,
        variance: Math.max(leastVariance, variance),
      }),
    );
  for (let round = 0, hasSettled = false; round < MAX_ROUNDS && !hasSettled; round++) {
    const before = mixture;
    mixture = improved(before, histogram, leastVariance);
    hasSettled = mixture.every(({ mean, variance }, at) => {
      const moved = Math.abs(mean - before[at].mean) + Math.abs(Math.sqrt(variance) - Math.sqrt(before[at].variance));
      return moved <= TOLERANCE * Math.sqrt(variance);
    });
  }
  return mixture.filter(({ weight }) => weight > 0).sort((a, b) => a.mean - b.mean);
}
