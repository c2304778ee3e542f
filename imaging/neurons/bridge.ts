// Bridges breaks in neurites. Candidate edges are taken greedily by cost, with a union-find of the pieces that they
// join.

import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { UnionFind } from "../numeric/union-find.js";
import { degreeOf } from "../sparse/graph.js";
import type { Network, Root } from "./network.js";
import type { ResolvedSettings } from "./settings.js";
import { nodeDistance, pointOf } from "./tree.js";

/** A tip's direction is taken over this many nodes. */
const HEADING_NODES = 6;
/** Two tips face each other when each is within about 45° of straight ahead of the other. This is that cosine. */
const FACING_COSINE = 0.7;
/** A piece that has a soma counts as this long. */
const WITH_SOMA = Number.POSITIVE_INFINITY;

interface Bridge {
  readonly tip: number;
  readonly target: number;
  /** The gap is measured from surface to surface. */
  readonly gap: number;
  /** Bridges are ranked by this cost: the gap, which counts up to three times as it turns away from straight ahead. */
  readonly cost: number;
  readonly isFacing: boolean;
}

/** The unit vector that points out of a tip, or zero for a lone node. */
function tipDirection({ adjacency, positions }: Network, tip: number): Vec3 {
  const { starts, neighbours } = adjacency;
  let node = tip;
  for (let previous = -1, steps = 0; steps < HEADING_NODES && degreeOf(adjacency, node) === (steps ? 2 : 1); steps++) {
    [previous, node] = [node, neighbours[starts[node] + (neighbours[starts[node]] === previous ? 1 : 0)]];
  }
  const length = nodeDistance(positions, node, tip) || 1;
  return vec3((axis) => (positions[3 * tip + axis] - positions[3 * node + axis]) / length);
}

/**
 * Lists each tip's candidates: the best bridge to each other piece in reach, and those to a facing tip or a soma ahead.
 */
function candidateBridges(
  network: Network,
  roots: readonly Root[],
  pieces: UnionFind,
  { maxGap, maxSideGap }: ResolvedSettings,
): Bridge[] {
  const { adjacency, positions, radii, index } = network;
  const bridges: Bridge[] = [];
  for (let tip = 0; tip < radii.length; tip++) {
    if (degreeOf(adjacency, tip) > 1) continue;
    const heading = tipDirection(network, tip);
    const best = new Map<number, Bridge>();
    index.search(pointOf(positions, tip), maxGap + maxSideGap / 2 + 2 * radii[tip], (target, distance) => {
      const isTip = degreeOf(adjacency, target) === 1;
      const piece = pieces.root(target);
      if (target === tip || (!isTip && piece === pieces.root(tip))) return;
      const ahead = (direction: Vec3): number =>
        direction.reduce(
          (sum, part, axis) => sum + part * (positions[3 * target + axis] - positions[3 * tip + axis]),
          0,
        ) / distance;
      const gap = Math.max(0, distance - radii[tip] - radii[target]);
      const cost = gap * (2 - Math.min(1, ahead(heading) / FACING_COSINE));
      if (gap > (ahead(heading) > FACING_COSINE ? maxGap : maxSideGap)) return;
      const isFacing = isTip && ahead(heading) > FACING_COSINE && -ahead(tipDirection(network, target)) > FACING_COSINE;
      const bridge = { tip, target, gap, cost: cost + distance / 8, isFacing };
      if (isFacing) bridges.push(bridge);
      else if (bridge.cost < (best.get(piece)?.cost ?? Number.POSITIVE_INFINITY)) best.set(piece, bridge);
    });
    bridges.push(...best.values());
  }
  for (const { centre, radius, nodes } of roots.filter((root) => root.nodes.length > 0)) {
    // Beside a bright soma, a dim neurite is lost for longer.
    index.search(centre, radius + 2 * maxSideGap, (tip, distance) => {
      const ahead = tipDirection(network, tip).reduce(
        (sum, part, axis) => sum + part * (centre[axis] - positions[3 * tip + axis]),
        0,
      );
      if (
        degreeOf(adjacency, tip) !== 1 ||
        ahead < FACING_COSINE * distance ||
        pieces.root(tip) === pieces.root(nodes[0])
      )
        return;
      bridges.push({ tip, target: nodes[0], gap: distance - radius, cost: distance - radius, isFacing: false });
    });
  }
  return bridges.sort((a, b) => Number(b.isFacing) - Number(a.isFacing) || a.cost - b.cost);
}

/**
 * Joins loose pieces across breaks of up to `maxGap` µm, best first, and never two that each have a soma already.
 * Returns the new edges, and the nodes' pieces with them.
 */
export function bridgeBreaks(
  network: Network,
  roots: readonly Root[],
  settings: ResolvedSettings,
): { bridges: number[]; pieces: UnionFind } {
  const { edges, radii, positions } = network;
  const pieces = new UnionFind(radii.length);
  for (let at = 0; at < edges.length; at += 2) pieces.join(edges[at], edges[at + 1]);
  const isInSoma = new Uint8Array(radii.length);
  for (const { nodes } of roots) {
    for (const node of nodes) pieces.join(node, nodes[0]);
    for (const node of nodes) isInSoma[node] = 1;
  }
  const lengths = new Float32Array(radii.length);
  for (let at = 0; at < edges.length; at += 2)
    lengths[pieces.root(edges[at])] += nodeDistance(positions, edges[at], edges[at + 1]);
  for (const { nodes } of roots) if (nodes.length > 0) lengths[pieces.root(nodes[0])] = WITH_SOMA;
  const isMended = new Uint8Array(radii.length);
  const bridges: number[] = [];
  for (const { tip, target, gap, isFacing } of settings.maxGap > 0
    ? candidateBridges(network, roots, pieces, settings)
    : []) {
    const [tipPiece, targetPiece] = [pieces.root(tip), pieces.root(target)];
    if (isMended[tip] || (isFacing && isMended[target])) continue;
    const shorter = Math.min(lengths[tipPiece], lengths[targetPiece]);
    // A break may lie in a loop that touching neurites make. Two ends that face each other are mended even there.
    if (tipPiece === targetPiece ? !isFacing || isInSoma[tip] : shorter === WITH_SOMA) continue;
    // A piece must be longer than the leap to it, or specks of noise would string together into neurites.
    if (shorter + radii[tip] + radii[target] < gap) continue;
    if (isFacing) isMended[tip] = isMended[target] = 1;
    if (tipPiece !== targetPiece) lengths[tipPiece] = lengths[targetPiece] = lengths[tipPiece] + lengths[targetPiece];
    pieces.join(tipPiece, targetPiece);
    bridges.push(tip, target);
  }
  return { bridges, pieces };
}
