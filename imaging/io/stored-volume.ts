import type { Vec3 } from "../core/geometry/affine.js";
import type { Region, Volume } from "../core/volume.js";
import type { Voxels } from "../core/voxels.js";

/** A format's reader gives this: the file's own account of itself. `openVolume` makes a `Volume` of it. */
export interface StoredVolume extends Omit<Volume, "source" | "read"> {
  /** No less than this can be decoded at full resolution. It is given where it is less than the level's chunk. */
  readonly decodeUnit?: Vec3;
  /**
   * This is how the file says where the image lies, which stitching needs to know: by a whole matrix, by its first
   * voxel's position along each axis (the default), or not at all.
   */
  readonly position?: "matrix" | "translation" | "none";
  /** A file may attach named values to each channel, which `wf info` lists. */
  readonly metadata?: readonly Readonly<Record<string, unknown>>[];
  /** Returns the levels of which no voxels are stored at all. */
  emptyLevels?(): Promise<number[]>;
  /** The region lies inside the volume, and `into` has its length and the volume's type. */
  fill(region: Required<Region>, into: Voxels): void | Promise<void>;
}

export function unnamedChannels(count: number): undefined[] {
  return Array.from({ length: count }, () => undefined);
}
