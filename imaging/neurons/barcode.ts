import { childCounts, nodeDistance, type Tree } from "./tree.js";

/**
 * One branch of a tree, as two distances from the soma: its tip's, and that of the fork where it meets a longer branch.
 */
export interface Bar {
  readonly tip: number;
  readonly fork: number;
}

/** A distance from the soma is measured in a straight line, or along the neurites. */
export type BarDistance = "radial" | "path";

/** The topological morphology descriptor (Kanari et al. 2018): a bar for each tip, in µm, longest first. */
export function treeBarcode(tree: Tree, { distance = "radial" }: { readonly distance?: BarDistance } = {}): Bar[] {
  const { positions, parents } = tree;
  const counts = childCounts(tree);
  const heights = new Float64Array(parents.length);
  for (let node = 1; node < parents.length; node++) {
    const from = distance === "radial" ? 0 : parents[node];
    heights[node] = heights[from] + nodeDistance(positions, from, node);
  }
  /** The distance of the farthest tip below each node. By the elder rule, its branch goes on at a fork. */
  const eldest = heights.map((height, node) => (counts[node] === 0 ? height : -1));
  const bars: Bar[] = [];
  for (let node = parents.length - 1; node > 0; node--) {
    const parent = parents[node];
    if (parent === 0) bars.push({ tip: eldest[node], fork: 0 });
    else if (eldest[parent] >= 0) bars.push({ tip: Math.min(eldest[node], eldest[parent]), fork: heights[parent] });
    eldest[parent] = Math.max(eldest[parent], eldest[node]);
  }
  return bars.sort((a, b) => b.tip - b.fork - (a.tip - a.fork));
}
