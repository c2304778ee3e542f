// These are the functions that `spimflow/imaging` exports. A mask is any image that is above 0 in vessels.

import { InputError } from "../core/errors.js";
import { type BlockPool, type Budget, withPool } from "../core/pool/pool.js";
import { writeNew } from "../core/scratch-folder.js";
import { concatShared } from "../core/shared-memory.js";
import type { Volume } from "../core/volume.js";
import { type PointSource, readPoints } from "../io/tables/read-points.js";
import { writeMask } from "../objects/write-mask.js";
import { graphOfMask, type VesselGraph } from "./graph.js";
import { defaultDistanceLimit, writeDistanceImage } from "./images.js";
import { readVesselMask, type VesselMask } from "./mask.js";
import { findVessels } from "./segment.js";
import { signedDistancesAt } from "./signed-distances.js";
import type { VesselnessOptions } from "./vesselness.js";

const DEFAULT_MIN_AREA = 30;

interface ImageOptions extends Budget {
  readonly level?: number;
  readonly channel?: number;
}

export interface SignedDistanceOptions extends ImageOptions {
  /** Distances stop at this many µm. Default: 512 of the finest voxels. */
  readonly maxDistance?: number;
}

export interface VesselDistanceOptions extends ImageOptions {
  /** A Parquet table's columns for x, y and z. Default: those three, with or without `pos_` or `centroid_`. */
  readonly columns?: readonly [string, string, string];
}

export interface SegmentVesselsOptions extends VesselnessOptions, ImageOptions {
  /** Pieces of fewer voxels are dropped. Default: 30. */
  readonly minArea?: number;
}

function withMask<Result>(
  mask: Volume,
  options: ImageOptions,
  work: (mask: VesselMask, pool: BlockPool) => Promise<Result>,
): Promise<Result> {
  return withPool(options, async (pool) => work(await readVesselMask(mask, pool, options), pool));
}

/** Finds bright tubes by multi-scale vesselness, and writes their mask to a new `.ome.zarr`. */
export async function segmentVessels(
  volume: Volume,
  output: string,
  options: SegmentVesselsOptions = {},
): Promise<void> {
  const { level = 0, channel = 0, minArea = DEFAULT_MIN_AREA, maxRadius, minHeight } = options;
  if (!/\.zarr$/i.test(output)) throw new InputError(`${output}: the name of a vessel mask must end in .ome.zarr.`);
  await writeNew(output, (staged, scratch) =>
    withPool(options, async (pool) => {
      const method = { kind: "vesselness", maxRadius, minHeight } as const;
      const { mask } = await findVessels({ volume, level, channel, method, minArea, scratch }, pool);
      await writeMask(
        mask,
        staged,
        { name: volume.channels[channel], coarserLevels: volume.levels.slice(level + 1) },
        pool,
      );
    }),
  );
}

/** Finds the centre lines of a mask as one graph, in µm. */
export function vesselGraph(mask: Volume, options: ImageOptions = {}): Promise<VesselGraph> {
  return withMask(mask, options, ({ sparse }, pool) => graphOfMask(sparse, pool));
}

/** Writes a mask's signed distance in µm, negative inside, to a new file whose extension names its format. */
export async function writeSignedDistance(
  mask: Volume,
  output: string,
  options: SignedDistanceOptions = {},
): Promise<void> {
  const { maxDistance } = options;
  if (maxDistance !== undefined && !(maxDistance > 0 && Number.isFinite(maxDistance))) {
    throw new InputError(`The largest distance is a length above 0 in µm, not ${maxDistance}.`);
  }
  await writeNew(output, (staged) =>
    withMask(mask, options, (read, pool) =>
      writeDistanceImage(staged, read, { limit: maxDistance ?? defaultDistanceLimit(read), unit: 1 }, pool),
    ),
  );
}

/** Measures the µm from points in RAS mm to the nearest vessel. The distance is negative inside one. */
export function distanceToVessels(
  mask: Volume,
  points: PointSource,
  options: VesselDistanceOptions = {},
): Promise<Float64Array> {
  return withMask(mask, options, async (read, pool) => {
    const parts: Float64Array[] = [];
    for await (const batch of readPoints(points, options.columns))
      parts.push(await signedDistancesAt(read, batch, pool));
    return concatShared(parts, Float64Array);
  });
}
