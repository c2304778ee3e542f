import { type Affine, applyAffine, composeAffines, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Bounds, mapBounds } from "../../core/geometry/box.js";
import type { Volume } from "../../core/volume.js";

// A mosaic lies in the frame of the stage: µm along the image axes x, y and z. Anatomy only labels the fused image.

/** One resolution of a view. */
export interface ViewLevel {
  readonly size: Vec3;
  /** The affine from a voxel's index to its centre on the stage, in µm. */
  readonly affine: Affine;
  /** The smallest box that the file can decode. */
  readonly unit: Vec3;
}

/** A channel or time point of the mosaic, and which one of the file shows it. */
export interface Slot {
  readonly fused: number;
  readonly stored: number;
}

/** An image file that is placed on the stage. It is plain data. */
export interface View extends ViewLevel {
  /** Views of one tile, such as its channels, move together. */
  readonly tile: string;
  readonly path: string;
  /** The stored level that `size` and `affine` describe. */
  readonly level: number;
  readonly coarser: readonly ViewLevel[];
  /** These are absent when the file holds all of the mosaic's channels, or all of its time points. */
  readonly channel?: Slot;
  readonly time?: Slot;
}

/** The tiles or views of one sample, as plain data. */
export interface Mosaic extends Pick<Volume, "dataType" | "channels" | "timepoints" | "stated"> {
  readonly views: readonly View[];
  /** The anatomical directions that the stage's x, y and z grow towards. */
  readonly orientation: string;
  /** Whether the stage shares its origin with RAS space, so that the fused image overlays the tiles there. */
  readonly inWorld: boolean;
}

/** One channel at one time point. */
export interface Stack {
  readonly channel: number;
  readonly time: number;
}

/** The box around the centres of a view's voxels. */
export function boundsOf({ size, affine }: Omit<ViewLevel, "unit">): Bounds {
  return mapBounds(affine, { low: [0, 0, 0], high: vec3((axis) => size[axis] - 1) });
}

export function firstVoxelOf({ affine }: ViewLevel): Vec3 {
  return applyAffine(affine, [0, 0, 0]);
}

export function shows({ channel, time }: View, stack: Stack): boolean {
  return (channel?.fused ?? stack.channel) === stack.channel && (time?.fused ?? stack.time) === stack.time;
}

/** The view after a change of stage coordinates. */
function transformView(view: View, change: Affine): View {
  const coarser = view.coarser.map((level) => ({ ...level, affine: composeAffines(change, level.affine) }));
  return { ...view, affine: composeAffines(change, view.affine), coarser };
}

export function moveView(view: View, [x, y, z]: Vec3): View {
  return transformView(view, [1, 0, 0, x, 0, 1, 0, y, 0, 0, 1, z]);
}

/** The view as it is stored `steps` levels further up its pyramid. */
export function coarserView(view: View, steps: number): View {
  if (steps === 0) return view;
  return { ...view, ...view.coarser[steps - 1], level: view.level + steps, coarser: view.coarser.slice(steps) };
}

/** Tests whether there are several tiles and all have one position, as when their files state none. */
export function liesInOnePlace({ views }: Mosaic): boolean {
  const isAlike = ({ affine }: View): boolean => affine.every((value, at) => value === views[0].affine[at]);
  return views.some(({ tile }) => tile !== views[0].tile) && views.every(isAlike);
}
