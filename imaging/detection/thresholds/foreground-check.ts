import type { Histogram } from "../../numeric/histogram.js";
import { histogramMoments, histogramQuantile, viewedHistogram } from "../../numeric/histogram.js";
import { otsuThresholds } from "../../numeric/otsu.js";

// An automatic threshold finds something in any image. These tests say when that is only tissue or noise. They lean
// towards finding signal: one clearly bright voxel is enough.

/** Each pair is a share of the voxels, from the top, and the z-score at which that share starts in a Gaussian. */
const QUANTILES = [
  [0.75, -0.674],
  [0.3, 0.524],
  [0.15, 1.036],
  [0.07, 1.476],
  [0.02, 2.054],
  [0.004, 2.652],
];
/** From here on, the quantiles lie in the brightest tissue, whatever background there is below it. */
const FIRST_BRIGHT_QUANTILE = 2;
const FEWEST_VOXELS_ABOVE_QUANTILE = 50;
/** This margin leaves room for the skew of photon noise. */
const TAIL_MARGIN = 1.5;
/** Otsu's separability is the share of the variance that two classes explain: 0.64 in Gaussian noise, and 0.75 in even noise. */
const BIMODAL_SEPARABILITY = 0.8;
/** At least this share of a scan is tissue. */
const TISSUE_SHARE = 0.15;
/** A threshold that keeps this much of the bright class only parts it from the dark one. */
const MOST_OF_TISSUE = 0.9;
/** A class of more than this share is no sparse stain. */
const BULK_SHARE = 0.05;
/** The positive voxels' mean, or else their brightest, must reach so many times the tissue's intensity. */
const CONTRAST = { mean: 1.5, peak: 2 };

/** Tells whether the brightest voxel lies beyond where noise would end, judging by the spread between two quantiles. */
function hasOutliers(histogram: Histogram, voxels: number, firstQuantile: number): boolean {
  const quantiles = QUANTILES.slice(firstQuantile).filter(([share]) => share * voxels >= FEWEST_VOXELS_ABOVE_QUANTILE);
  const intensities = quantiles.map(([share]) => histogramQuantile(histogram, 1 - share));
  const step = histogram.values.every(Number.isInteger) ? 1 : 0;
  const farthest = Math.sqrt(2 * Math.log(voxels));
  if (quantiles.length < 2) return true;
  return quantiles.slice(1).some(([, deviations], at) => {
    const deviation = (intensities[at + 1] - intensities[at] + step) / (deviations - quantiles[at][1]);
    return (
      (histogram.values.at(-1) as number) > intensities[at + 1] + TAIL_MARGIN * deviation * (farthest - deviations)
    );
  });
}

export function hasForeground(histogram: Histogram, threshold: number): boolean {
  if (histogram.values.length < 2) return false;
  const [all, positive] = [histogramMoments(histogram), histogramMoments(histogram, threshold)];
  const share = positive.voxels / all.voxels;
  const tissue = histogramQuantile(histogram, 1 - Math.max(TISSUE_SHARE, 1.5 * share));
  const isDim =
    !(positive.mean >= CONTRAST.mean * tissue) && (histogram.values.at(-1) as number) < CONTRAST.peak * tissue;
  if (isDim && (share > BULK_SHARE || !hasOutliers(histogram, all.voxels, FIRST_BRIGHT_QUANTILE))) return false;
  const upper = histogramMoments(histogram, otsuThresholds(histogram, 2)[0]);
  const separability = ((upper.mean - all.mean) ** 2 * upper.voxels) / (all.voxels - upper.voxels) / all.variance;
  return separability > BIMODAL_SEPARABILITY || hasOutliers(histogram, all.voxels, 0);
}

/** Drops the scan's dark surroundings from a histogram, when the threshold lies above them. */
export function withoutBackground(histogram: Histogram, threshold: number): Histogram {
  const [boundary] = otsuThresholds(histogram, 2);
  const [all, upper, positive] = [-Infinity, boundary, threshold].map((low) => histogramMoments(histogram, low).voxels);
  const isTissue = upper >= TISSUE_SHARE * all && positive < MOST_OF_TISSUE * upper;
  const first = histogram.values.find((value) => value > boundary) as number;
  return isTissue ? viewedHistogram(histogram, { range: [first, Infinity] }) : histogram;
}
