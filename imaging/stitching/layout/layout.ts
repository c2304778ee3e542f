import type { Affine, Vec3 } from "../../core/geometry/affine.js";
import type { VolumeSource } from "../../core/volume.js";
import { parseDecimal } from "../../io/tables/decimal.js";
import type { Slot } from "../fusion/mosaic.js";

export const MAX_VIEWS = 200_000;

/** A tile's file, and what is known of it from elsewhere. */
export interface TileSource extends VolumeSource {
  /** Default: the file's name. */
  readonly name?: string;
  /** Takes µm from the tile's first voxel to µm on the stage. Default: the position that the file states. */
  readonly transform?: Affine;
  /**
   * Takes the index of a voxel to the stage, counted in steps of the voxel size. It is given instead of `transform`.
   */
  readonly transformInVoxels?: Affine;
  /** These are absent when the file holds all of the mosaic's channels, or all of its time points. */
  readonly channel?: Slot;
  readonly time?: Slot;
}

/** The contents of a file of positions. */
export interface Layout {
  readonly tiles: readonly TileSource[];
  /** The names of the channels, where tiles have a `channel`. */
  readonly channels?: readonly (string | undefined)[];
}

export function translation([x, y, z]: Vec3): Affine {
  return [1, 0, 0, x, 0, 1, 0, y, 0, 0, 1, z];
}

/** Parses a plain decimal number. Anything else, such as an empty text, gives NaN. */
export function toNumber(text: string): number {
  const number = parseDecimal(text.trim().replace("\u2212", "-"));
  return Number.isFinite(number) ? number : Number.NaN;
}
