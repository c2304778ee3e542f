// Links the voxels of a thinned volume into a graph.

import { IntList } from "../numeric/int-list.js";
import { adjacencyOf, distanceBetween, type Skeleton } from "./graph.js";
import { brickAt, brickPlaces, countVoxels, lowestBit, ROWS_PER_BRICK, SIDE, type SparseVolume } from "./volume.js";

type Nodes = Pick<Skeleton, "spacing" | "voxels">;

/** Every foreground voxel, brick by brick, and how many come before each brick. */
function listVoxels(volume: SparseVolume): { voxels: Int32Array; before: Int32Array } {
  const places = brickPlaces(volume);
  const voxels = new Int32Array(new SharedArrayBuffer(12 * countVoxels(volume)));
  const before = new Int32Array(volume.columns.length + 1);
  for (let brick = 0, at = 0; brick < volume.columns.length; brick++) {
    for (let row = 0; row < ROWS_PER_BRICK; row++) {
      for (let word = volume.rows[brick * ROWS_PER_BRICK + row]; word !== 0; word &= word - 1) {
        voxels[at++] = SIDE * places[3 * brick] + lowestBit(word);
        voxels[at++] = SIDE * places[3 * brick + 1] + (row & 15);
        voxels[at++] = SIDE * places[3 * brick + 2] + (row >> 4);
      }
    }
    before[brick + 1] = at / 3;
  }
  return { voxels, before };
}

function touchingPairs(volume: SparseVolume, voxels: Int32Array, before: Int32Array): Int32Array {
  const pairs = new IntList();
  const nodeAt = (brick: number, x: number, y: number, z: number): number => {
    let low = before[brick];
    for (let high = before[brick + 1] - 1; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((voxels[3 * middle + 2] - z || voxels[3 * middle + 1] - y || voxels[3 * middle] - x) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  };
  for (let home = 0; home + 1 < before.length; home++) {
    for (let node = before[home]; node < before[home + 1]; node++) {
      const [nodeX, nodeY, nodeZ] = [voxels[3 * node], voxels[3 * node + 1], voxels[3 * node + 2]];
      // The thirteen neighbours that come after the centre.
      for (let neighbour = 14; neighbour < 27; neighbour++) {
        const x = nodeX + (neighbour % 3) - 1;
        const y = nodeY + (((neighbour / 3) | 0) % 3) - 1;
        const z = nodeZ + ((neighbour / 9) | 0) - 1;
        const brick = ((x ^ nodeX) | (y ^ nodeY) | (z ^ nodeZ)) >> 4 ? brickAt(volume, x >> 4, y >> 4, z >> 4) : home;
        if (brick < 0 || !((volume.rows[brick * ROWS_PER_BRICK + SIDE * (z & 15) + (y & 15)] >> (x & 15)) & 1))
          continue;
        pairs.push(node);
        pairs.push(nodeAt(brick, x, y, z));
      }
    }
  }
  return pairs.values.subarray(0, pairs.length);
}

/**
 * Three voxels that all touch enclose nothing, yet their edges form a cycle. This removes one edge, the longest, for
 * each independent such cycle (Gaussian elimination over the triangles), so the cycles left are the mask's own loops.
 */
function withoutFalseCycles(nodes: Nodes, pairs: Int32Array): Int32Array {
  const { starts, neighbours } = adjacencyOf(nodes.voxels.length / 3, pairs);
  // The pairs are in the order of their first nodes.
  const edgeFrom = (from: number, to: number): number => {
    let low = 0;
    for (let high = pairs.length / 2; low < high; ) {
      const middle = (low + high) >>> 1;
      if (pairs[2 * middle] < from) low = middle + 1;
      else high = middle;
    }
    for (; pairs[2 * low] === from; low++) if (pairs[2 * low + 1] === to) return low;
    return -1;
  };
  const edgeOf = (a: number, b: number): number => Math.max(edgeFrom(a, b), edgeFrom(b, a));
  const lengthOf = (edge: number): number => distanceBetween(nodes, pairs[2 * edge], pairs[2 * edge + 1]);
  const cycleOf = new Map<number, number[]>();
  const eliminate = (triangle: number[]): void => {
    for (let cycle = triangle; cycle.length > 0; ) {
      const sorted = cycle.sort((a, b) => lengthOf(b) - lengthOf(a) || b - a);
      const known = cycleOf.get(sorted[0]);
      if (!known) return void cycleOf.set(sorted[0], sorted);
      cycle = [...sorted.filter((edge) => !known.includes(edge)), ...known.filter((edge) => !sorted.includes(edge))];
    }
  };
  for (let at = 0; at < pairs.length; at += 2) {
    const [a, b] = [pairs[at], pairs[at + 1]];
    for (let ofA = starts[a]; ofA < starts[a + 1]; ofA++) {
      const third = neighbours[ofA];
      if (third < a || third < b) continue;
      for (let ofB = starts[b]; ofB < starts[b + 1]; ofB++) {
        if (neighbours[ofB] === third) eliminate([at / 2, edgeOf(a, third), edgeOf(b, third)]);
      }
    }
  }
  const edges = new Int32Array(pairs.length - 2 * cycleOf.size);
  for (let at = 0, kept = 0; at < pairs.length; at += 2) {
    if (cycleOf.has(at / 2)) continue;
    edges[kept++] = Math.min(pairs[at], pairs[at + 1]);
    edges[kept++] = Math.max(pairs[at], pairs[at + 1]);
  }
  return edges;
}

/** The graph of a thinned volume. It has as many pieces and independent cycles as the volume has pieces and loops. */
export function linkVoxels(lines: SparseVolume): Omit<Skeleton, "radii"> {
  const { voxels, before } = listVoxels(lines);
  const nodes = { spacing: lines.spacing, voxels };
  return { ...nodes, edges: withoutFalseCycles(nodes, touchingPairs(lines, voxels, before)) };
}
