import type { Histogram } from "../numeric/histogram.js";
import { CumulativeHistogram } from "../numeric/histogram.js";
import { otsuThresholds } from "../numeric/otsu.js";

/** A quantile of the background, and its place on a normal curve in deviations. The middle one of three is the anchor. */
type Slope = readonly (readonly [quantile: number, place: number])[];

/** Labelled neurons fill less than a tenth of a scan. */
const UPPER_SLOPE: Slope = [
  [0.8, 0.8416],
  [0.9, 1.2816],
  [0.95, 1.6449],
];
/** They may fill more of a close crop. */
const MIDDLE: Slope = [
  [0.3, -0.5244],
  [0.5, 0],
  [0.6, 0.2533],
];
/** Normal noise passes this in one voxel of 100,000. */
const NOISE_PLACE = 4.26;
/** Of the foreground: still a neurite's voxel where most of it is bright somas. */
const NEURITE_QUANTILE = 0.25;

export interface Levels {
  /** The foreground is what lies above this. */
  readonly threshold: number;
  /** The brightness of plain tissue. */
  readonly background: number;
  /** If given, only the part of the foreground that is above this when smoothed, and stands out locally, is traced. */
  readonly least?: number;
}

/** Read from the upper slope of the background, which is tissue even where much of the scan is empty. */
function noiseOf(ranks: CumulativeHistogram, slope: Slope = UPPER_SLOPE): { background: number; ceiling: number } {
  const [low, anchor, high] = slope.map(([quantile, place]) => ({
    value: ranks.smoothValueAt(quantile * ranks.total),
    place,
  }));
  // One of the two spans may reach down to the empty space or up into the neurons, and is then the steeper.
  const deviation = Math.min(...[low, high].map(({ value, place }) => (value - anchor.value) / (place - anchor.place)));
  const background = anchor.value - anchor.place * deviation;
  const ceiling = background + NOISE_PLACE * deviation;
  // With nothing above it, what was measured was the neurons' own spread.
  return slope === UPPER_SLOPE && ranks.countUpTo(ceiling) === ranks.total
    ? noiseOf(ranks, MIDDLE)
    : { background, ceiling };
}

/** At most `percent` of the voxels are above the threshold, unless the brightest value alone has more. */
export function levelsLeaving(histogram: Histogram, percent: number): Levels {
  const ranks = new CumulativeHistogram(histogram);
  const threshold = Math.min(
    ranks.valueAt(ranks.total * (1 - percent / 100)),
    histogram.values.at(-2) ?? Number.POSITIVE_INFINITY,
  );
  return { threshold, background: Math.min(threshold, noiseOf(ranks).background) };
}

/** The lowest level that is at least halfway from the background to a dim voxel among those above it. */
function halfOfDim(ranks: CumulativeHistogram, background: number, from: number): number {
  for (let level = from; ; ) {
    const below = ranks.countUpTo(level);
    const halfway = (background + ranks.valueAt(below + NEURITE_QUANTILE * (ranks.total - below))) / 2;
    if (halfway <= level) return level;
    level = halfway;
  }
}

/** Clear of the noise, and of the faint glow that lies far round bright neurites where there is little noise. */
export function automaticLevels(histogram: Histogram): Levels {
  const { values, counts } = histogram;
  if (values.length <= 2) return { threshold: values[0] ?? 0, background: values[0] ?? 0 };
  const ranks = new CumulativeHistogram(histogram);
  const { background, ceiling } = noiseOf(ranks);
  const first = values.findIndex((value) => value > ceiling);
  if (first < 0) return { threshold: ceiling, background };
  const [bright] = otsuThresholds({ values: values.slice(first), counts: counts.slice(first) }, 2);
  // The first would lose dim neurites beside a few very bright somas, and the second those of a saturated image.
  const glow = Math.min((bright - background) / 4, halfOfDim(ranks, background, ceiling) - background);
  const noise = ceiling - background;
  return {
    background,
    threshold: background + Math.max(noise, glow / 2),
    least: background + Math.max(noise / 2, glow),
  };
}
