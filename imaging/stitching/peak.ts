// Refines a correlation peak to a fraction of a voxel, and tests its significance.

import { applyAffine, determinant, invertAffine, type Vec3, vec3 } from "../core/geometry/affine.js";
import { correlationAt, type Detail, significance } from "./correlate.js";

export interface SubvoxelPeak {
  /** The offset is in voxels, and within one of 0. */
  readonly offset: Vec3;
  readonly correlation: number;
}

/** Fits a quadratic to the correlations around no shift, and finds its maximum along the axes that are `free`. */
export function subvoxelPeak(a: Detail, b: Detail, free: readonly boolean[]): SubvoxelPeak {
  const known = new Map<string, number>();
  const at = (...steps: [axis: number, sign: number][]): number => {
    const shift = vec3((axis) => steps.reduce((sum, [along, sign]) => sum + (along === axis ? sign : 0), 0));
    if (!known.has(shift.join())) known.set(shift.join(), correlationAt(a, b, shift));
    return known.get(shift.join()) as number;
  };
  const gradient = vec3((axis) => (free[axis] ? (at([axis, 1]) - at([axis, -1])) / 2 : 0));
  const minusHessian = (i: number, j: number): number => {
    if (!free[i] || !free[j]) return i === j ? 1 : 0;
    if (i === j) return 2 * at() - at([i, 1]) - at([i, -1]);
    return (at([i, 1], [j, -1]) + at([i, -1], [j, 1]) - at([i, 1], [j, 1]) - at([i, -1], [j, -1])) / 4;
  };
  const curvature = [0, 1, 2].flatMap((i) => [minusHessian(i, 0), minusHessian(i, 1), minusHessian(i, 2), 0]);
  const joint = determinant(curvature) > 0 ? applyAffine(invertAffine(curvature), gradient) : undefined;
  // On a ridge the quadratic has no maximum nearby, and each axis is taken alone.
  const offset = joint?.every((length) => Math.abs(length) <= 1)
    ? joint
    : vec3((axis) =>
        minusHessian(axis, axis) > 0 ? Math.max(-1, Math.min(1, gradient[axis] / minusHessian(axis, axis))) : 0,
      );
  return { offset, correlation: at() };
}

/**
 * Measures how far the correlation of two images of one box lies above chance, in standard errors. Any two bright
 * specks correlate well, so half as much must be left when only the voxels that carry it count, or only the detail's
 * signs.
 */
export function robustSignificance(a: Detail, b: Detail, correlation: number, voxelsPerSample: number): number {
  const [first, second] = [a.data, b.data];
  const sums = { voxels: 0, signs: 0, products: 0, squares: 0 };
  for (let at = 0; at < first.length; at++) {
    const product = first[at] * second[at];
    sums.voxels += product === 0 ? 0 : 1;
    sums.signs += Math.sign(product);
    sums.products += Math.abs(product);
    sums.squares += product * product;
  }
  // This ratio is a third of the count if the images are Gaussian.
  const carrying = Math.min(sums.voxels, (3 * sums.products ** 2) / sums.squares);
  const bySigns = significance(sums.signs / sums.voxels, sums.voxels / voxelsPerSample);
  const apartFromSpecks = Math.max(significance(correlation, carrying / voxelsPerSample), bySigns);
  return Math.min(significance(correlation, sums.voxels / voxelsPerSample), 2 * apartFromSpecks) || 0;
}
