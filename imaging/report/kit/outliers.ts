import { median } from "../../numeric/quantiles.js";

/** With fewer, there is no telling which value is the odd one. */
export const FEWEST_COMPARED = 4;
/** Iglewicz and Hoaglin's limit on the distance from the median, in standard deviations as the MAD estimates them. */
const MOST_DEVIATIONS = 3.5;
const MAD_PER_DEVIATION = 0.6745;

export interface Outlier {
  readonly at: number;
  readonly median: number;
}

/**
 * The values far from the others. A few values can agree closely by chance, so the difference from their median must
 * also be one that `matters`. Values that are not finite take no part.
 */
export function outliersOf(values: readonly number[], matters: (value: number, median: number) => boolean): Outlier[] {
  const known = values.filter(Number.isFinite);
  if (known.length < FEWEST_COMPARED) return [];
  const middle = median(known);
  const limit = (MOST_DEVIATIONS * median(known.map((value) => Math.abs(value - middle)))) / MAD_PER_DEVIATION;
  return values.flatMap((value, at) =>
    Number.isFinite(value) && Math.abs(value - middle) > limit && matters(value, middle)
      ? [{ at, median: middle }]
      : [],
  );
}
