import { type Affine, determinant, type Vec3 } from "../../../core/geometry/affine.js";

/** Below this, what is left for the quaternion's real part is rounding error of single precision. */
const HALF_TURN_RESIDUE = 3.6e-7;

/** Returns the affine of a qform: the quaternion's b, c and d, then the origin. `mirrored` reverses the third axis. */
export function affineFromQuaternion([b, c, d, x, y, z]: readonly number[], spacing: Vec3, mirrored: boolean): Affine {
  const imaginary = b * b + c * c + d * d;
  const a = 1 - imaginary < HALF_TURN_RESIDUE ? 0 : Math.sqrt(1 - imaginary);
  const norm = a * a + imaginary;
  const rows = [
    [a * a + b * b - c * c - d * d, 2 * (b * c - a * d), 2 * (b * d + a * c), x],
    [2 * (b * c + a * d), a * a + c * c - b * b - d * d, 2 * (c * d - a * b), y],
    [2 * (b * d - a * c), 2 * (c * d + a * b), a * a + d * d - b * b - c * c, z],
  ];
  const scales = [spacing[0] / norm, spacing[1] / norm, (mirrored ? -spacing[2] : spacing[2]) / norm, 1];
  return rows.flatMap((row) => row.map((value, column) => value * scales[column]));
}

/** Returns the six numbers of the qform nearest to `affine`. */
export function quaternionOf(affine: Affine, spacing: Vec3): number[] {
  const scales = [spacing[0], spacing[1], Math.sign(determinant(affine)) * spacing[2]];
  const [xx, xy, xz, x, yx, yy, yz, y, zx, zy, zz, z] = affine.map((value, at) => value / (scales[at % 4] ?? 1));
  // Each row is the quaternion times one of its own parts; the row with the largest part is the most exact.
  const multiples = [
    [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
    [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
    [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
    [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
  ];
  const parts = multiples.map((row, at) => row[at]);
  const [a, ...imaginary] = multiples[parts.indexOf(Math.max(...parts))];
  const length = Math.hypot(a, ...imaginary) * (a < 0 ? -1 : 1);
  return [...imaginary.map((part) => part / length), x, y, z];
}
