// Chooses the foreground's thresholds from a histogram. The background is taken to be normal, and its mean and standard
// deviation are estimated from three of its quantiles.

import { CumulativeHistogram, type Histogram } from "../numeric/histogram.js";
import { otsuThresholds } from "../numeric/otsu.js";

/** Three quantiles of the background, each with its z-score. The middle one is the anchor. */
type NormalQuantiles = readonly (readonly [quantile: number, z: number])[];

/** These quantiles are background in a scan, of which labelled neurons fill less than a tenth. */
const UPPER_QUANTILES: NormalQuantiles = [
  [0.8, 0.8416],
  [0.9, 1.2816],
  [0.95, 1.6449],
];
/** These quantiles serve for a close crop, of which neurons may fill more. */
const MIDDLE_QUANTILES: NormalQuantiles = [
  [0.3, -0.5244],
  [0.5, 0],
  [0.6, 0.2533],
];
/** Normal noise exceeds this z-score in one voxel of 100,000. */
const NOISE_Z = 4.26;
/** This quantile of the foreground is still a neurite's voxel, even where most of the foreground is bright somas. */
const NEURITE_QUANTILE = 0.25;

export interface Thresholds {
  /** The foreground is what lies above this. */
  readonly threshold: number;
  /** The intensity of plain tissue. */
  readonly background: number;
  /**
   * If this is given, a voxel is traced only if it is above this when smoothed, and passes the local contrast filter.
   */
  readonly least?: number;
}

/** Estimates the noise from the background's upper quantiles, which are tissue even where much of the scan is empty. */
function estimateNoise(
  cumulative: CumulativeHistogram,
  quantiles: NormalQuantiles = UPPER_QUANTILES,
): { background: number; ceiling: number } {
  const [low, anchor, high] = quantiles.map(([quantile, z]) => ({
    value: cumulative.smoothValueAt(quantile * cumulative.total),
    z,
  }));
  // One of the two spans may reach down to the empty space or up into the neurons, and is then the steeper.
  const deviation = Math.min(...[low, high].map(({ value, z }) => (value - anchor.value) / (z - anchor.z)));
  const background = anchor.value - anchor.z * deviation;
  const ceiling = background + NOISE_Z * deviation;
  // If nothing lies above the ceiling, the spread that was measured is that of the neurons.
  return quantiles === UPPER_QUANTILES && cumulative.countUpTo(ceiling) === cumulative.total
    ? estimateNoise(cumulative, MIDDLE_QUANTILES)
    : { background, ceiling };
}

/** Leaves at most `percent` of the voxels above the threshold, unless the brightest value alone has more. */
export function percentileThresholds(histogram: Histogram, percent: number): Thresholds {
  const cumulative = new CumulativeHistogram(histogram);
  const threshold = Math.min(
    cumulative.valueAt(cumulative.total * (1 - percent / 100)),
    histogram.values.at(-2) ?? Number.POSITIVE_INFINITY,
  );
  return { threshold, background: Math.min(threshold, estimateNoise(cumulative).background) };
}

/** The lowest threshold that is at least halfway from the background to a dim voxel among those above it. */
function halfMaximumThreshold(cumulative: CumulativeHistogram, background: number, from: number): number {
  for (let threshold = from; ; ) {
    const below = cumulative.countUpTo(threshold);
    const halfway = (background + cumulative.valueAt(below + NEURITE_QUANTILE * (cumulative.total - below))) / 2;
    if (halfway <= threshold) return threshold;
    threshold = halfway;
  }
}

/**
 * Chooses thresholds above the noise, and above the faint glow far round bright neurites where there is little noise.
 */
export function automaticThresholds(histogram: Histogram): Thresholds {
  const { values, counts } = histogram;
  if (values.length <= 2) return { threshold: values[0] ?? 0, background: values[0] ?? 0 };
  const cumulative = new CumulativeHistogram(histogram);
  const { background, ceiling } = estimateNoise(cumulative);
  const first = values.findIndex((value) => value > ceiling);
  if (first < 0) return { threshold: ceiling, background };
  const [bright] = otsuThresholds({ values: values.slice(first), counts: counts.slice(first) }, 2);
  // The first bound alone would lose dim neurites beside a few very bright somas, and the second alone those of a
  // saturated image.
  const glow = Math.min((bright - background) / 4, halfMaximumThreshold(cumulative, background, ceiling) - background);
  const noise = ceiling - background;
  return {
    background,
    threshold: background + Math.max(noise, glow / 2),
    least: background + Math.max(noise / 2, glow),
  };
}
