// The maximum Feret diameter, by a branch-and-bound search over pairs of clusters of points.

import type { Vec3 } from "../../core/geometry/affine.js";

/** Some of the points, their bounds, and their two halves once those are needed. */
interface Cluster {
  readonly members: number[];
  readonly low: number[];
  readonly high: number[];
  halves?: [Cluster, Cluster];
}

const MAX_COMPARED = 256;

/** The squared distance between the farthest face middles of two voxels that are so many steps apart. */
function reach(i: number, j: number, k: number, squares: Float64Array): number {
  // Both half steps along one axis always gain more than one along each of two.
  const gain = Math.max(squares[0] * (2 * i + 1), squares[1] * (2 * j + 1), squares[2] * (2 * k + 1));
  return squares[0] * i * i + squares[1] * j * j + squares[2] * k * k + gain;
}

/** The greatest reach between two lists of points, or `known` if that is greater. */
function farthest(
  points: readonly number[],
  ours: number[],
  theirs: number[],
  squares: Float64Array,
  known: number,
): number {
  const [sx, sy, sz] = squares;
  const widest = Math.sqrt(Math.max(sx, sy, sz));
  let best = known;
  let least = Math.max(0, Math.sqrt(best) - 1.001 * widest) ** 2;
  for (let at = 0; at < ours.length; at++) {
    const p = ours[at];
    for (let other = ours === theirs ? at : 0; other < theirs.length; other++) {
      const i = points[p] - points[theirs[other]];
      const j = points[p + 1] - points[theirs[other] + 1];
      const k = points[p + 2] - points[theirs[other] + 2];
      if (sx * i * i + sy * j * j + sz * k * k < least) continue;
      best = Math.max(best, reach(Math.abs(i), Math.abs(j), Math.abs(k), squares));
      least = Math.max(0, Math.sqrt(best) - 1.001 * widest) ** 2;
    }
  }
  return best;
}

function clusterOf(points: readonly number[], members: number[]): Cluster {
  const [low, high] = [points.slice(members[0], members[0] + 3), points.slice(members[0], members[0] + 3)];
  for (const point of members) {
    for (let axis = 0; axis < 3; axis++) {
      low[axis] = Math.min(low[axis], points[point + axis]);
      high[axis] = Math.max(high[axis], points[point + axis]);
    }
  }
  return { members, low, high };
}

function halvesOf(points: readonly number[], cluster: Cluster): [Cluster, Cluster] {
  if (cluster.halves) return cluster.halves;
  const sides = cluster.high.map((high, axis) => high - cluster.low[axis]);
  const axis = sides.indexOf(Math.max(...sides));
  const sorted = cluster.members.sort((a, b) => points[a + axis] - points[b + axis]);
  const middle = sorted.length >> 1;
  cluster.halves = [clusterOf(points, sorted.slice(0, middle)), clusterOf(points, sorted.slice(middle))];
  return cluster.halves;
}

/** The longest distance between the middles of the faces of voxels, which are given as triples of x, y and z. */
export function feretDiameterOf(points: readonly number[], spacing: Vec3): number {
  const squares = Float64Array.from(spacing, (side) => side * side);
  let best = 0;
  const bound = (a: Cluster, b: Cluster): number => {
    const [i, j, k] = [0, 1, 2].map((axis) => Math.max(a.high[axis] - b.low[axis], b.high[axis] - a.low[axis]));
    return reach(i, j, k, squares);
  };
  const search = (a: Cluster, b: Cluster): void => {
    if (bound(a, b) <= best) return;
    const [larger, other] = a.members.length < b.members.length ? [b, a] : [a, b];
    if (larger.members.length > MAX_COMPARED) {
      const halves = halvesOf(points, larger).toSorted((p, q) => bound(q, other) - bound(p, other));
      for (const half of halves) search(half, other);
      return;
    }
    best = farthest(points, a.members, b.members, squares, best);
  };
  const all = clusterOf(
    points,
    Array.from({ length: points.length / 3 }, (_, at) => 3 * at),
  );
  search(all, all);
  return Math.sqrt(best);
}
