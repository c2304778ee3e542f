// Object-based colocalisation: pairs the objects of two masks that overlap, or whose centroids are near.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../core/errors.js";
import { withPool } from "../../core/pool/pool.js";
import type { Volume } from "../../core/volume.js";
import { collectTable } from "../../objects/object-table.js";
import { deliverTable, objectsOf, type RegionOptions } from "../../objects/region-properties.js";
import { findPairs, PAIR_COLUMNS, pairBatches, type StainObjects } from "./pairs.js";

export interface ColocalizeOptions extends Omit<RegionOptions, "properties" | "intensity" | "intensityChannel"> {
  /** Objects are near when their centroids are at most this many µm apart. Default: the sum of their radii. */
  readonly maxDistance?: number;
}

/**
 * The pairs of objects of two masks that share a voxel or are near each other. The masks' grids may differ.
 * Returns the table's columns; or, with `output`, writes them to that new Parquet file and returns the number of rows.
 */
export function colocalize(
  a: Volume,
  b: Volume,
  options: ColocalizeOptions & { readonly output: string },
): Promise<number>;
export function colocalize(a: Volume, b: Volume, options?: ColocalizeOptions): Promise<Record<string, Float64Array>>;
export async function colocalize(
  a: Volume,
  b: Volume,
  options: ColocalizeOptions & { readonly output?: string } = {},
): Promise<number | Record<string, Float64Array>> {
  const { maxDistance, output } = options;
  if (maxDistance !== undefined && !(maxDistance >= 0))
    throw new InputError(`The distance is 0 µm or more, not ${maxDistance}.`);
  return deliverTable(output, (scratch) =>
    withPool(options, async (pool) => {
      const read = async (mask: Volume, name: string): Promise<StainObjects> => {
        mkdirSync(join(scratch, name));
        const objects = await objectsOf(
          mask,
          { ...options, properties: ["centroid", "num_pixels"] },
          join(scratch, name),
          pool,
        );
        const { centroid_x, centroid_y, centroid_z, num_pixels } = collectTable(objects);
        return { mask: objects.mask, centres: [centroid_x, centroid_y, centroid_z], nvoxels: num_pixels };
      };
      const [first, second] = [await read(a, "a"), await read(b, "b")];
      const pairs = await findPairs(first, second, maxDistance, pool);
      return {
        columns: PAIR_COLUMNS,
        count: pairs.keys.length,
        batches: () => pairBatches(first, second, pairs),
      };
    }),
  );
}
