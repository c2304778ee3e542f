// Makes the graph of a vessel mask: the mask is thinned, spurs and tails are pruned, and the centre lines are smoothed.

import type { BlockPool } from "../core/pool/pool.js";
import { UnionFind } from "../numeric/union-find.js";
import { fillCavities } from "../sparse/components.js";
import {
  type Adjacency,
  adjacencyOf,
  degreeOf,
  distanceBetween,
  forEachBranch,
  pruneSpurs,
  type Skeleton,
  withoutNodes,
} from "../sparse/graph.js";
import { skeletonise } from "../sparse/skeleton.js";
import { positionsOf, smoothingSteps, smoothPositions } from "../sparse/smooth.js";
import type { SparseVolume } from "../sparse/volume.js";

/** The centre lines of all vessels, with their loops. Lengths are in µm. */
export interface VesselGraph extends Skeleton {
  /** Each node's x, y and z along the voxel axes, from the first voxel's centre, with the voxels' stairs smoothed. */
  readonly positions: Float64Array;
  /** Each edge's length between those positions. */
  readonly lengths: Float32Array;
  readonly degrees: Uint8Array;
  /** One node of each fork has 1, and all others have 0. */
  readonly branchPoints: Uint8Array;
}

/** An end branch is a bump on the wall unless it reaches this many radii from the axis, and a voxel more. */
const SPUR_RADII = 1.5;
/** A line whose radius falls this fast is heading for the wall: no vessel tapers so. */
const TAIL_SLOPE = 0.7;

function nodeDistance(positions: Float64Array, a: number, b: number): number {
  const x = positions[3 * a] - positions[3 * b];
  const y = positions[3 * a + 1] - positions[3 * b + 1];
  const z = positions[3 * a + 2] - positions[3 * b + 2];
  return Math.sqrt(x * x + y * y + z * z);
}

/** Thinning runs on from the centre of a vessel's end to its wall. This takes those tails off. */
function withoutTails(skeleton: Skeleton): Skeleton {
  const { radii, edges } = skeleton;
  const adjacency = adjacencyOf(radii.length, edges);
  const isDropped = new Uint8Array(radii.length);
  const trim = (nodes: Int32Array): Int32Array => {
    const [tip] = nodes;
    if (degreeOf(adjacency, tip) !== 1) return nodes;
    const isCentre = (node: number): boolean =>
      degreeOf(adjacency, node) <= 2 && radii[node] - radii[tip] >= TAIL_SLOPE * distanceBetween(skeleton, tip, node);
    const centre = nodes.findLastIndex(isCentre);
    for (let at = 0; at < centre; at++) isDropped[nodes[at]] = 1;
    return nodes.subarray(centre);
  };
  forEachBranch(adjacency, (nodes) => void trim(trim(nodes).reverse()));
  return withoutNodes(skeleton, isDropped);
}

/** Thinning splits one fork of thick vessels into several. Those that lie within each other's reach count as one. */
function markBranchPoints({ radii }: Skeleton, adjacency: Adjacency, positions: Float64Array): Uint8Array {
  const forks = new UnionFind(radii.length);
  const isFork = (node: number): boolean => degreeOf(adjacency, node) > 2;
  forEachBranch(adjacency, (nodes) => {
    const [first, last] = [nodes[0], nodes[nodes.length - 1]];
    if (!isFork(first) || !isFork(last)) return;
    let length = 0;
    for (let at = 1; at < nodes.length; at++) length += nodeDistance(positions, nodes[at - 1], nodes[at]);
    if (nodes.length === 2 || length <= radii[first] + radii[last]) forks.join(first, last);
  });
  return new Uint8Array(radii.length).map((_, node) => Number(isFork(node) && forks.root(node) === node));
}

/** Makes one graph of the whole mask, which depends on nothing but the mask. Closed lumens count as vessel. */
export async function graphOfMask(mask: SparseVolume, pool?: BlockPool): Promise<VesselGraph> {
  const voxel = Math.max(...mask.spacing);
  const pruned = pruneSpurs(
    await skeletonise(fillCavities(mask), pool),
    (length, forkRadius) => length <= SPUR_RADII * forkRadius + voxel,
  );
  const skeleton = withoutTails(pruned);
  const { radii, edges, spacing } = skeleton;
  const adjacency = adjacencyOf(radii.length, edges);
  const positions = smoothPositions(positionsOf(skeleton), adjacency, smoothingSteps(spacing));
  return {
    ...skeleton,
    positions,
    lengths: new Float32Array(edges.length / 2).map((_, edge) =>
      nodeDistance(positions, edges[2 * edge], edges[2 * edge + 1]),
    ),
    degrees: new Uint8Array(radii.length).map((_, node) => degreeOf(adjacency, node)),
    branchPoints: markBranchPoints(skeleton, adjacency, positions),
  };
}
