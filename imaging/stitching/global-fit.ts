import type { Vec3 } from "../core/geometry/affine.js";
import type { Link } from "./pairs.js";

/** Says that `to` lies `apart` from `from`. */
export interface Spring extends Link {
  readonly apart: Vec3;
  readonly weight: number;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < a.length; at++) sum += a[at] * b[at];
  return sum;
}

/**
 * Moves `positions`, one array for each axis, to where the springs strain least, by conjugate gradients on the graph's
 * Laplacian. Each connected group keeps an offset of its own. `tolerance` is for the pull that is left on a node.
 */
export function relax(springs: readonly Spring[], positions: readonly Float64Array[], tolerance: number): void {
  const [from, to] = [
    Int32Array.from(springs, (spring) => spring.from),
    Int32Array.from(springs, (spring) => spring.to),
  ];
  const weights = Float64Array.from(springs, ({ weight }) => weight);
  const count = positions[0].length;
  const stiffness = new Float64Array(count);
  for (const spring of springs) for (const end of [spring.from, spring.to]) stiffness[end] += spring.weight;
  for (const [axis, position] of positions.entries()) {
    const [force, scaled, direction, response] = [0, 1, 2, 3].map(() => new Float64Array(count));
    for (const [at, { apart }] of springs.entries()) {
      const pull = weights[at] * (apart[axis] - position[to[at]] + position[from[at]]);
      force[to[at]] += pull;
      force[from[at]] -= pull;
    }
    let previous = Number.POSITIVE_INFINITY;
    for (let round = 0; round < 2 * count + 100; round++) {
      for (let at = 0; at < count; at++) scaled[at] = stiffness[at] && force[at] / stiffness[at];
      const size = dot(force, scaled);
      if (size <= tolerance ** 2 * count) break;
      for (let at = 0; at < count; at++) direction[at] = scaled[at] + (size / previous) * direction[at];
      response.fill(0);
      for (let at = 0; at < weights.length; at++) {
        const pull = weights[at] * (direction[to[at]] - direction[from[at]]);
        response[to[at]] += pull;
        response[from[at]] -= pull;
      }
      const step = size / dot(direction, response);
      for (let at = 0; at < count; at++) {
        position[at] += step * direction[at];
        force[at] -= step * response[at];
      }
      previous = size;
    }
  }
}
