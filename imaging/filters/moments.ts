import { type Affine, applyAffine, composeAffines, IDENTITY, type Vec3, vec3 } from "../core/geometry/affine.js";
import type { Mask } from "./masks.js";

/** Where a mask lies in the world and how it spreads. */
export interface MaskMoments {
  readonly centre: Vec3;
  /** The covariance of its positions, as an affine with no shift. */
  readonly covariance: Affine;
}

/** Transposes the linear part, and drops the shift. */
export function transposed(m: Affine): Affine {
  return m.map((_, at) => (at % 4 === 3 ? 0 : m[4 * (at % 4) + (at >> 2)]));
}

/** The covariance of the same positions after they are moved by `map`. */
export function mapCovariance(covariance: Affine, map: Affine): Affine {
  return transposed([map, covariance, transposed(map)].reduce(composeAffines));
}

export function maskMoments({ size: [nx, ny, nz], affine, data }: Mask): MaskMoments {
  // Row r, column c sums the products of coordinates r and c; column 3 sums coordinate r alone.
  const sums = IDENTITY.map(() => 0);
  let total = 0;
  for (let row = 0; row < ny * nz; row++) {
    let count = 0;
    let xs = 0;
    let squares = 0;
    for (let x = 0; x < nx; x++) {
      const inside = data[row * nx + x];
      count += inside;
      xs += inside * x;
      squares += inside * x * x;
    }
    if (count === 0) continue;
    const mean = [xs / count, row % ny, Math.floor(row / ny), 1];
    for (let at = 0; at < 12; at++) sums[at] += at === 0 ? squares : count * mean[at >> 2] * mean[at & 3];
    total += count;
  }
  const centre = vec3((axis) => sums[4 * axis + 3] / total);
  const covariance = sums.map((sum, at) => (at % 4 === 3 ? 0 : sum / total - centre[at >> 2] * centre[at % 4]));
  return { centre: applyAffine(affine, centre), covariance: mapCovariance(covariance, affine) };
}
