import { InputError } from "../../core/errors.js";
import { type Affine, applyAffine, product, scaleAndShift, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Bounds, boundsOfPoints } from "../../core/geometry/box.js";
import { type Grid, spacingOf } from "../../core/geometry/grid.js";
import { MICROMETRES_PER_MM, placeGrid } from "../../io/placement.js";
import { boundsOf, type Mosaic, type View } from "./mosaic.js";

export const EXTENTS = ["union", "intersection", "sample"] as const;

/** Lengths are µm along the stage's x, y and z. `origin` and `shape` each replace only that part of the extent. */
export interface GridOptions {
  /** Default: union. `sample` is the box around the middle line of each view's last plane. */
  readonly extent?: (typeof EXTENTS)[number];
  /** Default: the spacing of the first view. */
  readonly spacing?: Vec3;
  /** The centre of the first voxel. */
  readonly origin?: Vec3;
  readonly shape?: Vec3;
}

/** A lattice along the stage's axes. */
export interface StageGrid {
  readonly size: Vec3;
  readonly spacing: Vec3;
  readonly origin: Vec3;
}

/** A position this near a whole voxel is taken as whole, since converting units leaves such an error. */
export const SNAP = 1e-6;
const MAX_SIDE = 2 ** 24;
/** An output with this many times the voxels of its tiles comes from a wrong unit or position. */
const MAX_EMPTINESS = 1000;
const ALWAYS_ALLOWED_VOXELS = 2 ** 30;

function middleLine({ size: [nx, ny, nz], affine, tile }: View): Vec3[] {
  if (nz === 1) throw new InputError(`The extent "sample" needs 3D views, but ${tile} is a single plane. Use "union".`);
  return [0, ny - 1].map((y) => applyAffine(affine, [(nx - 1) / 2, y, nz - 1]));
}

function sharedBounds(views: readonly View[]): Bounds {
  const boxes = views.map(boundsOf);
  const low = boundsOfPoints(boxes.map((box) => box.low)).high;
  const high = boundsOfPoints(boxes.map((box) => box.high)).low;
  if (low.every((first, axis) => first <= high[axis] + SNAP)) return { low, high };
  throw new InputError('No place is covered by all of the views, so their intersection is empty. Use "union".');
}

function outputBounds({ timepoints }: Mosaic, views: readonly View[], extent: GridOptions["extent"]): Bounds {
  if (extent === "sample") return boundsOfPoints(views.flatMap(middleLine));
  const atTime = (time: number): View[] => views.filter((view) => (view.time?.fused ?? time) === time);
  const times = views.some(({ time }) => time) ? timepoints : 1;
  const boxes =
    extent === "intersection"
      ? Array.from({ length: times }, (_, time) => atTime(time))
          .filter((present) => present.length > 0)
          .map(sharedBounds)
      : views.map(boundsOf);
  return boundsOfPoints(boxes.flatMap(({ low, high }) => [low, high]));
}

function checkSize(size: Vec3, views: readonly View[], { spacing, shape }: GridOptions): void {
  const stored = views.reduce((sum, view) => sum + product(view.size), 0);
  const isEmpty = !shape && product(size) > Math.max(ALWAYS_ALLOWED_VOXELS, MAX_EMPTINESS * stored);
  if (!isEmpty && size.every((side) => side <= MAX_SIDE)) return;
  throw new InputError(
    `The fused image would have ${size.join(" × ")} voxels, far more than its tiles hold. ` +
      `Check ${spacing ? "the output's spacing, " : ""}the tiles' positions and their unit, and the voxel size.`,
  );
}

/** `views` are the mosaic's, at the level that will be read. */
export function outputGrid(mosaic: Mosaic, views: readonly View[], options: GridOptions): StageGrid {
  const spacing = options.spacing ?? spacingOf(views[0]);
  const { origin, shape } = options;
  const bounds = origin && shape ? { low: origin, high: origin } : outputBounds(mosaic, views, options.extent);
  const span = vec3((axis) => Math.max(0, bounds.high[axis] - bounds.low[axis]));
  const size = shape ?? vec3((axis) => Math.floor(span[axis] / spacing[axis] + SNAP) + 1);
  checkSize(size, views, options);
  return { size, spacing, origin: origin ?? bounds.low };
}

export function gridToStage({ spacing, origin }: StageGrid): Affine {
  return scaleAndShift(spacing, origin);
}

/** Converts the grid to RAS, as the fused image states it. */
export function inRas({ size, spacing, origin }: StageGrid, { orientation, inWorld }: Mosaic): Grid {
  const sign = (axis: number): number => (inWorld && "LPI".includes(orientation[axis]) ? -1 : 1);
  return placeGrid(size, {
    orientation,
    spacing: vec3((axis) => spacing[axis] / MICROMETRES_PER_MM),
    translation: vec3((axis) => (sign(axis) * origin[axis]) / MICROMETRES_PER_MM),
  });
}
