import { applyAffine, invertAffine } from "../core/geometry/affine.js";
import type { BlockPool } from "../core/pool/pool.js";
import { distancesAt } from "../sparse/skeleton.js";
import { isForeground } from "../sparse/volume.js";
import type { VesselMask } from "./mask.js";

/**
 * Measures the signed distance in µm at points in RAS mm, given as columns of x, y and z. It is exact however far they
 * lie. It is the distance to the nearest vessel voxel, or for a point in such a voxel, minus that to the nearest other.
 * It is NaN if there is none.
 */
export async function signedDistancesAt(
  { grid, sparse }: VesselMask,
  [xs, ys, zs]: readonly ArrayLike<number>[],
  pool?: BlockPool,
): Promise<Float64Array> {
  const distances = new Float64Array(xs.length).fill(Number.NaN);
  if (sparse.columns.length === 0) return distances;
  const toVoxels = invertAffine(grid.affine);
  const voxelOf = (row: number): readonly number[] => applyAffine(toVoxels, [xs[row], ys[row], zs[row]]);
  const [outside, inside]: number[][] = [[], []];
  for (let row = 0; row < xs.length; row++) {
    const [x, y, z] = voxelOf(row).map(Math.round);
    if (Number.isFinite(x + y + z)) (isForeground(sparse, x, y, z) ? inside : outside).push(row);
  }
  for (const rows of [outside, inside]) {
    const points = Float64Array.from(rows.flatMap(voxelOf));
    const found = await distancesAt(sparse, points, rows === inside ? "background" : "foreground", pool);
    for (const [at, row] of rows.entries()) {
      if (Number.isFinite(found[at])) distances[row] = rows === inside ? -found[at] : found[at];
    }
  }
  return distances;
}
