import { composeAffines, invertAffine } from "./affine.js";
import type { Grid } from "./grid.js";

/** Gives each voxel along one axis of a fine grid its fractional index on a coarser grid with the same axes. */
export function positionsOn(coarse: Grid, fine: Grid, axis: number): Float64Array {
  const toCoarse = composeAffines(invertAffine(coarse.affine), fine.affine);
  const [scale, shift] = [toCoarse[5 * axis], toCoarse[4 * axis + 3]];
  const last = coarse.size[axis] - 1;
  return Float64Array.from({ length: fine.size[axis] }, (_, index) =>
    Math.min(last, Math.max(0, scale * index + shift)),
  );
}

/** Makes a voxel exactly on a border fall the same way whatever the rounding of the affines. */
const TIE_MARGIN = 1e-4;

/** Gives each voxel along one axis of a fine grid the coarse voxel that holds it. Those beyond go to the nearest. */
export function cellsOn(coarse: Grid, fine: Grid, axis: number): Int32Array {
  return Int32Array.from(positionsOn(coarse, fine, axis), (position) => Math.round(position + TIE_MARGIN));
}
