// Gaussian mixtures, fitted to histograms by expectation maximisation (EM; Dempster, Laird and Rubin 1977).

import type { Histogram } from "./histogram.js";
import { histogramMoments } from "./histogram.js";
import { otsuThresholds } from "./otsu.js";

/** One Gaussian of a mixture. */
export interface Gaussian {
  readonly weight: number;
  readonly mean: number;
  readonly variance: number;
}

const MAX_ROUNDS = 1000;
/** The fit has converged once no mean or deviation moves by more than this share of the deviation in a round. */
const TOLERANCE = 1e-6;
const MAX_BINS = 4096;
const SMOOTH_ROUNDS = 30;

/** Merges neighbouring bins at their mean, so that a round's cost is bounded. */
function coarsened({ values, counts }: Histogram): Histogram {
  const step = Math.ceil(values.length / MAX_BINS);
  const groups = Array.from({ length: Math.ceil(values.length / step) }, (_, at) =>
    histogramMoments({
      values: values.slice(at * step, (at + 1) * step),
      counts: counts.slice(at * step, (at + 1) * step),
    }),
  );
  return { values: groups.map(({ mean }) => mean), counts: groups.map(({ voxels }) => voxels) };
}

function emStep(mixture: readonly Gaussian[], { values, counts }: Histogram, minVariance: number): Gaussian[] {
  const scales = mixture.map(({ weight, variance }) => Math.log(weight) - Math.log(variance) / 2);
  const [shares, masses, firsts, seconds] = [0, 1, 2, 3].map(() => new Float64Array(mixture.length));
  let voxels = 0;
  for (let bin = 0; bin < values.length; bin++) {
    // Logarithms are compared, as the far tail lies too many deviations out for any density.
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
    const variance = Math.max(minVariance, seconds[at] / masses[at] - shift * shift);
    return { weight: masses[at] / voxels, mean: component.mean + shift, variance };
  });
}

/**
 * Fits Gaussians to the weighted bins of a histogram of two or more values, dimmest first. Expectation maximisation
 * starts from Otsu's classes, which are the best k-means, and runs until it settles. Nothing is drawn at random.
 */
export function fitGaussians(fine: Histogram, count: number): Gaussian[] {
  const histogram = coarsened(fine);
  const all = histogramMoments(histogram);
  const minVariance = 1e-12 * all.variance;
  const bounds = [-Infinity, ...otsuThresholds(histogram, count), Infinity];
  let mixture = bounds
    .slice(1)
    .map((high, at) => histogramMoments(histogram, bounds[at], high))
    .filter(({ voxels }) => voxels > 0)
    .map(
      ({ voxels, mean, variance }): Gaussian => ({
        weight: voxels / all.voxels,
        mean,
        variance: Math.max(minVariance, variance),
      }),
    );
  for (let round = 0, hasSettled = false; round < MAX_ROUNDS && !hasSettled; round++) {
    const before = mixture;
    mixture = emStep(before, histogram, minVariance);
    hasSettled = mixture.every(({ mean, variance }, at) => {
      const moved = Math.abs(mean - before[at].mean) + Math.abs(Math.sqrt(variance) - Math.sqrt(before[at].variance));
      return moved <= TOLERANCE * Math.sqrt(variance);
    });
  }
  return mixture.filter(({ weight }) => weight > 0).sort((a, b) => a.mean - b.mean);
}

function densityAt({ weight, mean, variance }: Gaussian, bin: number): number {
  return (weight * Math.exp((-0.5 * (bin - mean) ** 2) / variance)) / Math.sqrt(2 * Math.PI * variance);
}

/** Each component's share of a bin. */
export function responsibilitiesAt(mixture: readonly Gaussian[], bin: number): number[] {
  const densities = mixture.map((component) => densityAt(component, bin) + Number.MIN_VALUE);
  const total = densities.reduce((a, b) => a + b);
  return densities.map((density) => density / total);
}

/**
 * Fits Gaussians to the counts of bins 0, 1, 2 … as a soft classification of those bins. Unlike `fitGaussians`, it
 * starts from an even spread, keeps every class at least a bin wide, and stops after a fixed number of rounds.
 */
export function fitSmoothMixture(counts: readonly number[], count: number): Gaussian[] {
  const width = counts.length / count;
  const total = counts.reduce((a, b) => a + b);
  let mixture = Array.from({ length: count }, (_, at) => ({
    weight: 1 / count,
    mean: (at + 0.5) * width,
    variance: width ** 2 / 4,
  }));
  for (let round = 0; round < SMOOTH_ROUNDS; round++) {
    const responsibilities = Array.from(counts, (_, bin) => responsibilitiesAt(mixture, bin));
    mixture = mixture.map((_, at) => {
      const sum = (valueAt: (bin: number) => number): number =>
        counts.reduce((sofar, voxels, bin) => sofar + voxels * responsibilities[bin][at] * valueAt(bin), 0);
      const mass = sum(() => 1) + Number.EPSILON;
      const mean = sum((bin) => bin) / mass;
      // A bin's own width keeps a component from collapsing onto one value, such as the zeros of padding.
      return { weight: mass / total, mean, variance: sum((bin) => (bin - mean) ** 2) / mass + 1 };
    });
  }
  return mixture;
}
