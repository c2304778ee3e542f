// Suggests candidate masks of the brain, by Otsu's thresholds on quantised log intensities and by morphology.

import type { Image } from "../../core/voxels.js";
import { withoutFaces } from "../../filters/crop.js";
import { dilate, erode } from "../../filters/dilate.js";
import { characteristicLength, countInside, invertMask, type Mask, maskAbove } from "../../filters/masks.js";
import { countBytes } from "../../numeric/bins.js";
import { sampledQuantiles } from "../../numeric/quantiles.js";
import { fillHoles, keepLargeComponents } from "../../sparse/dense-components.js";

const BINS = 128;
const DYNAMIC_RANGE = 21;
/** A blank image varies by up to this share once it has been resampled. */
const ROUNDING = 1e-5;
/** Bridges, streaks and clefts thinner than twice this many characteristic lengths are not anatomy to go by. */
const MIN_RADIUS = 0.035;
/** A second piece, such as a cerebellum that broke off, is kept from this share of the largest. */
const MIN_COMPONENT_SHARE = 0.1;

/** Quantises the log intensity to `BINS` steps, so that dim tissue stands as far from the background as bright. */
export function quantiseLog({ size, affine, data }: Image): Image<Uint8Array> {
  const [darkest, brightest] = sampledQuantiles(data, [0.005, 0.995]);
  const quantised = new Uint8Array(data.length);
  if (brightest - darkest <= ROUNDING * Math.abs(brightest)) return { size, affine, data: quantised };
  const gain = (DYNAMIC_RANGE - 1) / (brightest - darkest);
  const scale = BINS / Math.log(DYNAMIC_RANGE);
  for (let at = 0; at < data.length; at++) {
    quantised[at] = Math.min(BINS - 1, scale * Math.log(1 + Math.max(0, data[at] - darkest) * gain));
  }
  return { size, affine, data: quantised };
}

export function countBins({ data }: Image<Uint8Array>, within?: Mask): readonly number[] {
  return countBytes(data, BINS, within?.data).counts;
}

/** Splits the bins from `low` to `high` by Otsu's method, and returns the last bin of the darker class. */
function otsuSplit(histogram: readonly number[], low: number, high: number): number {
  const part = histogram.slice(low, high + 1);
  const total = part.reduce((a, b) => a + b, 0);
  const mean = part.reduce((sum, voxels, bin) => sum + voxels * bin, 0) / total;
  let below = 0;
  let moment = 0;
  const separations = part.map((voxels, bin) => {
    below += voxels;
    moment += voxels * (bin - mean);
    return below > 0 && below < total ? moment ** 2 / (below * (total - below)) : 0;
  });
  const best = Math.max(...separations);
  return low + Math.floor((separations.indexOf(best) + separations.lastIndexOf(best)) / 2);
}

/** Makes one solid mask of the voxels that look like tissue. */
export function solidify(tissue: Mask): Mask {
  if (countInside(tissue) === 0) return tissue;
  const radius = MIN_RADIUS * characteristicLength(tissue);
  const filled = fillHoles(tissue);
  const core = keepLargeComponents(erode(filled, radius), MIN_COMPONENT_SHARE);
  const near = dilate(core, 2 * radius);
  const sealed = fillHoles(erode(withoutFaces(near), radius));
  for (let at = 0; at < sealed.data.length; at++) sealed.data[at] |= near.data[at] & filled.data[at];
  return fillHoles(sealed);
}

/** The usual candidate is what is brighter than the image's Otsu threshold. */
export function brightCandidate(quantised: Image<Uint8Array>): Mask {
  return solidify(maskAbove(quantised, otsuSplit(countBins(quantised), 0, BINS - 1)));
}

/** The masks that could be the brain if it is dim, lies in a block of bright medium, or is darker than the medium. */
export function otherCandidates(quantised: Image<Uint8Array>): Mask[] {
  const histogram = countBins(quantised);
  const main = otsuSplit(histogram, 0, BINS - 1);
  const [low, high] = [otsuSplit(histogram, 0, main), otsuSplit(histogram, main + 1, BINS - 1)];
  const darkerThan = (bin: number): Mask => invertMask(maskAbove(quantised, bin));
  return [maskAbove(quantised, low), maskAbove(quantised, high), darkerThan(main), darkerThan(high)].map(solidify);
}
