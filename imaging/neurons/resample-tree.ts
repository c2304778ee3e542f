import type { Vec3 } from "../core/geometry/affine.js";
import { adjacencyOf } from "../sparse/graph.js";
import { smoothPositions } from "../sparse/smooth.js";
import type { ResolvedSettings } from "./settings.js";
import { childCounts, nodeDistance, pointAlong, pointOf, type Tree, TreeBuilder } from "./tree.js";

function smoothed(tree: Tree, steps: number, spacing: Vec3): Tree {
  const edges: number[] = [];
  // Without the root's long edges, each neurite's first node stays on the soma's surface.
  for (const [node, parent] of tree.parents.entries()) if (parent > 0) edges.push(parent, node);
  const adjacency = adjacencyOf(tree.parents.length, Int32Array.from(edges));
  const positions = smoothPositions(tree.positions, adjacency, steps, spacing);
  return { ...tree, positions };
}

/** Lays nodes evenly along each branch, depth first, and makes every fork but the root a fork in two. */
function resampled(tree: Tree, nodeSpacing: number): Tree {
  const { positions, radii, parents } = tree;
  const counts = childCounts(tree);
  const children: number[][] = Array.from(parents, () => []);
  for (let node = 1; node < parents.length; node++) children[parents[node]].push(node);
  const builder = new TreeBuilder();
  builder.add(pointOf(positions, 0), radii[0], -1);
  const waiting = children[0].map((first) => ({ first, from: 0 })).reverse();
  for (let next = waiting.pop(); next; next = waiting.pop()) {
    const path = [parents[next.first], next.first];
    // The edge from the root is inside the soma, and stays whole.
    while (path[0] !== 0 && counts[path[path.length - 1]] === 1) path.push(children[path[path.length - 1]][0]);
    const end = path[path.length - 1];
    const along = [0];
    for (let at = 1; at < path.length; at++)
      along.push(along[at - 1] + nodeDistance(positions, path[at - 1], path[at]));
    const length = along[path.length - 1];
    const spare = Math.max(0, counts[end] - 2);
    const pieces = path[0] === 0 ? 1 : Math.max(1, Math.ceil(length / nodeSpacing));
    const stops = Array.from({ length: pieces }, (_, piece) => ((piece + 1) * length) / pieces);
    // Each child past the second gets a fork of its own, just before the end.
    const stagger = Math.min(length / pieces, nodeSpacing) / (2 * spare + 2);
    stops.splice(-1, 0, ...Array.from({ length: spare }, (_, extra) => length - (spare - extra) * stagger));
    let [last, at] = [next.from, 1];
    for (const stop of stops) {
      while (at + 1 < path.length && along[at] < stop) at++;
      const share = (stop - along[at - 1]) / (along[at] - along[at - 1]) || 0;
      const point = pointAlong(pointOf(positions, path[at - 1]), pointOf(positions, path[at]), share);
      const before = path[at - 1] === 0 ? radii[end] : radii[path[at - 1]];
      last = builder.add(point, before + share * (radii[path[at]] - before), last);
    }
    for (const [rank, first] of children[end].entries()) waiting.push({ first, from: last - Math.max(0, rank - 1) });
  }
  return builder.finish();
}

/** Smooths a tree of voxels by up to a voxel, and resamples it at an even spacing. */
export function smoothAndResample(tree: Tree, { smoothSteps, nodeSpacing }: ResolvedSettings, spacing: Vec3): Tree {
  return resampled(smoothed(tree, smoothSteps, spacing), nodeSpacing);
}
