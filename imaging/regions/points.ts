import type { Points } from "../core/geometry/affine.js";
import { applyAffine, invertAffine } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";
import { type Labels, OUTSIDE } from "./labels.js";

/** A point beyond a grid is dropped, or moved to the nearest voxel. */
export type Beyond = "dropped" | "nearest";

/** Finds the place in the grid's data of the voxel that holds each point, or -1 if it was dropped. */
export function voxelsOf({ size, affine }: Grid, [xs, ys, zs]: Points, beyond: Beyond): Float64Array {
  const toIndex = invertAffine(affine);
  const voxels = new Float64Array(xs.length);
  for (let row = 0; row < xs.length; row++) {
    const position = applyAffine(toIndex, [xs[row], ys[row], zs[row]]);
    for (let axis = 2; axis >= 0 && voxels[row] >= 0; axis--) {
      const index = Math.round(position[axis]);
      const within = Math.min(size[axis] - 1, Math.max(0, index));
      voxels[row] = within === index || beyond === "nearest" ? voxels[row] * size[axis] + within : -1;
    }
  }
  return voxels;
}

export function labelsAt(labels: Labels, points: Points): Float64Array {
  return voxelsOf(labels, points, "dropped").map((voxel) => (voxel < 0 ? OUTSIDE : labels.data[voxel]));
}

/** Adds 1 to the voxel of each point. */
export function countPoints(counts: Image, points: Points, beyond: Beyond): void {
  for (const voxel of voxelsOf(counts, points, beyond)) if (voxel >= 0) counts.data[voxel]++;
}
