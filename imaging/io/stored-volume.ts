import type { Vec3 } from "../core/geometry/affine.js";
import type { Region, Volume } from "../core/volume.js";
import type { Voxels } from "../core/voxels.js";

/** What a format's reader gives: the file's own account of itself. `openVolume` makes a `Volume` of it. */
export interface StoredVolume extends Omit<Volume, "source" | "read"> {
  /** The least that has to be decoded at full resolution, where that is less than the level's chunk. */
  readonly decodeUnit?: Vec3;
  /**
   * This is how the file says where the image lies, which stitching needs to know: by a whole matrix, by its first
   * voxel's position along each axis (the default), or not at all.
   */
  readonly position?: "matrix" | "translation" | "none";
  /** A file may attach named values to each channel, which `wf info` lists. */
  readonly metadata?: readonly Readonly<Record<string, unknown>>[];
  /** The levels of which no voxels are stored at all. */
  emptyLevels?(): Promise<number[]>;
  /** The region lies inside the volume, and `into` has its length and the volume's type. */
  fill(region: Required<Region>, into: Voxels): void | Promise<void>;
}

export function unnamedChannels(count: number): undefined[] {
  return Array.from({ length: count }, () => undefined);
}
