// Cleans a mask that is held in memory, by its 6-connected components.

import type { Mask } from "../filters/masks.js";
import { IntList } from "../numeric/int-list.js";
import { type ConnectedComponents, labelRuns } from "./components.js";

/** The components of the voxels that hold `value`. The voxels are scanned once, however often the runs are visited. */
function componentsOfValue({ size, data }: Mask, value: number): ConnectedComponents {
  const [nx, ny, nz] = size;
  const found = new IntList();
  const rowStarts = new Int32Array(ny * nz + 1);
  for (let row = 0; row < ny * nz; row++) {
    for (let first = row * nx, at = first, end = first + nx; at < end; at++) {
      if (data[at] !== value) continue;
      found.push(at - first);
      while (at < end && data[at] === value) at++;
      found.push(at - first);
    }
    rowStarts[row + 1] = found.length;
  }
  const readRow = (y: number, z: number, edges: Int32Array): number => {
    const start = rowStarts[y + ny * z];
    const count = rowStarts[y + ny * z + 1] - start;
    for (let at = 0; at < count; at++) edges[at] = found.values[start + at];
    return count;
  };
  return labelRuns({ size, readRow }, 6);
}

/** A copy of the mask in which the chosen components hold `value`. */
function repainted(
  { size, affine, data }: Mask,
  components: ConnectedComponents,
  isChosen: (component: number) => boolean,
  value: number,
): Mask {
  const copy = data.slice();
  const chosen = new Uint8Array(components.count).map((_, component) => Number(isChosen(component)));
  if (!chosen.includes(1)) return { size, affine, data: copy };
  components.forEachRun((component, first, end, y, z) => {
    const row = size[0] * (y + size[1] * z);
    if (chosen[component]) copy.fill(value, row + first, row + end);
  });
  return { size, affine, data: copy };
}

/** Drops the components that are smaller than `share` of the largest. */
export function keepLargeComponents(mask: Mask, share: number): Mask {
  const components = componentsOfValue(mask, 1);
  const voxels = new Float64Array(components.count);
  components.forEachRun((component, first, end) => {
    voxels[component] += end - first;
  });
  const largest = voxels.reduce((most, count) => Math.max(most, count), 0);
  return repainted(mask, components, (component) => voxels[component] < share * largest, 0);
}

/** Fills the cavities. One that a single face of the image cuts open, as it may a ventricle, counts too. */
export function fillHoles(mask: Mask): Mask {
  const [nx, ny, nz] = mask.size;
  const components = componentsOfValue(mask, 0);
  /** Each component has one bit for each face of the image that it touches. */
  const faces = new Uint8Array(components.count);
  components.forEachRun((component, first, end, y, z) => {
    const rowFaces = (y === 0 ? 4 : 0) | (y === ny - 1 ? 8 : 0) | (z === 0 ? 16 : 0) | (z === nz - 1 ? 32 : 0);
    faces[component] |= rowFaces | (first === 0 ? 1 : 0) | (end === nx ? 2 : 0);
  });
  return repainted(mask, components, (component) => (faces[component] & (faces[component] - 1)) === 0, 1);
}

/** Keeps the components that have a voxel inside `marks`. */
export function keepMarkedComponents(mask: Mask, marks: Mask): Mask {
  const [nx, ny] = mask.size;
  const components = componentsOfValue(mask, 1);
  const isMarked = new Uint8Array(components.count);
  components.forEachRun((component, first, end, y, z) => {
    const row = nx * (y + ny * z);
    isMarked[component] ||= Number(marks.data.subarray(row + first, row + end).includes(1));
  });
  return repainted(mask, components, (component) => !isMarked[component], 0);
}
