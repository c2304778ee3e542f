// Counts of values in bins with stated edges. histogram.ts has the other kind, which lists each distinct value.

import type { Voxels } from "../core/voxels.js";

/** Counts in bins. A bin holds its lower edge, and the last one its upper edge too, as in numpy. */
export interface BinnedCounts {
  /** There is one more edge than there are counts. */
  readonly edges: readonly number[];
  readonly counts: readonly number[];
}

export type Range = readonly [low: number, high: number];

export const MAX_BINS = 2 ** 20;

export function evenEdges([low, high]: Range, bins: number): Float64Array {
  const width = (high - low) / bins;
  return Float64Array.from({ length: bins + 1 }, (_, edge) => (edge === bins ? high : low + edge * width));
}

/** The bin of a value among even edges, or -1 if it is in none. */
export function binOf(edges: Float64Array, value: number): number {
  const bins = edges.length - 1;
  if (!(value >= edges[0] && value <= edges[bins])) return -1;
  const bin = Math.min(bins - 1, Math.floor(((value - edges[0]) / (edges[bins] - edges[0])) * bins));
  // Rounding can put a value that lies on an edge one bin off.
  if (value < edges[bin]) return bin - 1;
  return bin < bins - 1 && value >= edges[bin + 1] ? bin + 1 : bin;
}

/** Counts bytes that are below `bins`, one bin for each value. With `weights`, such as a mask, each counts that much. */
export function countBytes(values: Uint8Array, bins: number, weights?: Uint8Array): BinnedCounts {
  const counts = new Float64Array(bins);
  for (let at = 0; at < values.length; at++) counts[values[at]] += weights ? weights[at] : 1;
  return { edges: [...evenEdges([0, bins], bins)], counts: [...counts] };
}

/** Counts the finite values in equal bins over a range that holds them all. Whole numbers get a whole width. */
export function countInEvenBins(samples: readonly Voxels[], [low, high]: Range, maxBins: number): BinnedCounts {
  const isWhole = samples.every((values) => values.every(Number.isInteger));
  const width = isWhole ? Math.ceil((high - low + 1) / maxBins) : (high - low || 1) / maxBins;
  const counts = new Array<number>(Math.min(maxBins, Math.floor((high - low) / width) + 1)).fill(0);
  for (const values of samples) {
    for (const value of values) {
      if (Number.isFinite(value)) counts[Math.min(counts.length - 1, Math.floor((value - low) / width))]++;
    }
  }
  return { counts, edges: Array.from({ length: counts.length + 1 }, (_, bin) => low + bin * width) };
}
