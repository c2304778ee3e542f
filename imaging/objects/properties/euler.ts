import { END_X, RUN_LENGTH, Z } from "../run-store.js";
import { type ObjectRuns, planesOf } from "./object-runs.js";

const NOTHING = new Int32Array(0);

/** The runs of two planes laid over each other, as triples of z, first x and end x. */
function overlaid(a: Int32Array, b: Int32Array): number[] {
  const union: number[] = [];
  for (let i = 0, j = 0; i < a.length || j < b.length; ) {
    const takesA = j === b.length || (i < a.length && (a[i + Z] - b[j + Z] || a[i] - b[j]) < 0);
    const runs = takesA ? a : b;
    const run = takesA ? i : j;
    if (takesA) i += RUN_LENGTH;
    else j += RUN_LENGTH;
    const last = union.length - 3;
    if (last >= 0 && union[last] === runs[run + Z] && union[last + 2] >= runs[run]) {
      union[last + 2] = Math.max(union[last + 2], runs[run + END_X]);
    } else union.push(runs[run + Z], runs[run], runs[run + END_X]);
  }
  return union;
}

/** A plane's components less its holes equal its runs less the pairs of them that touch. */
function eulerOfPlane(runs: readonly number[]): number {
  let euler = runs.length / 3;
  for (let run = 0, from = 0; run < runs.length; run += 3) {
    const z = runs[run] - 1;
    while (runs[from] < z || (runs[from] === z && runs[from + 2] < runs[run + 1])) from += 3;
    for (let other = from; runs[other] === z && runs[other + 1] <= runs[run + 2]; other += 3) euler--;
  }
  return euler;
}

/**
 * The Euler number is components less tunnels plus cavities, with voxels as closed cubes. The faces between planes
 * count for it, and the planes themselves against it.
 */
export function eulerNumberOf(object: ObjectRuns): number {
  let euler = 0;
  let previous: Int32Array = NOTHING;
  for (const plane of planesOf(object)) {
    euler += eulerOfPlane(overlaid(previous, plane)) - eulerOfPlane(overlaid(plane, NOTHING));
    previous = plane;
  }
  return euler + eulerOfPlane(overlaid(previous, NOTHING));
}
