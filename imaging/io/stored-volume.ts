import type { Vec3 } from "../core/geometry/affine.js";
import type { Region, Volume } from "../core/volume.js";
import type { Voxels } from "../core/voxels.js";

/** What a format's reader gives: the file's own account of itself. `openVolume` makes a `Volume` of it. */
export interface StoredVolume extends Omit<Volume, "source" | "read"> {
  /** The least that has to be decoded at full resolution, where that is less than the level's chunk. */
  readonly decodeUnit?: Vec3;
  /** For each channel, the named values that an OpenVDB grid carries. */
  readonly metadata?: readonly Readonly<Record<string, unknown>>[];
  /** The levels of which no voxels are stored at all. */
  emptyLevels?(): Promise<number[]>;
  /** The region lies inside the volume, and `into` has its length and the volume's type. */
  fill(region: Required<Region>, into: Voxels): void | Promise<void>;
}

export function unnamedChannels(count: number): undefined[] {
  return Array.from({ length: count }, () => undefined);
}
