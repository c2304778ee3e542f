// Laplacian smoothing of a skeleton's branches.

import type { Vec3 } from "../core/geometry/affine.js";
import { type Adjacency, degreeOf, type Skeleton } from "./graph.js";

const MAX_STEPS = 64;
const UNBOUNDED: Vec3 = [Infinity, Infinity, Infinity];

/** Each node's x, y and z in µm from the first voxel's centre. */
export function positionsOf({ voxels, spacing }: Pick<Skeleton, "voxels" | "spacing">): Float64Array {
  const positions = new Float64Array(voxels.length);
  for (let at = 0; at < voxels.length; at++) positions[at] = voxels[at] * spacing[at % 3];
  return positions;
}

/**
 * These steps smooth over the coarsest voxel. Unsmoothed, the stairs of a line of voxels add 10 to 30% to its length.
 */
export function smoothingSteps(spacing: Vec3): number {
  return Math.min(MAX_STEPS, Math.round(4 * (Math.max(...spacing) / Math.min(...spacing)) ** 1.5));
}

/**
 * Each step moves every unbranched node halfway to the middle of its two neighbours. Tips and forks stay. No node
 * strays more than `maxShift` µm along an axis, which keeps corners from being cut.
 */
export function smoothPositions(
  positions: Float64Array,
  adjacency: Adjacency,
  steps: number,
  maxShift: Vec3 = UNBOUNDED,
): Float64Array {
  const { starts, neighbours } = adjacency;
  let [from, to] = [positions.slice(), positions.slice()];
  for (let step = 0; step < steps; step++, [from, to] = [to, from]) {
    for (let node = 0; node + 1 < starts.length; node++) {
      if (degreeOf(adjacency, node) !== 2) continue;
      const before = 3 * neighbours[starts[node]];
      const after = 3 * neighbours[starts[node] + 1];
      for (let axis = 0; axis < 3; axis++) {
        const home = positions[3 * node + axis];
        const mean = (from[before + axis] + 2 * from[3 * node + axis] + from[after + axis]) / 4;
        to[3 * node + axis] = Math.min(home + maxShift[axis], Math.max(home - maxShift[axis], mean));
      }
    }
  }
  return from;
}
