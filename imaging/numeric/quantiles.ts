// Medians and quantiles of arrays. Those of counted values are in histogram.ts.

const MAX_SAMPLES = 20_000;

/** The middle of ascending values, or the mean of the middle two. It is NaN if there are none. */
export function medianOfSorted(sorted: ArrayLike<number>): number {
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function median(values: ArrayLike<number>): number {
  return medianOfSorted(Float64Array.from(values).sort());
}

/** The value of nearest rank at `share`, from 0 to 1, of ascending values. It is 0 if there are none. */
export function quantileOfSorted(sorted: ArrayLike<number>, share: number): number {
  return sorted[Math.round(share * (sorted.length - 1))] ?? 0;
}

/**
 * Estimates quantiles of the finite values where `inside` is not 0, from an even sample of about 28,000 places.
 * They are exact for a shorter array, and 0 if there are no such values.
 */
export function sampledQuantiles(values: ArrayLike<number>, shares: readonly number[], inside?: Uint8Array): number[] {
  const sample: number[] = [];
  // A step that is no whole number cannot fall in with the length of a row.
  const step = Math.max(1, (values.length / MAX_SAMPLES) * Math.SQRT1_2);
  for (let position = 0; position < values.length; position += step) {
    const at = Math.floor(position);
    if (inside?.[at] !== 0 && Number.isFinite(values[at])) sample.push(values[at]);
  }
  const sorted = new Float64Array(sample).sort();
  return shares.map((share) => quantileOfSorted(sorted, share));
}
