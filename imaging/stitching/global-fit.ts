// Places tiles by weighted least squares on the offsets between them.

import type { Vec3 } from "../core/geometry/affine.js";
import type { Link } from "./pairs.js";

/** A measured offset of tile `to` from tile `from`, with its weight in the global fit. */
export interface PairOffset extends Link {
  readonly offset: Vec3;
  readonly weight: number;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

/**
 * Moves `positions`, one array for each axis, to the least-squares fit of the offsets, by conjugate gradients on the
 * graph's Laplacian with a Jacobi preconditioner. Each connected group can still be shifted as a whole. `tolerance`
 * bounds the residual that is left at a node.
 */
export function conjugateGradients(
  pairs: readonly PairOffset[],
  positions: readonly Float64Array[],
  tolerance: number,
): void {
  const [from, to] = [Int32Array.from(pairs, (pair) => pair.from), Int32Array.from(pairs, (pair) => pair.to)];
  const weights = Float64Array.from(pairs, ({ weight }) => weight);
  const count = positions[0].length;
  const diagonal = new Float64Array(count);
  for (const pair of pairs) for (const end of [pair.from, pair.to]) diagonal[end] += pair.weight;
  for (const [axis, position] of positions.entries()) {
    const [residual, preconditioned, direction, product] = [0, 1, 2, 3].map(() => new Float64Array(count));
    for (const [at, { offset }] of pairs.entries()) {
      const term = weights[at] * (offset[axis] - position[to[at]] + position[from[at]]);
      residual[to[at]] += term;
      residual[from[at]] -= term;
    }
    let previous = Number.POSITIVE_INFINITY;
    for (let iteration = 0; iteration < 2 * count + 100; iteration++) {
      for (let at = 0; at < count; at++) preconditioned[at] = diagonal[at] && residual[at] / diagonal[at];
      const squaredNorm = dot(residual, preconditioned);
      if (squaredNorm <= tolerance ** 2 * count) break;
      for (let at = 0; at < count; at++) direction[at] = preconditioned[at] + (squaredNorm / previous) * direction[at];
      product.fill(0);
      for (let at = 0; at < weights.length; at++) {
        const term = weights[at] * (direction[to[at]] - direction[from[at]]);
        product[to[at]] += term;
        product[from[at]] -= term;
      }
      const step = squaredNorm / dot(direction, product);
      for (let at = 0; at < count; at++) {
        position[at] += step * direction[at];
        residual[at] -= step * product[at];
      }
      previous = squaredNorm;
    }
  }
}
