// A skeleton as a graph: its adjacency lists, its branches, and the pruning of its spurs.

import type { Vec3 } from "../core/geometry/affine.js";
import { IntList } from "../numeric/int-list.js";

/** Centre lines: a node for each of their voxels, and edges between nodes that touch. */
export interface Skeleton {
  /** The distance in µm between voxel centres. */
  readonly spacing: Vec3;
  /** Each node's x, y and z, in voxels. */
  readonly voxels: Int32Array;
  /** Each node's distance to the background, in µm. */
  readonly radii: Float32Array;
  /** Each edge's two nodes. */
  readonly edges: Int32Array;
}

/** The neighbours of node n are `neighbours` from `starts[n]` up to `starts[n + 1]`. */
export interface Adjacency {
  readonly starts: Int32Array;
  readonly neighbours: Int32Array;
}

export function adjacencyOf(nodeCount: number, edges: Int32Array): Adjacency {
  const starts = new Int32Array(nodeCount + 2);
  for (let at = 0; at < edges.length; at++) starts[edges[at] + 2]++;
  for (let node = 2; node < starts.length; node++) starts[node] += starts[node - 1];
  const neighbours = new Int32Array(edges.length);
  for (let at = 0; at < edges.length; at++) neighbours[starts[edges[at] + 1]++] = edges[at ^ 1];
  return { starts: starts.subarray(0, nodeCount + 1), neighbours };
}

export function degreeOf({ starts }: Adjacency, node: number): number {
  return starts[node + 1] - starts[node];
}

/** The distance is in µm. */
export function distanceBetween(
  { voxels, spacing }: Pick<Skeleton, "voxels" | "spacing">,
  a: number,
  b: number,
): number {
  const x = spacing[0] * (voxels[3 * a] - voxels[3 * b]);
  const y = spacing[1] * (voxels[3 * a + 1] - voxels[3 * b + 1]);
  const z = spacing[2] * (voxels[3 * a + 2] - voxels[3 * b + 2]);
  return Math.sqrt(x * x + y * y + z * z);
}

/**
 * Visits each branch once: the nodes from one tip or fork to the next, both included. A ring without forks starts and
 * ends at its lowest node. The array is used again for the next branch.
 */
export function forEachBranch(adjacency: Adjacency, visit: (nodes: Int32Array) => void): void {
  const { starts, neighbours } = adjacency;
  const passed = new Uint8Array(starts.length - 1);
  const path = new IntList();
  const follow = (origin: number, next: number): void => {
    path.length = 0;
    path.push(origin);
    for (let previous = origin, node = next; ; ) {
      path.push(node);
      if (node === origin || degreeOf(adjacency, node) !== 2) break;
      passed[node] = 1;
      const onward = neighbours[starts[node] + (neighbours[starts[node]] === previous ? 1 : 0)];
      previous = node;
      node = onward;
    }
    visit(path.values.subarray(0, path.length));
  };
  for (let node = 0; node < passed.length; node++) {
    if (degreeOf(adjacency, node) === 2) continue;
    for (let at = starts[node]; at < starts[node + 1]; at++) {
      const next = neighbours[at];
      if (degreeOf(adjacency, next) === 2 ? !passed[next] : next > node) follow(node, next);
    }
  }
  for (let node = 0; node < passed.length; node++) {
    if (degreeOf(adjacency, node) === 2 && !passed[node]) follow(node, neighbours[starts[node]]);
  }
}

/** The skeleton without the nodes that are marked, and without their edges. The others keep their order. */
export function withoutNodes({ spacing, voxels, radii, edges }: Skeleton, isDropped: Uint8Array): Skeleton {
  const renumbered = new Int32Array(radii.length);
  for (let node = 0, kept = 0; node < radii.length; node++) renumbered[node] = isDropped[node] ? -1 : kept++;
  const keep = <Values extends Int32Array | Float32Array>(values: Values, holds: (at: number) => boolean): Values => {
    const kept = values.slice();
    let count = 0;
    for (let at = 0; at < values.length; at++) if (holds(at)) kept[count++] = values[at];
    return kept.subarray(0, count) as Values;
  };
  return {
    spacing,
    voxels: keep(voxels, (at) => !isDropped[Math.floor(at / 3)]),
    radii: keep(radii, (at) => !isDropped[at]),
    edges: keep(edges, (at) => !isDropped[edges[at]] && !isDropped[edges[at ^ 1]]).map((node) => renumbered[node]),
  };
}

/** Whether an end branch is an artefact, given the µm from its fork to its tip and the radius at each. */
export type SpurRule = (length: number, forkRadius: number, tipRadius: number) => boolean;

/** Removes spurs until none is left. A fork loses its shortest first and keeps two branches, so no line is shortened. */
export function pruneSpurs(skeleton: Skeleton, isSpur: SpurRule): Skeleton {
  for (let pruned = skeleton; ; ) {
    const { radii } = pruned;
    const adjacency = adjacencyOf(radii.length, pruned.edges);
    const spurs: { length: number; nodes: Int32Array }[] = [];
    forEachBranch(adjacency, (branch) => {
      const nodes = degreeOf(adjacency, branch[0]) === 1 ? branch.reverse() : branch;
      const [fork, tip] = [nodes[0], nodes[nodes.length - 1]];
      if (degreeOf(adjacency, fork) < 3 || degreeOf(adjacency, tip) !== 1) return;
      let length = 0;
      for (let at = 1; at < nodes.length; at++) length += distanceBetween(pruned, nodes[at - 1], nodes[at]);
      if (isSpur(length, radii[fork], radii[tip])) spurs.push({ length, nodes: nodes.slice() });
    });
    if (spurs.length === 0) return pruned;
    const isDropped = new Uint8Array(radii.length);
    const lost = new Uint8Array(radii.length);
    for (const { nodes } of spurs.sort((a, b) => a.length - b.length)) {
      if (degreeOf(adjacency, nodes[0]) - lost[nodes[0]]++ < 3) continue;
      for (let at = 1; at < nodes.length; at++) isDropped[nodes[at]] = 1;
    }
    pruned = withoutNodes(pruned, isDropped);
  }
}
