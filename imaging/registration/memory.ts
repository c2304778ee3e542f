import { product } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";

const FIXED_BYTES = 250 * 2 ** 20;
/** This covers the images, their masks, one field each and the copies made on the way. */
const BYTES_PER_VOXEL = 30;
/** This covers the fitting itself, whose grid is the coarser of the two and has a limit. */
const FITTING = { bytesPerVoxel: 250, maxVoxels: 10_000_000 };

/** Estimates the most that masking, registering and writing the results hold at once. */
export function registrationBytes(moving: Pick<Grid, "size">, template: Pick<Grid, "size">): number {
  const voxels = [moving, template].map(({ size }) => product(size));
  const fitting = FITTING.bytesPerVoxel * Math.min(...voxels, FITTING.maxVoxels);
  return FIXED_BYTES + BYTES_PER_VOXEL * (voxels[0] + voxels[1]) + fitting;
}
