import type { Image } from "../../core/voxels.js";
import { withoutFaces } from "../../filters/crop.js";
import { dilate, erode } from "../../filters/dilate.js";
import { characteristicLength, countInside, invertMask, type Mask, maskAbove } from "../../filters/masks.js";
import { countBytes } from "../../numeric/bins.js";
import { sampledQuantiles } from "../../numeric/quantiles.js";
import { fillHoles, keepLargeComponents } from "../../sparse/dense-components.js";

const SHADES = 128;
const DYNAMIC_RANGE = 21;
/** A blank image varies by up to this share once it has been resampled. */
const ROUNDING = 1e-5;
/** Bridges, streaks and clefts thinner than twice this many girths are not anatomy to go by. */
const THINNEST = 0.035;
/** A second piece, such as a cerebellum that broke off, is kept from this share of the largest. */
const SMALLEST_PIECE = 0.1;

/** Brightness in `SHADES` steps of a logarithm, so that dim tissue stands as far from the background as bright. */
export function shadesOf({ size, affine, data }: Image): Image<Uint8Array> {
  const [darkest, brightest] = sampledQuantiles(data, [0.005, 0.995]);
  const shades = new Uint8Array(data.length);
  if (brightest - darkest <= ROUNDING * Math.abs(brightest)) return { size, affine, data: shades };
  const gain = (DYNAMIC_RANGE - 1) / (brightest - darkest);
  const scale = SHADES / Math.log(DYNAMIC_RANGE);
  for (let at = 0; at < data.length; at++) {
    shades[at] = Math.min(SHADES - 1, scale * Math.log(1 + Math.max(0, data[at] - darkest) * gain));
  }
  return { size, affine, data: shades };
}

export function histogramOf({ data }: Image<Uint8Array>, within?: Mask): readonly number[] {
  return countBytes(data, SHADES, within?.data).counts;
}

/** The last shade of the darker class when those from `low` to `high` are split by Otsu's rule. */
function splitOf(histogram: readonly number[], low: number, high: number): number {
  const part = histogram.slice(low, high + 1);
  const total = part.reduce((a, b) => a + b, 0);
  const mean = part.reduce((sum, voxels, shade) => sum + voxels * shade, 0) / total;
  let below = 0;
  let pull = 0;
  const separations = part.map((voxels, shade) => {
    below += voxels;
    pull += voxels * (shade - mean);
    return below > 0 && below < total ? pull ** 2 / (below * (total - below)) : 0;
  });
  const best = Math.max(...separations);
  return low + Math.floor((separations.indexOf(best) + separations.lastIndexOf(best)) / 2);
}

/** Makes one solid body of the voxels that look like tissue. */
export function solidify(tissue: Mask): Mask {
  if (countInside(tissue) === 0) return tissue;
  const radius = THINNEST * characteristicLength(tissue);
  const filled = fillHoles(tissue);
  const core = keepLargeComponents(erode(filled, radius), SMALLEST_PIECE);
  const near = dilate(core, 2 * radius);
  const sealed = fillHoles(erode(withoutFaces(near), radius));
  for (let at = 0; at < sealed.data.length; at++) sealed.data[at] |= near.data[at] & filled.data[at];
  return fillHoles(sealed);
}

/** What is brighter than the image's main divide. */
export function brightBody(shades: Image<Uint8Array>): Mask {
  return solidify(maskAbove(shades, splitOf(histogramOf(shades), 0, SHADES - 1)));
}

/** The bodies that could be the brain if it is dim, lies in a block of bright medium, or is darker than the medium. */
export function otherBodies(shades: Image<Uint8Array>): Mask[] {
  const histogram = histogramOf(shades);
  const main = splitOf(histogram, 0, SHADES - 1);
  const [low, high] = [splitOf(histogram, 0, main), splitOf(histogram, main + 1, SHADES - 1)];
  const darkerThan = (shade: number): Mask => invertMask(maskAbove(shades, shade));
  return [maskAbove(shades, low), maskAbove(shades, high), darkerThan(main), darkerThan(high)].map(solidify);
}
