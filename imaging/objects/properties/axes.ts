import { type Vec3, vec3 } from "../../core/geometry/affine.js";
import { END_X, RUN_LENGTH, Y, Z } from "../run-store.js";
import type { ObjectRuns } from "./object-runs.js";

const MAX_ROTATIONS = 60;

/** The matrix is symmetric, and `off[i]` lies in neither row i nor column i. Both arguments are overwritten. */
function jacobiEigenvalues(diagonal: number[], off: number[]): number[] {
  const negligible = Number.EPSILON * (diagonal[0] + diagonal[1] + diagonal[2]);
  for (
    let turn = 0;
    turn < MAX_ROTATIONS && Math.abs(off[0]) + Math.abs(off[1]) + Math.abs(off[2]) > negligible;
    turn++
  ) {
    const [r, p, q] = [turn % 3, (turn + 1) % 3, (turn + 2) % 3];
    if (off[r] === 0) continue;
    const theta = (diagonal[q] - diagonal[p]) / (2 * off[r]);
    const tangent = (theta < 0 ? -1 : 1) / (Math.abs(theta) + Math.sqrt(theta * theta + 1));
    const cosine = 1 / Math.sqrt(tangent * tangent + 1);
    const [withP, withQ] = [off[q], off[p]];
    diagonal[p] -= tangent * off[r];
    diagonal[q] += tangent * off[r];
    off[r] = 0;
    off[q] = cosine * (withP - tangent * withQ);
    off[p] = cosine * (withQ + tangent * withP);
  }
  return diagonal;
}

/** The axes of the ellipsoid with the same second moments, in no order. Sums are taken from `origin` to stay small. */
export function axisLengthsOf(object: ObjectRuns, origin: Vec3, spacing: Vec3): Vec3 {
  const [sums, squares, products] = [
    [0, 0, 0],
    [0, 0, 0],
    [0, 0, 0],
  ];
  let voxels = 0;
  for (const { runs } of object) {
    for (let run = 0; run < runs.length; run += RUN_LENGTH) {
      const length = runs[run + END_X] - runs[run];
      const x = runs[run] - origin[0] + (length - 1) / 2;
      const y = runs[run + Y] - origin[1];
      const z = runs[run + Z] - origin[2];
      voxels += length;
      sums[0] += length * x;
      sums[1] += length * y;
      sums[2] += length * z;
      squares[0] += length * x * x + (length * (length * length - 1)) / 12;
      squares[1] += length * y * y;
      squares[2] += length * z * z;
      products[0] += length * y * z;
      products[1] += length * z * x;
      products[2] += length * x * y;
    }
  }
  const covariance = (sum: number, a: number, b: number): number =>
    (spacing[a] * spacing[b] * (sum * voxels - sums[a] * sums[b])) / voxels ** 2;
  const variances = jacobiEigenvalues(
    squares.map((sum, axis) => covariance(sum, axis, axis)),
    products.map((sum, axis) => covariance(sum, (axis + 1) % 3, (axis + 2) % 3)),
  );
  return vec3((axis) => Math.sqrt(20 * Math.max(0, variances[axis])));
}
