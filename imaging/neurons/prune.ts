import { childCounts, nodeDistance, pointOf, type Tree, TreeBuilder } from "./tree.js";

/** Says when a branch is too short to count. */
export interface Pruning {
  /** The length is in µm. */
  readonly minBranchLength: number;
  /** The image's stretch along z. A branch in that direction must be so many times longer. */
  readonly stretch: number;
}

/** Blur is taken to reach this many times `minBranchLength`. */
const BLUR_REACH = 3;

function unstretched({ positions }: Tree, { stretch }: Pruning): Float64Array {
  return positions.map((value, at) => (at % 3 === 2 ? value / stretch : value));
}

/** Drops nodes, each with all that grows from it. */
function withoutSubtrees(tree: Tree, isDropped: (node: number) => boolean): Tree {
  const { positions, radii, parents } = tree;
  const builder = new TreeBuilder();
  const renumbered = new Int32Array(parents.length).fill(-1);
  for (const [node, parent] of parents.entries()) {
    if (node > 0 && (renumbered[parent] < 0 || isDropped(node))) continue;
    renumbered[node] = builder.add(pointOf(positions, node), radii[node], node > 0 ? renumbered[parent] : -1);
  }
  return builder.finish();
}

/** Drops each side branch that, with all that grows from it, hardly leaves the neurite or soma that it starts in. */
export function withoutSpurs(tree: Tree, pruning: Pruning): Tree {
  const { radii, parents } = tree;
  const positions = unstretched(tree, pruning);
  /** The path length from each node's parent, through the node, to its farthest tip. */
  const reach = new Float64Array(parents.length);
  const farthest = Int32Array.from(parents.keys());
  const mainChild = new Int32Array(parents.length).fill(-1);
  for (let node = parents.length - 1; node > 0; node--) {
    const main = mainChild[node];
    if (main >= 0) farthest[node] = farthest[main];
    reach[node] = nodeDistance(positions, node, parents[node]) + (main >= 0 ? reach[main] : 0);
    const rival = mainChild[parents[node]];
    if (rival < 0 || reach[node] >= reach[rival]) mainChild[parents[node]] = node;
  }
  return withoutSubtrees(tree, (node) => {
    const parent = parents[node];
    if (parent > 0 && mainChild[parent] === node) return false;
    const least = radii[parent] + Math.max(pruning.minBranchLength, parent === 0 ? radii[0] / 2 : radii[parent]);
    // Half of a small loop is long enough, but ends beside its fork.
    return reach[node] < least || (reach[node] < 2 * least && nodeDistance(positions, parent, farthest[node]) < least);
  });
}

/** Draws each tip back until it is half as bright as the cable just before it. What lies beyond is that cable's blur. */
export function withoutFadingEnds(tree: Tree, brightness: Float32Array, pruning: Pruning): Tree {
  const { parents } = tree;
  const positions = unstretched(tree, pruning);
  const children = childCounts(tree);
  const isDropped = new Uint8Array(parents.length);
  const reach = BLUR_REACH * pruning.minBranchLength;
  for (let node = parents.length - 1; node > 0; node--) {
    if (children[node] > 0) continue;
    for (
      let above = parents[node];
      above > 0 && !isDropped[node] && nodeDistance(positions, node, above) <= reach;
      above = parents[above]
    ) {
      if (brightness[node] < brightness[above] / 2) isDropped[node] = 1;
    }
    children[parents[node]] -= isDropped[node];
  }
  return withoutSubtrees(tree, (node) => isDropped[node] === 1);
}
