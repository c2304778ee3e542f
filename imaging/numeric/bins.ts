/** Counts in bins, as numpy's: a bin holds its lower edge, and the last one its upper edge too. */
export interface BinnedCounts {
  /** One more than there are counts. */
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
