import type { Points } from "../core/geometry/affine.js";
import type { Labels } from "../regions/labels.js";
import { labelsAt } from "../regions/points.js";
import { nodeDistance, pointAlong, pointOf, type Tree } from "./tree.js";

/** Edges are cut into pieces of at most this many µm, which is well under an atlas's voxel. */
const MAX_PIECE_MICRONS = 2;

/**
 * Sums a tree's cable by the label that it lies in, in mm of the scan. `inTemplate` is the tree in the labels' RAS µm.
 */
export function cableByLabel(
  tree: Tree,
  inTemplate: Tree,
  labels: Labels,
): { soma: number; cable: Map<number, number> } {
  const points = [pointOf(inTemplate.positions, 0)];
  const lengths = [0];
  for (let node = 1; node < tree.parents.length; node++) {
    const [from, to] = [tree.parents[node], node].map((end) => pointOf(inTemplate.positions, end));
    const length = nodeDistance(tree.positions, tree.parents[node], node);
    const pieces = Math.ceil(length / MAX_PIECE_MICRONS);
    for (let piece = 0; piece < pieces; piece++) {
      points.push(pointAlong(from, to, (piece + 0.5) / pieces));
      lengths.push(length / pieces / 1000);
    }
  }
  const column = (axis: number): Float64Array => Float64Array.from(points, (point) => point[axis] / 1000);
  const found = labelsAt(labels, [column(0), column(1), column(2)] satisfies Points);
  const cable = new Map<number, number>();
  for (const [at, label] of found.entries()) cable.set(label, (cable.get(label) ?? 0) + lengths[at]);
  return { soma: found[0], cable };
}
