// The one lazy, multiscale volume type that every format opens as. Everything else in imaging/ builds on this folder:
// its geometry, its pool of threads, and its loader of WASM kernels.

import type { Vec3 } from "./geometry/affine.js";
import type { Box } from "./geometry/box.js";
import type { Grid } from "./geometry/grid.js";
import type { DataType, Voxels } from "./voxels.js";

/** All that it takes to open a volume. It is plain data, so that worker threads and jobs can open it again. */
export interface VolumeSource {
  readonly path: string;
  /** The voxel size in µm along x, y and z at full resolution. It overrides the file. */
  readonly voxelSize?: Vec3;
  /** Three letters for x, y and z, each the direction in which the index grows. They override the file. */
  readonly orientation?: string;
}

/** One resolution of a volume. */
export interface Level extends Grid {
  /** The unit of storage: a read that is aligned to it decodes nothing twice. */
  readonly chunk: Vec3;
}

/** Which voxels to read. Level, channel and time count from 0, which is their default. */
export interface Region {
  readonly box: Box;
  readonly level?: number;
  readonly channel?: number;
  readonly time?: number;
}

/** A lazy multiscale image, whatever its file format. */
export interface Volume {
  readonly source: VolumeSource;
  /** The format's name for people to read, such as "OME-Zarr 0.4". */
  readonly format: string;
  readonly dataType: DataType;
  readonly timepoints: number;
  /** Each channel has an entry, which is its name where the file gives one. */
  readonly channels: readonly (string | undefined)[];
  /** How to show each channel, where the file says: a colour as `#RRGGBB`, and the values at black and at full. */
  readonly display?: readonly { readonly color?: string; readonly range?: readonly [number, number] }[];
  /** The stored resolutions, finest first. */
  readonly levels: readonly Level[];
  /** What the file or the source really said. Otherwise the affines assume 1 µm and RAS. */
  readonly stated: { readonly voxelSize: boolean; readonly orientation: boolean };
  /** The region's voxels in z, y, x order. Fills and returns `into` if given, which has the region's exact length. */
  read(region: Region, into?: Voxels): Promise<Voxels>;
  close(): Promise<void>;
}
