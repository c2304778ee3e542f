import type { Voxels } from "../../../core/voxels.js";

const MAX_BINS = 2 ** 16;

/**
 * The width of these bins is a power of two, and their edges are its multiples. Any two sets can therefore be added
 * exactly, so a histogram can be gathered block by block before the image's range is known.
 */
export interface DyadicHistogram {
  readonly width: number;
  /** This is the number of the first bin, which starts at `first * width`. */
  readonly first: number;
  readonly counts: Float64Array;
  readonly min: number;
  readonly max: number;
}

const smallCounts = new Uint32Array(MAX_BINS);

/** Each value of an 8-bit or 16-bit image gets a bin of its own. */
function countSmallIntegers(values: Voxels): DyadicHistogram {
  const counts = smallCounts.subarray(0, 256 ** values.BYTES_PER_ELEMENT).fill(0);
  for (let at = 0; at < values.length; at++) counts[values[at]]++;
  let [min, max] = [0, counts.length - 1];
  while (counts[min] === 0) min++;
  while (counts[max] === 0) max--;
  return { width: 1, first: min, counts: new Float64Array(counts.subarray(min, max + 1)), min, max };
}

function emptyHistogram(min: number, max: number, leastWidth: number): DyadicHistogram {
  const finest = Math.max((max - min) / (MAX_BINS - 2), Math.abs(max) * 2 ** -30, 2 ** -150);
  const width = Math.max(leastWidth, 2 ** Math.ceil(Math.log2(finest)));
  const first = Math.floor(min / width);
  return { width, first, counts: new Float64Array(Math.floor(max / width) - first + 1), min, max };
}

/** Values that are not finite are left out. Returns undefined if there are no others. */
export function countValues(values: Voxels): DyadicHistogram | undefined {
  if (values instanceof Uint8Array || values instanceof Uint16Array) return countSmallIntegers(values);
  let [min, max] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let at = 0; at < values.length; at++) {
    if (!Number.isFinite(values[at])) continue;
    min = Math.min(min, values[at]);
    max = Math.max(max, values[at]);
  }
  if (min > max) return undefined;
  const result = emptyHistogram(min, max, 0);
  const { width, first, counts } = result;
  for (let at = 0; at < values.length; at++)
    if (Number.isFinite(values[at])) counts[Math.floor(values[at] / width) - first]++;
  return result;
}

export function addHistograms(
  a: DyadicHistogram | undefined,
  b: DyadicHistogram | undefined,
): DyadicHistogram | undefined {
  if (!a || !b) return a ?? b;
  const [min, max] = [Math.min(a.min, b.min), Math.max(a.max, b.max)];
  const exact = a.width === 1 && b.width === 1 && max - min < MAX_BINS;
  const sum = exact
    ? { width: 1, first: Math.floor(min), counts: new Float64Array(Math.floor(max) - Math.floor(min) + 1), min, max }
    : emptyHistogram(min, max, Math.max(a.width, b.width));
  for (const { width, first, counts } of [a, b]) {
    for (let bin = 0; bin < counts.length; bin++)
      sum.counts[Math.floor(((first + bin) * width) / sum.width) - sum.first] += counts[bin];
  }
  return sum;
}

/** Moves the counts into equal bins from `low` to `high`, the last of which includes `high`. */
export function rebin(source: DyadicHistogram | undefined, bins: number, low: number, high: number): Float64Array {
  const result = new Float64Array(bins);
  if (!source) return result;
  const { width, first, counts } = source;
  for (let bin = 0; bin < counts.length; bin++) {
    const place = Math.floor((((first + bin) * width - low) * bins) / (high - low));
    result[Math.max(0, Math.min(bins - 1, place))] += counts[bin];
  }
  return result;
}
