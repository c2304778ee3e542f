import { composeAffines, scaleAndShift, type Vec3, vec3 } from "../../imaging/core/geometry/affine.js";
import type { Grid } from "../../imaging/core/geometry/grid.js";
import { readJson } from "../../imaging/io/tables/text.js";

/** How far a stain lies from the channel that its scan is registered by. */
export interface OffsetFile {
  /** The axes point right, forward and up. The offset is absent when the two have too little in common to tell. */
  readonly OffsetMm?: Vec3;
}

/** What to add to a stain's positions to correct its offset. The file is an input only where that is wanted. */
export function correctionOf(offsetFile: string | undefined): Vec3 {
  const offset = offsetFile && (readJson(offsetFile) as OffsetFile).OffsetMm;
  return vec3((axis) => (offset ? -offset[axis] : 0));
}

export function aligned<Placed extends Grid>(image: Placed, offsetFile: string | undefined): Placed {
  return { ...image, affine: composeAffines(scaleAndShift([1, 1, 1], correctionOf(offsetFile)), image.affine) };
}
