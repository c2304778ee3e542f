// The filter taps of B-spline interpolation (Unser 1999), of orders 0 to 5.

import type { Term } from "../../filters/separable.js";

export const MAX_ORDER = 5;
/** The poles of the filter that turns samples into B-spline coefficients, by order. */
const POLES: readonly (readonly number[])[] = [
  [],
  [],
  [Math.sqrt(8) - 3],
  [Math.sqrt(3) - 2],
  [-0.36134122590022, -0.013725429297339],
  [-0.430575347099973, -0.043096288203265],
];
const NEGLIGIBLE = 1e-7;
const MAX_MEAN_WIDTH = 64;

function convolve(a: readonly Term[], b: readonly Term[]): Term[] {
  const sums = new Map<number, number>();
  for (const [i, p] of a) for (const [j, q] of b) sums.set(i + j, (sums.get(i + j) ?? 0) + p * q);
  return [...sums].filter(([, weight]) => Math.abs(weight) > NEGLIGIBLE / 10).sort(([i], [j]) => i - j);
}

function symmetric(reach: number, weightAt: (distance: number) => number): Term[] {
  return Array.from({ length: 2 * reach + 1 }, (_, at) => [at - reach, weightAt(Math.abs(at - reach))]);
}

/**
 * The filter that a line gets before it is sampled: a mean over `width` voxels, then the spline's prefilter. The
 * prefilter is cut off where it has died away, since the usual recursion would depend on where a block starts.
 */
export function prefilterTaps(order: number, width: number): Term[] {
  const span = Math.min(MAX_MEAN_WIDTH, Math.max(1, width));
  const mean = symmetric(Math.ceil((span - 1) / 2), (distance) => Math.min(1, (span + 1) / 2 - distance) / span);
  return POLES[order]
    .map((pole) =>
      symmetric(
        Math.ceil(Math.log(NEGLIGIBLE) / Math.log(-pole)),
        (distance) => ((1 - pole) / (1 + pole)) * pole ** distance,
      ),
    )
    .reduce(convolve, mean);
}

/** The B-spline's weights for the coefficients around a position. */
export function splineTaps(order: number, position: number): Term[] {
  const first = Math.floor(position - (order - 1) / 2);
  const t = position - (order - 1) / 2 - first;
  let weights = [1];
  for (let degree = 1; degree <= order; degree++) {
    weights = [...weights, 0].map(
      (weight, at, lower) => ((t + degree - at) * (lower[at - 1] ?? 0) + (at + 1 - t) * weight) / degree,
    );
  }
  return weights.map((weight, at): Term => [first + at, weight]).filter(([, weight]) => weight !== 0);
}

/** Expresses `taps` on the filtered line as terms of the line itself, which is mirrored about its outer voxels. */
export function throughPrefilter(taps: readonly Term[], prefilter: readonly Term[], length: number): Term[] {
  const period = Math.max(1, 2 * length - 2);
  const terms: Term[] = [];
  for (const [index, share] of taps) {
    for (const [offset, weight] of prefilter) {
      const phase = Math.abs(index + offset) % period;
      terms.push([phase < length ? phase : period - phase, share * weight]);
    }
  }
  return terms;
}
