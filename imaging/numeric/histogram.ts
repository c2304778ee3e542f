/** The bins that are not empty, in ascending order. Each is known by the highest value that it can hold. */
export interface Histogram {
  readonly values: readonly number[];
  readonly counts: readonly number[];
}

/** The histogram of all their voxels together. */
export function addHistograms(parts: Iterable<Histogram>): Histogram {
  const totals = new Map<number, number>();
  for (const { values, counts } of parts) {
    for (const [bin, value] of values.entries()) totals.set(value, (totals.get(value) ?? 0) + counts[bin]);
  }
  const values = [...Float64Array.from(totals.keys()).sort()];
  return { values, counts: values.map((value) => totals.get(value) as number) };
}
