const MOST_SAMPLES = 20_000;

/** Quantiles of the finite values where `inside` is not 0, from an even sample of them. 0 if there are none. */
export function quantilesOf(values: ArrayLike<number>, shares: readonly number[], inside?: Uint8Array): number[] {
  const sample: number[] = [];
  // A step that is no whole number cannot fall in with the length of a row.
  const step = Math.max(1, (values.length / MOST_SAMPLES) * Math.SQRT1_2);
  for (let position = 0; position < values.length; position += step) {
    const at = Math.floor(position);
    if (inside?.[at] !== 0 && Number.isFinite(values[at])) sample.push(values[at]);
  }
  const sorted = new Float64Array(sample).sort();
  return shares.map((share) => sorted[Math.round(share * (sorted.length - 1))] ?? 0);
}
