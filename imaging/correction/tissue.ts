import type { Image } from "../core/voxels.js";
import { type Mask, maskAbove } from "../filters/masks.js";
import { otsuThresholds } from "../numeric/otsu.js";
import { sampledQuantiles } from "../numeric/quantiles.js";

const BINS = 32;
/** The brightest voxels are objects, and are left out. So tissue is found when it fills more than they do. */
const PLAIN_SHARE = 0.97;
/** Shading spreads intensities evenly; a medium leaves a valley this much lower than the peaks beside it. */
const VALLEY = 0.4;
/** Tissue is at least this much brighter than a medium. */
const MIN_CONTRAST = 1.3;

/** Finds the threshold between a dark medium and tissue, or 0 when the image shows no such two classes. */
function mediumThreshold(data: Float32Array): number {
  const lit = data.filter((value) => value > 0);
  if (lit.length === 0) return 0;
  const [top] = sampledQuantiles(lit, [PLAIN_SHARE]);
  // Square roots even out photon noise, without stretching the medium as logarithms do.
  const valueAt = (bin: number): number => top * (bin / BINS) ** 2;
  const counts = new Array<number>(BINS).fill(0);
  for (const value of lit) if (value <= top) counts[Math.min(BINS - 1, Math.floor(BINS * Math.sqrt(value / top)))]++;
  const used = [...counts.keys()].filter((bin) => counts[bin] > 0);
  if (used.length < 2) return 0;
  const [split] = otsuThresholds({ values: used, counts: used.map((bin) => counts[bin]) }, 2);
  const peakOf = (bins: number[]): number => bins.reduce((best, bin) => (counts[bin] > counts[best] ? bin : best));
  const dark = peakOf(used.filter((bin) => bin <= split));
  const bright = peakOf(used.filter((bin) => bin > split));
  const lowest = Math.min(...counts.slice(dark, bright + 1));
  const hasValley = lowest < VALLEY * Math.min(counts[dark], counts[bright]);
  const hasContrast = valueAt(bright + 0.5) >= MIN_CONTRAST * valueAt(dark + 0.5);
  return hasValley && hasContrast ? valueAt(counts.indexOf(lowest, dark) + 0.5) : 0;
}

/** Masks the tissue of an image that comes with no brain mask. It is everywhere, unless a darker medium shows. */
export function tissueMask(image: Image): Mask {
  return maskAbove(image, mediumThreshold(image.data));
}
