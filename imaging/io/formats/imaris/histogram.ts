import type { Voxels } from "../../../core/voxels.js";

const MAX_BINS = 2 ** 16;

/**
 * Counts in bins whose width is a power of two and whose edges are its multiples. Any two can therefore be
 * added exactly, so a histogram can be gathered block by block before the image's range is known.
 */
export interface Tally {
  readonly width: number;
  /** The number of the first bin, which starts at `first * width`. */
  readonly first: number;
  readonly counts: Float64Array;
  readonly min: number;
  readonly max: number;
}

const smallCounts = new Uint32Array(MAX_BINS);

/** One bin for each value. */
function tallySmall(values: Voxels): Tally {
  const counts = smallCounts.subarray(0, 256 ** values.BYTES_PER_ELEMENT).fill(0);
  for (let at = 0; at < values.length; at++) counts[values[at]]++;
  let [min, max] = [0, counts.length - 1];
  while (counts[min] === 0) min++;
  while (counts[max] === 0) max--;
  return { width: 1, first: min, counts: new Float64Array(counts.subarray(min, max + 1)), min, max };
}

function emptyTally(min: number, max: number, leastWidth: number): Tally {
  const finest = Math.max((max - min) / (MAX_BINS - 2), Math.abs(max) * 2 ** -30, 2 ** -150);
  const width = Math.max(leastWidth, 2 ** Math.ceil(Math.log2(finest)));
  const first = Math.floor(min / width);
  return { width, first, counts: new Float64Array(Math.floor(max / width) - first + 1), min, max };
}

/** Values that are not finite are left out; undefined if there are no others. */
export function tally(values: Voxels): Tally | undefined {
  if (values instanceof Uint8Array || values instanceof Uint16Array) return tallySmall(values);
  let [min, max] = [Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];
  for (let at = 0; at < values.length; at++) {
    if (!Number.isFinite(values[at])) continue;
    min = Math.min(min, values[at]);
    max = Math.max(max, values[at]);
  }
  if (min > max) return undefined;
  const result = emptyTally(min, max, 0);
  const { width, first, counts } = result;
  for (let at = 0; at < values.length; at++)
    if (Number.isFinite(values[at])) counts[Math.floor(values[at] / width) - first]++;
  return result;
}

export function addTallies(a: Tally | undefined, b: Tally | undefined): Tally | undefined {
  if (!a || !b) return a ?? b;
  const [min, max] = [Math.min(a.min, b.min), Math.max(a.max, b.max)];
  const exact = a.width === 1 && b.width === 1 && max - min < MAX_BINS;
  const sum = exact
    ? { width: 1, first: Math.floor(min), counts: new Float64Array(Math.floor(max) - Math.floor(min) + 1), min, max }
    : emptyTally(min, max, Math.max(a.width, b.width));
  for (const { width, first, counts } of [a, b]) {
    for (let bin = 0; bin < counts.length; bin++)
      sum.counts[Math.floor(((first + bin) * width) / sum.width) - sum.first] += counts[bin];
  }
  return sum;
}

/** Equal bins from `low` to `high`, the last of which includes `high`. */
export function rebin(source: Tally | undefined, bins: number, low: number, high: number): Float64Array {
  const result = new Float64Array(bins);
  if (!source) return result;
  const { width, first, counts } = source;
  for (let bin = 0; bin < counts.length; bin++) {
    const place = Math.floor((((first + bin) * width - low) * bins) / (high - low));
    result[Math.max(0, Math.min(bins - 1, place))] += counts[bin];
  }
  return result;
}
