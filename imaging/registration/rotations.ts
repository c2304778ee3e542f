import { type Affine, composeAffines, determinant, IDENTITY, invertAffine } from "../core/geometry/affine.js";
import { ORIENTATIONS, orientedAffine } from "../core/geometry/orientation.js";
import { mapCovariance, transposed } from "../filters/moments.js";

/** The 24 rotations of a cube. The first is the identity. */
export const QUARTER_TURNS: readonly Affine[] = ORIENTATIONS.map((letters) =>
  orientedAffine(letters, [1, 1, 1]),
).filter((turn) => determinant(turn) > 0);

export function rotationAbout(axis: number, radians: number): Affine {
  const [first, second] = [(axis + 1) % 3, (axis + 2) % 3];
  const rotation = [...IDENTITY];
  rotation[5 * first] = rotation[5 * second] = Math.cos(radians);
  rotation[4 * second + first] = Math.sin(radians);
  rotation[4 * first + second] = -Math.sin(radians);
  return rotation;
}

/** The rotation that is closest to an affine with no shift, by polar decomposition. */
export function nearestRotation(linear: Affine): Affine {
  let rotation = linear;
  // Averaging a matrix with its inverse transpose converges on its nearest rotation.
  for (let round = 0; round < 8; round++) {
    const inverse = transposed(invertAffine(rotation));
    rotation = rotation.map((value, at) => (value + inverse[at]) / 2);
  }
  return rotation;
}

/**
 * Measures how far an affine is from a mere change of size: its angle of rotation, and its squared shear and stretch.
 */
export function rotationAndDistortion(affine: Affine): { radians: number; distortion: number } {
  const scale = Math.cbrt(determinant(affine));
  const linear = affine.map((value, at) => (at % 4 === 3 ? 0 : value / scale));
  const rotation = nearestRotation(linear);
  return {
    radians: Math.acos(Math.max(-1, Math.min(1, (rotation[0] + rotation[5] + rotation[10] - 1) / 2))),
    distortion: linear.reduce((sum, value, at) => sum + (value - rotation[at]) ** 2, 0),
  };
}

/** The smallest rotation that takes the world's axes to the principal axes of a covariance (Jacobi's method). */
export function principalAxes(spread: Affine): Affine {
  let moments = spread;
  let axes = IDENTITY;
  for (let round = 0; round < 15; round++) {
    const [axis, first, second] = [round % 3, (round + 1) % 3, (round + 2) % 3];
    const angle = Math.atan((2 * moments[4 * first + second]) / (moments[5 * first] - moments[5 * second])) / 2;
    const turn = rotationAbout(axis, angle || 0);
    moments = mapCovariance(moments, transposed(turn));
    axes = composeAffines(axes, turn);
  }
  return axes;
}
