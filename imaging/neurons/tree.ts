import { type Vec3, vec3 } from "../core/geometry/affine.js";

/** A soma, or any point to trace from, in µm. */
export interface Soma {
  readonly centre: Vec3;
  readonly radius: number;
}

/** One neuron, in µm. Node 0 is its root, and every node comes after its parent. */
export interface Tree {
  /** Each node's x, y and z. */
  readonly positions: Float64Array;
  readonly radii: Float64Array;
  /** The root's parent is -1. */
  readonly parents: Int32Array;
}

export function pointOf(positions: Float64Array, node: number): Vec3 {
  return [positions[3 * node], positions[3 * node + 1], positions[3 * node + 2]];
}

export function pointDistance(a: Vec3, b: Vec3): number {
  return Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 + (a[2] - b[2]) ** 2);
}

export function nodeDistance(positions: Float64Array, a: number, b: number): number {
  return pointDistance(pointOf(positions, a), pointOf(positions, b));
}

export function pointAlong(from: Vec3, to: Vec3, share: number): Vec3 {
  return vec3((axis) => from[axis] + share * (to[axis] - from[axis]));
}

export function somaOf({ positions, radii }: Tree): Soma {
  return { centre: pointOf(positions, 0), radius: radii[0] };
}

/** Sums the lengths of all edges, including those from the soma's centre. */
export function cableLength({ positions, parents }: Tree): number {
  return parents.reduce((sum, parent, node) => (parent < 0 ? sum : sum + nodeDistance(positions, parent, node)), 0);
}

export function childCounts({ parents }: Pick<Tree, "parents">): Int32Array {
  const counts = new Int32Array(parents.length);
  for (const parent of parents) if (parent >= 0) counts[parent]++;
  return counts;
}

export function mapPositions(tree: Tree, move: (point: Vec3) => Vec3): Tree {
  const positions = new Float64Array(tree.positions.length);
  for (let node = 0; node < tree.radii.length; node++) positions.set(move(pointOf(tree.positions, node)), 3 * node);
  return { ...tree, positions };
}

/** Cuts every edge into equal pieces of at most `step`, and visits the middle and length of each. */
export function forEachPiece(
  { positions, parents }: Tree,
  step: number,
  visit: (middle: Vec3, length: number) => void,
): void {
  for (let node = 1; node < parents.length; node++) {
    const [from, to] = [pointOf(positions, parents[node]), pointOf(positions, node)];
    const length = pointDistance(from, to);
    const pieces = Math.ceil(length / step);
    for (let piece = 0; piece < pieces; piece++) visit(pointAlong(from, to, (piece + 0.5) / pieces), length / pieces);
  }
}

/** Collects a tree, parents first. */
export class TreeBuilder {
  private readonly positions: number[] = [];
  private readonly radii: number[] = [];
  private readonly parents: number[] = [];

  /** Returns the new node's number. */
  add(point: Vec3, radius: number, parent: number): number {
    this.positions.push(...point);
    this.radii.push(radius);
    return this.parents.push(parent) - 1;
  }

  finish(): Tree {
    const { positions, radii, parents } = this;
    return {
      positions: Float64Array.from(positions),
      radii: Float64Array.from(radii),
      parents: Int32Array.from(parents),
    };
  }
}
