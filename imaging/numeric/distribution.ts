import { InputError } from "../core/errors.js";
import { type BinnedCounts, binOf, evenEdges, MAX_BINS, type Range } from "./bins.js";
import type { Histogram } from "./histogram.js";

/** Which part of a histogram a threshold is fitted to, and in what bins. By default, all of it as it was counted. */
export interface HistogramView {
  readonly range?: Range;
  /** From 0 to 100. */
  readonly percentileRange?: Range;
  readonly bins?: number;
  readonly binWidth?: number;
}

export interface Moments {
  readonly voxels: number;
  readonly mean: number;
  readonly variance: number;
}

const MAX_DRAWN_BINS = 512;

/** Of the values above `low`, up to and with `high`. */
export function momentsOf({ values, counts }: Histogram, low: number = -Infinity, high: number = Infinity): Moments {
  const sum = (termOf: (value: number) => number): number =>
    values.reduce(
      (total, value, bin) => (value > low && value <= high ? total + counts[bin] * termOf(value) : total),
      0,
    );
  const voxels = sum(() => 1);
  const mean = sum((value) => value) / voxels;
  return { voxels, mean, variance: sum((value) => (value - mean) ** 2) / voxels };
}

/** The lowest value that at least this share of the voxels do not exceed. */
export function quantileOf({ values, counts }: Histogram, share: number): number {
  const wanted = share * counts.reduce((sum, count) => sum + count, 0);
  let bin = 0;
  for (let seen = counts[0]; seen < wanted && bin < counts.length - 1; seen += counts[bin]) bin++;
  return values[bin] ?? 0;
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
export function viewOf(
  histogram: Histogram,
  { range, percentileRange = [0, 100], bins, binWidth }: HistogramView,
): Histogram {
  const [low, high] = range ?? percentileRange.map((percent) => quantileOf(histogram, percent / 100));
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

/** All the voxels in a few even bins. Whole numbers get bins of a whole width, which spares the figure a comb. */
export function forDrawing(histogram: Histogram): BinnedCounts {
  const [low, high] = [histogram.values[0] ?? 0, histogram.values.at(-1) ?? 0];
  if (low < high && !histogram.values.every(Number.isInteger)) return binned(histogram, [low, high], MAX_DRAWN_BINS);
  const side = Math.max(1, Math.abs(low) * 2 ** -40);
  const width = Math.ceil((high - low + side) / MAX_DRAWN_BINS);
  const bins = Math.ceil((high - low + side) / width);
  return binned(histogram, [low - side / 2, low - side / 2 + bins * width], bins);
}
