import { type Affine, composeAffines, invertAffine, product, scaleAndShift, vec3 } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import { Kernel } from "../core/kernel.js";
import { splineBands } from "../filters/bspline.js";
import { applySeparable } from "../filters/separable.js";
import type { DisplacementField } from "./field.js";

/** A smooth deformation of the subject: a cubic B-spline. */
export interface Bend {
  readonly lattice: Grid;
  /** How far each node moves, counted in nodes: all x, all y, all z. */
  readonly shifts: Float32Array;
  /** The spline is tabulated this many times from node to node, and interpolated linearly from there. */
  readonly steps: number;
}

/** From the subject to the template: first the bend, then the affine. */
export interface Transform {
  readonly affine: Affine;
  readonly bend?: Bend;
}

type Functions = Record<"setTable" | "fillPlane", (...addressesAndCounts: number[]) => void>;

function tabulate(kernel: Kernel<Functions>, { lattice, shifts, steps }: Bend): Grid {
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

function storeMatrix(kernel: Kernel<Functions>, matrix: Affine): number {
  const address = kernel.allocate(64);
  const columns = [0, 1, 2, 3].flatMap((column) => [matrix[column], matrix[column + 4], matrix[column + 8], 0]);
  new Float32Array(kernel.buffer, address, 16).set(columns);
  return address;
}

/** `toTemplate` is for a grid in the subject's space, `toSubject` for one in the template's. */
export function fieldOf(
  transform: Transform,
  direction: "toTemplate" | "toSubject",
  { size, affine }: Grid,
): DisplacementField {
  const kernel = new Kernel<Functions>(new URL("./transform.wasm", import.meta.url));
  const straight: Bend = { lattice: { size: [2, 2, 2], affine }, shifts: new Float32Array(24), steps: 1 };
  const table = tabulate(kernel, transform.bend ?? straight);
  const inverse = direction === "toSubject";
  const moved = composeAffines(inverse ? invertAffine(transform.affine) : transform.affine, affine);
  const toTable = composeAffines(invertAffine(table.affine), inverse ? moved : affine);
  const unbent = moved.map((value, at) => value - affine[at]);
  const shiftToMm = inverse ? table.affine.map((value) => -value) : composeAffines(transform.affine, table.affine);
  const toMm = shiftToMm.map((value, at) => (at % 4 === 3 ? 0 : value));
  const matrices = [toTable, unbent, toMm].map((matrix) => storeMatrix(kernel, matrix));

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
