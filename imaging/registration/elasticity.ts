// The regulariser of the deformation: bending energy, membrane energy, and a penalty on the Jacobian determinant.

import type { Vec3 } from "../core/geometry/affine.js";
import { Kernel } from "../core/kernel.js";
import type { CostAndGradient } from "../numeric/lbfgs.js";

/** The weight of each penalty, for each node of a lattice whose spacing is 1. */
export interface Stiffness {
  /** The bending energy sums squared second derivatives. */
  readonly bending: number;
  /** The membrane energy sums squared first derivatives. */
  readonly stretching: number;
  /** The volume penalty is (J − 1)² ÷ J for the Jacobian determinant J. It grows without bound as tissue is crushed. */
  readonly swelling: number;
}

const kernel = new Kernel<Record<"setLattice" | "addBending" | "addStrain", (...values: number[]) => number>>(
  new URL("./elasticity.wasm", import.meta.url),
);

/** The energy of a lattice whose nodes are moved by `shifts`. It is infinite if a cell folds. */
export function elasticEnergy(
  shifts: Float32Array,
  size: Vec3,
  { bending, stretching, swelling }: Stiffness,
): CostAndGradient {
  kernel.release();
  const [shiftsAt, gradientAt] = [kernel.allocate(shifts.byteLength), kernel.allocate(shifts.byteLength)];
  new Float32Array(kernel.buffer, shiftsAt, shifts.length + 4).fill(0, shifts.length).set(shifts);
  const gradient = new Float32Array(kernel.buffer, gradientAt, shifts.length).fill(0);
  kernel.call.setLattice(shiftsAt, gradientAt, ...size);
  let cost = kernel.call.addStrain(1, stretching, swelling) + kernel.call.addStrain(-1, stretching, swelling);
  for (let first = 0; first < 3; first++) {
    for (let second = first; second < 3; second++) {
      cost += kernel.call.addBending(first, second, (first === second ? 1 : 2) * bending);
    }
  }
  return { cost, gradient: gradient.slice() };
}
