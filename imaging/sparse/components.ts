import { IntList } from "../numeric/int-list.js";
import { UnionFind } from "../numeric/union-find.js";
import { SparseBuilder } from "./builder.js";
import { type Phase, rowRuns, type SparseVolume } from "./volume.js";

export type PieceVisitor = (piece: number, first: number, end: number, y: number, z: number) => void;

export interface Pieces {
  readonly count: number;
  /** Visits every run with its piece, in z, y, x order. Pieces are numbered in the order of their first voxels. */
  forEachRun(visit: PieceVisitor): void;
}

/** One plane's runs, three numbers each: first x, end x and label. */
interface Plane {
  readonly runs: IntList;
  /** Per row, and for the end: where its runs start. */
  readonly starts: Int32Array;
}

/** Gives the runs from `at` up to `end` the labels of those that they touch in row `y` of a plane. */
function inherit(
  runs: Int32Array,
  at: number,
  end: number,
  plane: Plane,
  y: number,
  slack: number,
  met?: IntList,
): void {
  if (y < 0 || y + 1 >= plane.starts.length) return;
  const others = plane.runs.values;
  for (let own = at, other = plane.starts[y]; own < end && other < plane.starts[y + 1]; ) {
    if (runs[own] < others[other + 1] + slack && others[other] < runs[own + 1] + slack) {
      if (runs[own + 2] < 0) runs[own + 2] = others[other + 2];
      else if (met && runs[own + 2] !== others[other + 2]) {
        met.push(runs[own + 2]);
        met.push(others[other + 2]);
      }
    }
    if (runs[own + 1] < others[other + 1]) own += 3;
    else other += 3;
  }
}

/** Labels runs with two planes in memory, noting in `met` the labels that touch. Returns how many labels it used. */
function sweep(volume: SparseVolume, phase: Phase, visit?: PieceVisitor, met?: IntList): number {
  const [width, height, depth] = volume.size;
  const newPlane = (): Plane => ({ runs: new IntList(), starts: new Int32Array(height + 1) });
  const edges = new Int32Array(width + 3);
  const slack = phase === "foreground" ? 1 : 0;
  let [plane, previous] = [newPlane(), newPlane()];
  let labels = 0;
  for (let z = 0; z < depth; z++) {
    [plane, previous] = [previous, plane];
    const { runs, starts } = plane;
    runs.length = 0;
    for (let y = 0; y < height; y++) {
      const count = rowRuns(volume, phase, y, z, 0, width, edges);
      for (let at = 0; at < count; at += 2) {
        runs.push(edges[at]);
        runs.push(edges[at + 1]);
        runs.push(-1);
      }
      starts[y + 1] = runs.length;
      if (count === 0) continue;
      const { values, length } = runs;
      inherit(values, starts[y], length, plane, y - 1, slack, met);
      for (let row = y - slack; row <= y + slack; row++) inherit(values, starts[y], length, previous, row, slack, met);
      for (let at = starts[y]; at < length; at += 3) {
        if (values[at + 2] < 0) values[at + 2] = labels++;
        visit?.(values[at + 2], values[at], values[at + 1], y, z);
      }
    }
  }
  return labels;
}

/** The connected pieces of a phase: by faces, edges and corners in the foreground, and by faces in the background. */
export function piecesOf(volume: SparseVolume, phase: Phase): Pieces {
  const met = new IntList();
  const pieceOf = new Int32Array(sweep(volume, phase, undefined, met));
  const sets = new UnionFind(pieceOf.length);
  for (let at = 0; at < met.length; at += 2) sets.join(met.values[at], met.values[at + 1]);
  let count = 0;
  for (let label = 0; label < pieceOf.length; label++) {
    const root = sets.root(label);
    pieceOf[label] = root === label ? count++ : pieceOf[root];
  }
  return {
    count,
    forEachRun: (visit) =>
      void sweep(volume, phase, (label, first, end, y, z) => visit(pieceOf[label], first, end, y, z)),
  };
}

/** Adds the background that is shut off from the volume's faces. Without any, the volume itself is returned. */
export function fillCavities(volume: SparseVolume): SparseVolume {
  const [width, height, depth] = volume.size;
  const pieces = piecesOf(volume, "background");
  // One piece that holds a corner is the outside.
  const edges = new Int32Array(4);
  if (pieces.count === 1 && rowRuns(volume, "background", 0, 0, 0, 1, edges) > 0) return volume;
  const isOpen = new Uint8Array(pieces.count);
  pieces.forEachRun((piece, first, end, y, z) => {
    if (first === 0 || end === width || y === 0 || y === height - 1 || z === 0 || z === depth - 1) isOpen[piece] = 1;
  });
  if (!isOpen.includes(0)) return volume;
  const builder = new SparseBuilder(volume.size, volume.spacing);
  builder.addVolume(volume);
  pieces.forEachRun((piece, first, end, y, z) => {
    if (!isOpen[piece]) builder.addRun(first, end, y, z);
  });
  return builder.finish();
}
