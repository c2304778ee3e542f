import { KdTree } from "../numeric/kd-tree.js";
import { type Adjacency, adjacencyOf, degreeOf, pruneSpurs, type Skeleton } from "../sparse/graph.js";
import { positionsOf } from "../sparse/smooth.js";
import type { ResolvedSettings } from "./settings.js";
import { pointOf, type Soma } from "./tree.js";

/** The whole image's centre lines in µm, with a k-d tree of their nodes. */
export interface Network {
  readonly positions: Float64Array;
  readonly radii: Float32Array;
  readonly edges: Int32Array;
  readonly adjacency: Adjacency;
  readonly index: KdTree;
}

/** A tree's root, and the nodes of the network that it takes the place of. */
export interface Root extends Soma {
  readonly nodes: readonly number[];
}

export function buildNetwork(rough: Skeleton): Network {
  // Only spurs that never leave their neurite are pruned here. A longer stub may be one side of a break.
  const skeleton = pruneSpurs(rough, (length, forkRadius) => length <= 1.5 * forkRadius);
  const positions = positionsOf(skeleton);
  const { radii, edges } = skeleton;
  return { positions, radii, edges, adjacency: adjacencyOf(radii.length, edges), index: new KdTree(positions) };
}

/** Finds where each soma joins the network. A node within several somas goes to the one that it lies deepest in. */
export function attachSomas(
  network: Network,
  somas: readonly Soma[],
  settings: ResolvedSettings,
  voxel: number,
): Root[] {
  const { index, positions, adjacency } = network;
  const { seedAction, somaDilation, maxGap } = settings;
  const claims = new Map<number, { soma: number; depth: number }>();
  const centres = somas.map(({ centre, radius }, soma) => {
    const inside: { node: number; distance: number }[] = [];
    index.search(centre, radius * somaDilation, (node, distance) => void inside.push({ node, distance }));
    // A seed may have been put beside its neurite.
    const nearest = index.nearest(centre, radius * somaDilation + maxGap + 2 * voxel);
    if (nearest < 0) return centre;
    const claim = (node: number, depth: number): void => {
      if (depth > (claims.get(node)?.depth ?? Number.NEGATIVE_INFINITY)) claims.set(node, { soma, depth });
    };
    if (seedAction === "force") {
      for (const { node, distance } of inside) claim(node, radius - distance);
      if (inside.length === 0) claim(nearest, -voxel);
      return centre;
    }
    inside.sort((a, b) => degreeOf(adjacency, b.node) - degreeOf(adjacency, a.node) || a.distance - b.distance);
    const chosen = seedAction === "find" ? nearest : (inside[0]?.node ?? nearest);
    claim(chosen, 0);
    return pointOf(positions, chosen);
  });
  const roots = somas.map(({ radius }, soma) => ({ centre: centres[soma], radius, nodes: [] as number[] }));
  for (const [node, { soma }] of claims) roots[soma].nodes.push(node);
  // A seed without a size takes that of its neurite.
  return roots.map((root) => (root.radius > 0 ? root : { ...root, radius: network.radii[root.nodes[0]] ?? voxel }));
}
