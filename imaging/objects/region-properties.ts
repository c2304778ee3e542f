import { signalLike, signalOf } from "../blocks/signal.js";
import { InputError, type Warn } from "../core/errors.js";
import { type BlockPool, type Budget, withPool } from "../core/pool/pool.js";
import { withScratch, writeNew } from "../core/scratch-folder.js";
import type { Volume } from "../core/volume.js";
import { exclusionOn } from "./exclusion.js";
import { type Objects, segmentObjects } from "./find-objects.js";
import { measuringOf, type ObjectOptions } from "./object-options.js";
import { collectTable } from "./object-table.js";

export interface RegionOptions extends ObjectOptions, Budget {
  readonly level?: number;
  readonly channel?: number;
  /** Voxels above this are positive. Default: 0. */
  readonly threshold?: number;
  /** An image of the mask's size to measure intensities on. Default: the mask itself. */
  readonly intensity?: Volume;
  readonly intensityChannel?: number;
  /** No voxel is positive where this is above 0. */
  readonly exclusionMask?: Volume;
  /** Drops objects that touch a face of the image. Default: false. */
  readonly removeEdgeObjects?: boolean;
  readonly onWarning?: Warn;
}

/** The objects of a mask, with their runs in `scratch`. */
export async function objectsOf(
  mask: Volume,
  options: RegionOptions,
  scratch: string,
  pool: BlockPool,
): Promise<Objects> {
  const { level = 0, channel = 0, threshold = 0, intensity, intensityChannel = 0, exclusionMask } = options;
  const measuring = measuringOf({ ...options, properties: options.properties ?? ["centroid"] });
  if (measuring.outputs.length === 0) throw new InputError("Name at least one property to measure.");
  if (!Number.isFinite(threshold)) throw new InputError(`The threshold is a number, not ${threshold}.`);
  const maskSignal = signalOf(mask, { level, channel });
  const measured = intensity && signalLike(intensity, maskSignal.grid, intensityChannel);
  const setup = {
    signal: { ...(measured ?? maskSignal), grid: maskSignal.grid },
    detection: measured && maskSignal,
    threshold,
    exclusion: exclusionMask && (await exclusionOn(maskSignal.grid, exclusionMask.source)),
    cleaning: { minArea: 1, removeEdgeObjects: options.removeEdgeObjects ?? false },
    measuring,
    scratch,
  };
  return segmentObjects(setup, pool, options.onWarning);
}

/** Makes a table in a scratch folder. Gives its columns; or, once it is written to `output`, the number of its rows. */
export function deliverTable(
  output: string | undefined,
  make: (scratch: string) => Promise<Omit<Objects, "mask">>,
): Promise<number | Record<string, Float64Array>> {
  if (!output) return withScratch(async (scratch) => collectTable(await make(scratch)));
  return writeNew(output, async (staged, scratch) => {
    const table = await make(scratch);
    const { writeParquet } = await import("../io/tables/parquet-write.js");
    await writeParquet(staged, table.columns, table.batches());
    return table.count;
  });
}

/**
 * Measures the 26-connected objects of a mask, out of core, in the order of their first voxels.
 * Returns the table's columns; or, with `output`, writes them to that new Parquet file and returns the number of rows.
 */
export function regionProperties(mask: Volume, options: RegionOptions & { readonly output: string }): Promise<number>;
export function regionProperties(mask: Volume, options?: RegionOptions): Promise<Record<string, Float64Array>>;
export function regionProperties(
  mask: Volume,
  options: RegionOptions & { readonly output?: string } = {},
): Promise<number | Record<string, Float64Array>> {
  return deliverTable(options.output, (scratch) =>
    withPool(options, (pool) => objectsOf(mask, options, scratch, pool)),
  );
}
