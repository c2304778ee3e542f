// Grids of voxels and their place in the world. Triples are in x, y, z order, and positions are in RAS millimetres.

import { type Affine, composeAffines, determinant, scaleAndShift, type Vec3, vec3 } from "./affine.js";
import type { Box } from "./box.js";

/** A lattice of voxels, placed in the world. */
export interface Grid {
  /** The number of voxels along x, y and z. In memory x runs fastest. */
  readonly size: Vec3;
  /** This maps a voxel's index (x, y, z) to the position of its centre in RAS millimetres. */
  readonly affine: Affine;
}

/** The distance in mm between voxel centres along each axis. */
export function spacingOf({ affine }: Grid): Vec3 {
  return vec3((axis) => Math.hypot(affine[axis], affine[axis + 4], affine[axis + 8]));
}

/** The distance in µm between voxel centres, without the rounding noise of an affine in mm. */
export function micronSpacing(grid: Grid): Vec3 {
  return vec3((axis) => Number((1000 * spacingOf(grid)[axis]).toPrecision(12)));
}

/** The volume is in mm³. */
export function voxelVolumeOf(grid: Grid): number {
  return Math.abs(determinant(grid.affine));
}

/** The grid whose voxels each cover `factors` voxels of `grid`. The last on an axis may cover fewer. */
export function coarsenGrid(grid: Grid, factors: Vec3): Grid {
  const firstCentre = vec3((axis) => (factors[axis] - 1) / 2);
  return {
    size: vec3((axis) => Math.ceil(grid.size[axis] / factors[axis])),
    affine: composeAffines(grid.affine, scaleAndShift(factors, firstCentre)),
  };
}

export function gridOfBox({ affine }: Grid, { start, size }: Box): Grid {
  return { size, affine: composeAffines(affine, scaleAndShift([1, 1, 1], start)) };
}

/** The x, y and z of a place in an array of `size`, with x fastest. */
export function unravelIndex([nx, ny]: Vec3, at: number): Vec3 {
  return [at % nx, Math.floor(at / nx) % ny, Math.floor(at / (nx * ny))];
}
