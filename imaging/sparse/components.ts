// Connected-component labelling by runs along x, in two passes with union-find. Only two planes are held at a time.

import type { Vec3 } from "../core/geometry/affine.js";
import { IntList } from "../numeric/int-list.js";
import { UnionFind } from "../numeric/union-find.js";
import { SparseBuilder } from "./builder.js";
import { type Phase, rowRuns, type SparseVolume } from "./volume.js";

/** Voxels are neighbours across their 6 faces, or across their edges and corners too. */
export type Connectivity = 6 | 26;

/** A binary volume, however it is stored. */
export interface RunSource {
  readonly size: Vec3;
  /** Writes each run's first x and the x after its last into `edges`, and returns how many numbers it wrote. */
  readRow(y: number, z: number, edges: Int32Array): number;
}

export type ComponentVisitor = (component: number, first: number, end: number, y: number, z: number) => void;

export interface ConnectedComponents {
  readonly count: number;
  /** Visits every run with its component, in z, y, x order. Components are numbered by their first voxels. */
  forEachRun(visit: ComponentVisitor): void;
}

/** One plane's runs, three numbers each: first x, end x and label. */
interface Plane {
  readonly runs: IntList;
  /** Entry y says where the runs of row y start, and one more entry marks the end. */
  readonly starts: Int32Array;
}

/** Gives the runs from `at` up to `end` the labels of those that they touch in row `y` of a plane. */
function inheritLabels(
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
  for (let run = at, other = plane.starts[y]; run < end && other < plane.starts[y + 1]; ) {
    if (runs[run] < others[other + 1] + slack && others[other] < runs[run + 1] + slack) {
      if (runs[run + 2] < 0) runs[run + 2] = others[other + 2];
      else if (met && runs[run + 2] !== others[other + 2]) {
        met.push(runs[run + 2]);
        met.push(others[other + 2]);
      }
    }
    if (runs[run + 1] < others[other + 1]) run += 3;
    else other += 3;
  }
}

/** Labels runs with two planes in memory, noting in `met` the labels that touch. Returns how many labels it used. */
function sweep(source: RunSource, connectivity: Connectivity, visit?: ComponentVisitor, met?: IntList): number {
  const [width, height, depth] = source.size;
  const newPlane = (): Plane => ({ runs: new IntList(), starts: new Int32Array(height + 1) });
  const edges = new Int32Array(width + 3);
  const slack = connectivity === 26 ? 1 : 0;
  let [plane, previous] = [newPlane(), newPlane()];
  let labels = 0;
  for (let z = 0; z < depth; z++) {
    [plane, previous] = [previous, plane];
    const { runs, starts } = plane;
    runs.length = 0;
    for (let y = 0; y < height; y++) {
      const count = source.readRow(y, z, edges);
      for (let at = 0; at < count; at += 2) {
        runs.push(edges[at]);
        runs.push(edges[at + 1]);
        runs.push(-1);
      }
      starts[y + 1] = runs.length;
      if (count === 0) continue;
      const { values, length } = runs;
      inheritLabels(values, starts[y], length, plane, y - 1, slack, met);
      for (let row = y - slack; row <= y + slack; row++)
        inheritLabels(values, starts[y], length, previous, row, slack, met);
      for (let at = starts[y]; at < length; at += 3) {
        if (values[at + 2] < 0) values[at + 2] = labels++;
        visit?.(values[at + 2], values[at], values[at + 1], y, z);
      }
    }
  }
  return labels;
}

export function labelRuns(source: RunSource, connectivity: Connectivity): ConnectedComponents {
  const met = new IntList();
  const componentOf = new Int32Array(sweep(source, connectivity, undefined, met));
  const sets = new UnionFind(componentOf.length);
  for (let at = 0; at < met.length; at += 2) sets.join(met.values[at], met.values[at + 1]);
  let count = 0;
  for (let label = 0; label < componentOf.length; label++) {
    const root = sets.root(label);
    componentOf[label] = root === label ? count++ : componentOf[root];
  }
  return {
    count,
    forEachRun: (visit) =>
      void sweep(source, connectivity, (label, first, end, y, z) => visit(componentOf[label], first, end, y, z)),
  };
}

/** The foreground is 26-connected and the background 6-connected, so that neither crosses the other. */
export function connectedComponents(volume: SparseVolume, phase: Phase): ConnectedComponents {
  const { size } = volume;
  const source: RunSource = { size, readRow: (y, z, edges) => rowRuns(volume, phase, y, z, 0, size[0], edges) };
  return labelRuns(source, phase === "foreground" ? 26 : 6);
}

/** Adds the background that is shut off from the volume's faces. Without any, the volume itself is returned. */
export function fillCavities(volume: SparseVolume): SparseVolume {
  const [width, height, depth] = volume.size;
  const components = connectedComponents(volume, "background");
  // A lone component that holds a corner is the outside.
  const edges = new Int32Array(4);
  if (components.count === 1 && rowRuns(volume, "background", 0, 0, 0, 1, edges) > 0) return volume;
  const isOpen = new Uint8Array(components.count);
  components.forEachRun((component, first, end, y, z) => {
    if (first === 0 || end === width || y === 0 || y === height - 1 || z === 0 || z === depth - 1)
      isOpen[component] = 1;
  });
  if (!isOpen.includes(0)) return volume;
  const builder = new SparseBuilder(volume.size, volume.spacing);
  builder.addVolume(volume);
  components.forEachRun((component, first, end, y, z) => {
    if (!isOpen[component]) builder.addRun(first, end, y, z);
  });
  return builder.finish();
}
