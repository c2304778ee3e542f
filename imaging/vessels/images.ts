import { writeComputed } from "../blocks/computed-image.js";
import { product } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Skeleton } from "../sparse/graph.js";
import { builderWithin } from "../sparse/threshold.js";
import { sparseBytes } from "../sparse/volume.js";
import { DISTANCE_TILE, type Drawing } from "./images-pass.js";
import type { VesselMask } from "./mask.js";

const MAKER = new URL("./images-pass.js", import.meta.url);
/**
 * Distances stop at this many of the finest voxels. Only the empty space around a brain lies further from a vessel, and
 * it is slow to measure.
 */
const DEFAULT_LIMIT = 512;
/** This covers the distances inside and outside, their squares, and the copies that wait for the garbage collector. */
const BYTES_PER_TILE_VOXEL = 64;

export interface DistanceOptions {
  /** Distances stop at this many µm. */
  readonly limit: number;
  /** The image's unit is this many µm. */
  readonly unit: number;
}

export function defaultDistanceLimit({ sparse }: VesselMask): number {
  return DEFAULT_LIMIT * Math.min(...sparse.spacing);
}

/**
 * Writes the signed distance transform: outside vessels, the distance to the nearest vessel voxel, and inside them,
 * minus the distance to the nearest other voxel.
 */
export function writeDistanceImage(
  path: string,
  { grid, sparse }: VesselMask,
  { limit, unit }: DistanceOptions,
  pool: BlockPool,
): Promise<void> {
  const planes = Math.min(sparse.size[2], (2 * limit) / sparse.spacing[2]);
  return writeComputed<Drawing>(
    path,
    {
      grid,
      name: "distance",
      maker: MAKER,
      source: { sparse, distance: { limit, unit } },
      efficientBlock: DISTANCE_TILE,
      bytesPerThread: BYTES_PER_TILE_VOXEL * product(DISTANCE_TILE) + 4 * DISTANCE_TILE[0] * DISTANCE_TILE[1] * planes,
      bytesHeld: sparseBytes(sparse),
    },
    pool,
  );
}

/** Writes an image that is 100 at each node's voxel. */
export function writeSkeletonImage(path: string, grid: Grid, skeleton: Skeleton, pool: BlockPool): Promise<void> {
  const { voxels, spacing } = skeleton;
  const builder = builderWithin(grid.size, spacing, pool);
  for (let at = 0; at < voxels.length; at += 3)
    builder.addRun(voxels[at], voxels[at] + 1, voxels[at + 1], voxels[at + 2]);
  const sparse = builder.finish();
  return writeComputed<Drawing>(
    path,
    {
      grid,
      name: "skeleton",
      dataType: "uint8",
      maker: MAKER,
      source: { sparse },
      efficientBlock: [1, 1, 1],
      bytesPerThread: 0,
      bytesHeld: sparseBytes(sparse),
    },
    pool,
  );
}
