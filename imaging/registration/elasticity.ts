import type { Vec3 } from "../core/geometry/affine.js";
import { Kernel } from "../core/kernel.js";
import type { CostAndGradient } from "../numeric/lbfgs.js";

/** What each kind of deformation costs, for each node of a lattice whose spacing is 1. */
export interface Stiffness {
  /** Squared second derivatives. */
  readonly bending: number;
  /** Squared first derivatives. */
  readonly stretching: number;
  /** (J − 1)² ÷ J for the Jacobian determinant J, which grows without bound as tissue is crushed. */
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
