// Histograms of distinct values: their sums, moments and quantiles, and their regrouping into even bins.

import { InputError } from "../core/errors.js";
import { lowerBound } from "./binary-search.js";
import { type BinnedCounts, binOf, evenEdges, MAX_BINS, type Range } from "./bins.js";

/** The bins that are not empty, in ascending order. Each is known by the highest value that it can hold. */
export interface Histogram {
  readonly values: readonly number[];
  readonly counts: readonly number[];
}

/** Says which part of a histogram a threshold is fitted to, and in what bins. The default is all of it as counted. */
export interface HistogramView {
  readonly range?: Range;
  /** Percentiles run from 0 to 100. */
  readonly percentileRange?: Range;
  readonly bins?: number;
  readonly binWidth?: number;
}

export interface HistogramMoments {
  readonly voxels: number;
  readonly mean: number;
  readonly variance: number;
}

const MAX_DRAWN_BINS = 512;

/** The histogram of a map from each value to its count. */
export function histogramFromTotals(totals: ReadonlyMap<number, number>): Histogram {
  const values = [...Float64Array.from(totals.keys()).sort()];
  return { values, counts: values.map((value) => totals.get(value) as number) };
}

/** The histogram of all their voxels together. */
export function addHistograms(parts: Iterable<Histogram>): Histogram {
  const totals = new Map<number, number>();
  for (const { values, counts } of parts) {
    for (const [bin, value] of values.entries()) totals.set(value, (totals.get(value) ?? 0) + counts[bin]);
  }
  return histogramFromTotals(totals);
}

/** The count, mean and variance of the values above `low`, up to and with `high`. */
export function histogramMoments(
  { values, counts }: Histogram,
  low: number = -Infinity,
  high: number = Infinity,
): HistogramMoments {
  const sum = (termOf: (value: number) => number): number =>
    values.reduce(
      (total, value, bin) => (value > low && value <= high ? total + counts[bin] * termOf(value) : total),
      0,
    );
  const voxels = sum(() => 1);
  const mean = sum((value) => value) / voxels;
  return { voxels, mean, variance: sum((value) => (value - mean) ** 2) / voxels };
}

/** A histogram's running totals, which turn ranks into values and values into ranks by binary search. */
export class CumulativeHistogram {
  readonly total: number;
  private readonly upTo: Float64Array;

  constructor(private readonly histogram: Histogram) {
    const { counts } = histogram;
    this.upTo = new Float64Array(counts.length);
    let sum = 0;
    for (let bin = 0; bin < counts.length; bin++) {
      sum += counts[bin];
      this.upTo[bin] = sum;
    }
    this.total = sum;
  }

  /** The lowest value that `count` voxels are at or below. */
  valueAt(count: number): number {
    return this.histogram.values[this.binAt(count)] ?? 0;
  }

  /** Spreads each bin's voxels over the step from the bin below, so that few distinct values still show a slope. */
  smoothValueAt(count: number): number {
    const { values, counts } = this.histogram;
    const bin = this.binAt(count);
    if (bin <= 0) return values[0] ?? 0;
    return values[bin] - (Math.min(1, values[bin] - values[bin - 1]) * (this.upTo[bin] - count)) / counts[bin];
  }

  countUpTo(value: number): number {
    const { values } = this.histogram;
    const bin = lowerBound(values, value);
    return this.upTo[values[bin] === value ? bin : bin - 1] ?? 0;
  }

  private binAt(count: number): number {
    return Math.min(this.upTo.length - 1, lowerBound(this.upTo, count));
  }
}

/** The lowest value that at least this share of the voxels do not exceed. */
export function histogramQuantile(histogram: Histogram, share: number): number {
  const cumulative = new CumulativeHistogram(histogram);
  return cumulative.valueAt(share * cumulative.total);
}

/** The middle value, or the mean of the middle two. */
export function histogramMedian(histogram: Histogram): number {
  const cumulative = new CumulativeHistogram(histogram);
  const middle = (cumulative.total + 1) / 2;
  return (cumulative.valueAt(Math.floor(middle)) + cumulative.valueAt(Math.ceil(middle))) / 2;
}

function binned({ values, counts }: Histogram, range: Range, bins: number): BinnedCounts {
  const edges = evenEdges(range, bins);
  const totals = new Array<number>(bins).fill(0);
  for (const [at, value] of values.entries()) {
    const bin = binOf(edges, value);
    if (bin >= 0) totals[bin] += counts[at];
  }
  return { edges: [...edges], counts: totals };
}

/** Voxels beyond the range are left out. New bins are known by their centres. */
export function viewedHistogram(
  histogram: Histogram,
  { range, percentileRange = [0, 100], bins, binWidth }: HistogramView,
): Histogram {
  const [low, high] = range ?? percentileRange.map((percent) => histogramQuantile(histogram, percent / 100));
  const count = bins ?? (binWidth && Math.max(2, Math.ceil((high - low) / binWidth)));
  if (count && count > MAX_BINS) {
    throw new InputError(`Bins of width ${binWidth} from ${low} to ${high} are over ${MAX_BINS}. Choose wider ones.`);
  }
  const even = count && low < high ? binned(histogram, [low, high], count) : undefined;
  const values = even ? even.counts.map((_, bin) => (even.edges[bin] + even.edges[bin + 1]) / 2) : histogram.values;
  const { counts } = even ?? histogram;
  const kept = [...values.keys()].filter((bin) => counts[bin] > 0 && values[bin] >= low && values[bin] <= high);
  return { values: kept.map((bin) => values[bin]), counts: kept.map((bin) => counts[bin]) };
}

/** Puts all the voxels in a few even bins. Whole numbers get bins of a whole width, which spares the figure a comb. */
export function binsForDrawing(histogram: Histogram): BinnedCounts {
  const [low, high] = [histogram.values[0] ?? 0, histogram.values.at(-1) ?? 0];
  if (low < high && !histogram.values.every(Number.isInteger)) return binned(histogram, [low, high], MAX_DRAWN_BINS);
  const side = Math.max(1, Math.abs(low) * 2 ** -40);
  const width = Math.ceil((high - low + side) / MAX_DRAWN_BINS);
  const bins = Math.ceil((high - low + side) / width);
  return binned(histogram, [low - side / 2, low - side / 2 + bins * width], bins);
}
