import type { Histogram } from "../../numeric/histogram.js";
import { histogramMoments, histogramQuantile, viewedHistogram } from "../../numeric/histogram.js";
import { otsuThresholds } from "../../numeric/otsu.js";

// An automatic threshold finds something in any image. These tests say when that is only tissue or noise. They lean
// towards finding signal: one clearly bright voxel is enough.

/** Shares of the voxels, from the top, each with the deviations above a Gaussian's mean at which it starts. */
const RUNGS = [
  [0.75, -0.674],
  [0.3, 0.524],
  [0.15, 1.036],
  [0.07, 1.476],
  [0.02, 2.054],
  [0.004, 2.652],
];
/** From here on, the rungs lie in the brightest tissue, whatever background there is below it. */
const FIRST_BRIGHT_RUNG = 2;
const FEWEST_VOXELS_ON_A_RUNG = 50;
/** Room for the skew of photon noise. */
const TAIL_MARGIN = 1.5;
/** The share of the variance that two classes explain: 0.64 in Gaussian noise, and 0.75 in even noise. */
const TWO_LEVELS = 0.8;
/** At least this share of a scan is tissue. */
const TISSUE_SHARE = 0.15;
/** A threshold that keeps this much of the bright class only parts it from the dark one. */
const MOST_OF_TISSUE = 0.9;
/** A class of more than this share is no sparse stain. */
const BULK_SHARE = 0.05;
/** Times the tissue's intensity: what the positive voxels' mean, or else their brightest, must reach. */
const CONTRAST = { mean: 1.5, peak: 2 };

/** Whether the brightest voxel lies beyond where noise would end, judging by the spread between any two rungs. */
function hasTail(histogram: Histogram, voxels: number, firstRung: number): boolean {
  const rungs = RUNGS.slice(firstRung).filter(([share]) => share * voxels >= FEWEST_VOXELS_ON_A_RUNG);
  const levels = rungs.map(([share]) => histogramQuantile(histogram, 1 - share));
  const step = histogram.values.every(Number.isInteger) ? 1 : 0;
  const farthest = Math.sqrt(2 * Math.log(voxels));
  if (rungs.length < 2) return true;
  return rungs.slice(1).some(([, deviations], at) => {
    const deviation = (levels[at + 1] - levels[at] + step) / (deviations - rungs[at][1]);
    return (histogram.values.at(-1) as number) > levels[at + 1] + TAIL_MARGIN * deviation * (farthest - deviations);
  });
}

export function hasSignal(histogram: Histogram, threshold: number): boolean {
  if (histogram.values.length < 2) return false;
  const [all, positive] = [histogramMoments(histogram), histogramMoments(histogram, threshold)];
  const share = positive.voxels / all.voxels;
  const tissue = histogramQuantile(histogram, 1 - Math.max(TISSUE_SHARE, 1.5 * share));
  const isDim =
    !(positive.mean >= CONTRAST.mean * tissue) && (histogram.values.at(-1) as number) < CONTRAST.peak * tissue;
  if (isDim && (share > BULK_SHARE || !hasTail(histogram, all.voxels, FIRST_BRIGHT_RUNG))) return false;
  const upper = histogramMoments(histogram, otsuThresholds(histogram, 2)[0]);
  const explained = ((upper.mean - all.mean) ** 2 * upper.voxels) / (all.voxels - upper.voxels) / all.variance;
  return explained > TWO_LEVELS || hasTail(histogram, all.voxels, 0);
}

/** The tissue of a histogram that has the scan's dark surroundings too, when the threshold lies above those. */
export function withoutBackground(histogram: Histogram, threshold: number): Histogram {
  const [boundary] = otsuThresholds(histogram, 2);
  const [all, upper, positive] = [-Infinity, boundary, threshold].map((low) => histogramMoments(histogram, low).voxels);
  const isTissue = upper >= TISSUE_SHARE * all && positive < MOST_OF_TISSUE * upper;
  const first = histogram.values.find((value) => value > boundary) as number;
  return isTissue ? viewedHistogram(histogram, { range: [first, Infinity] }) : histogram;
}
