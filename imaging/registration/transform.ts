// The fitted transform, and its conversion to a displacement field in either direction.

import { type Affine, composeAffines, invertAffine, product, scaleAndShift, vec3 } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import { Kernel } from "../core/kernel.js";
import { splineBands } from "../filters/bspline.js";
import { applySeparable } from "../filters/separable.js";
import type { DisplacementField } from "./field.js";

/** A smooth deformation of the subject: a cubic B-spline. */
export interface BSplineDeformation {
  readonly lattice: Grid;
  /** The shift of each node, counted in nodes: all x, all y, all z. */
  readonly shifts: Float32Array;
  /** The spline is tabulated this many times from node to node, and interpolated linearly from there. */
  readonly steps: number;
}

/** Takes the subject to the template: first by the deformation, then by the affine. */
export interface Transform {
  readonly affine: Affine;
  readonly deformation?: BSplineDeformation;
}

type TransformKernel = Record<"setTable" | "fillPlane", (...addressesAndCounts: number[]) => void>;

function tabulate(kernel: Kernel<TransformKernel>, { lattice, shifts, steps }: BSplineDeformation): Grid {
  const size = vec3((axis) => (lattice.size[axis] - 1) * steps + 1);
  const table = {
    size,
    affine: composeAffines(lattice.affine, scaleAndShift([1 / steps, 1 / steps, 1 / steps], [0, 0, 0])),
  };
  const bands = splineBands(lattice, table);
  const address = kernel.allocate(16 * product(size));
  const vectors = new Float32Array(kernel.buffer, address, 4 * product(size));
  const nodes = product(lattice.size);
  for (let axis = 0; axis < 3; axis++) {
    const component = applySeparable(shifts.subarray(axis * nodes, (axis + 1) * nodes), bands);
    for (let at = 0; at < component.length; at++) vectors[4 * at + axis] = steps * component[at];
  }
  kernel.call.setTable(address, ...size);
  return table;
}

function storeMatrix(kernel: Kernel<TransformKernel>, matrix: Affine): number {
  const address = kernel.allocate(64);
  const columns = [0, 1, 2, 3].flatMap((column) => [matrix[column], matrix[column + 4], matrix[column + 8], 0]);
  new Float32Array(kernel.buffer, address, 16).set(columns);
  return address;
}

/**
 * Samples a transform on a grid: `toTemplate` for one in the subject's space, and `toSubject` for one in the
 * template's.
 */
export function displacementField(
  transform: Transform,
  direction: "toTemplate" | "toSubject",
  { size, affine }: Grid,
): DisplacementField {
  const kernel = new Kernel<TransformKernel>(new URL("./transform.wasm", import.meta.url));
  const identity: BSplineDeformation = { lattice: { size: [2, 2, 2], affine }, shifts: new Float32Array(24), steps: 1 };
  const table = tabulate(kernel, transform.deformation ?? identity);
  const inverse = direction === "toSubject";
  const moved = composeAffines(inverse ? invertAffine(transform.affine) : transform.affine, affine);
  const toTable = composeAffines(invertAffine(table.affine), inverse ? moved : affine);
  const affinePart = moved.map((value, at) => value - affine[at]);
  const shiftToMm = inverse ? table.affine.map((value) => -value) : composeAffines(transform.affine, table.affine);
  const toMm = shiftToMm.map((value, at) => (at % 4 === 3 ? 0 : value));
  const matrices = [toTable, affinePart, toMm].map((matrix) => storeMatrix(kernel, matrix));

  const plane = size[0] * size[1];
  const target = kernel.allocate(12 * plane);
  const blank = (): Float32Array => new Float32Array(product(size));
  const components = [blank(), blank(), blank()] as const;
  for (let z = 0; z < size[2]; z++) {
    kernel.call.fillPlane(target, size[0], size[1], z, Number(inverse), ...matrices);
    for (const [axis, component] of components.entries()) {
      component.set(new Float32Array(kernel.buffer, target + 4 * axis * plane, plane), z * plane);
    }
  }
  return { size, affine, components };
}
