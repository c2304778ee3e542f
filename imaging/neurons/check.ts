import { quantileOfSorted } from "../numeric/quantiles.js";
import { childCounts, nodeDistance, type Tree } from "./tree.js";

/** A plausible soma's radius lies in this range, in µm. */
const SOMA_RADII = [2, 30];
/** An edge this many times the median, and this many µm, probably leaps from one neurite to another. */
const LONG_EDGE_FACTOR = 10;
/** A node is this many times thicker than its parent only where the neurite runs into something else. */
const SWELLING_FACTOR = 3;
/** A turn is a hairpin if it is sharper than 135°. This is that cosine. */
const HAIRPIN_COSINE = -Math.SQRT1_2;

/** Lists what a proofreader should look at in a tree, each with the place of its first case in µm. */
export function checkTree(tree: Tree): string[] {
  const { positions, radii, parents } = tree;
  const counts = childCounts(tree);
  const lengths = Float64Array.from(parents, (parent, node) =>
    parent < 0 ? 0 : nodeDistance(positions, parent, node),
  );
  const medianLength = quantileOfSorted(lengths.slice(1).sort(), 0.5);
  const turnCosine = (node: number): number => {
    const [parent, before] = [parents[node], parents[parents[node]]];
    return (
      (nodeDistance(positions, before, node) ** 2 - lengths[node] ** 2 - lengths[parent] ** 2) /
      (2 * lengths[node] * lengths[parent])
    );
  };
  const faults: Readonly<Record<string, (node: number) => boolean>> = {
    "radius of 0 or less": (node) => radii[node] <= 0,
    "edge of no length": (node) => lengths[node] === 0,
    "very long edge": (node) => parents[node] > 0 && lengths[node] > LONG_EDGE_FACTOR * Math.max(1, medianLength),
    "fork of more than two": (node) => counts[node] > 2,
    "hairpin turn": (node) => parents[node] > 0 && counts[parents[node]] === 1 && turnCosine(node) < HAIRPIN_COSINE,
    "neurite thicker than the soma": (node) => radii[node] > radii[0] && radii[0] >= SOMA_RADII[0],
    "sudden swelling": (node) => radii[node] > SWELLING_FACTOR * Math.max(1, radii[parents[node]]),
  };
  const warnings: string[] = [];
  if (parents.length === 1) warnings.push("no neurites");
  if (radii[0] < SOMA_RADII[0] || radii[0] > SOMA_RADII[1]) warnings.push(`soma radius of ${radii[0].toFixed(1)} µm`);
  const nodes = [...parents.keys()].slice(1);
  for (const [fault, holds] of Object.entries(faults)) {
    const found = nodes.filter(holds);
    if (found.length === 0) continue;
    const place = Array.from(positions.subarray(3 * found[0], 3 * found[0] + 3), Math.round).join(" ");
    warnings.push(`${fault} at ${place}${found.length > 1 ? ` and ${found.length - 1} more` : ""}`);
  }
  return warnings;
}
