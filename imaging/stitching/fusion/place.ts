import { type Affine, composeAffines, invertAffine, type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { mapBounds } from "../../core/geometry/box.js";
import { coarserView, type View, type ViewLevel } from "./mosaic.js";
import { SNAP } from "./output-grid.js";

/** A view, with its position on a lattice. */
export interface PlacedView {
  readonly view: View;
  /** The affine from the lattice's indices to the view's. */
  readonly toView: Affine;
  /** The lattice's voxels around the view. Unless the view is turned, they all lie in it. */
  readonly box: Box;
  readonly kind: "shifted" | "scaled" | "turned";
}

/** Stored levels state their spacing with few digits. */
const LEVEL_TOLERANCE = 1.001;

/** A view reaches this far outside its outer voxel centres. A single plane would otherwise have no thickness. */
export function edgeTolerance(size: Vec3): Vec3 {
  return vec3((axis) => (size[axis] === 1 ? 0.5 : SNAP));
}

/** Places a view on a lattice. `lattice` maps indices to the stage. */
export function place(view: View, lattice: Affine): PlacedView {
  const toView = composeAffines(invertAffine(view.affine), lattice).map((value, at) =>
    Math.abs(value - Math.round(value)) <= (at % 4 === 3 ? SNAP : 1e-10) ? Math.round(value) + 0 : value,
  );
  const slack = edgeTolerance(view.size);
  const { low, high } = mapBounds(invertAffine(toView), {
    low: vec3((axis) => -slack[axis]),
    high: vec3((axis) => view.size[axis] - 1 + slack[axis]),
  });
  const start = vec3((axis) => Math.ceil(low[axis]) + 0);
  const box = { start, size: vec3((axis) => Math.floor(high[axis]) + 1 - start[axis]) };
  const isTurned = [1, 2, 4, 6, 8, 9].some((at) => toView[at] !== 0);
  const isScaled = [0, 5, 10].some((at) => toView[at] !== 1);
  return { view, toView, box, kind: isTurned ? "turned" : isScaled ? "scaled" : "shifted" };
}

/** The lattice's step along each of the view's axes, in the view's voxels. */
export function stepsIn(toView: Affine): Vec3 {
  return vec3((axis) => Math.hypot(toView[4 * axis], toView[4 * axis + 1], toView[4 * axis + 2]));
}

/** The view at its coarsest stored level that is no coarser than the lattice. */
export function levelForLattice(view: View, lattice: Affine): View {
  const stepsOf = ({ affine }: ViewLevel): Vec3 => stepsIn(composeAffines(invertAffine(affine), lattice));
  const finest = stepsOf(view);
  const fits = (level: ViewLevel): boolean =>
    stepsOf(level).every((step, axis) => step * LEVEL_TOLERANCE >= Math.min(1, finest[axis]));
  return coarserView(view, view.coarser.findLastIndex(fits) + 1);
}
