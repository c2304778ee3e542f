import type { Objects } from "./find-objects.js";
import type { Output } from "./properties/tabulator.js";

/** One row per object, in the order of their first voxels, as scipy numbers them. */
export type ObjectTable = {
  /** The unweighted centroid in RAS mm. */
  readonly pos_x: Float64Array;
  readonly pos_y: Float64Array;
  readonly pos_z: Float64Array;
  readonly nvoxels: Float64Array;
  /** The volume is in mm³. */
  readonly volume: Float64Array;
  /** The mean and the maximum are those of the corrected intensities. */
  readonly intensity_mean: Float64Array;
  readonly intensity_max: Float64Array;
};

/** These properties make the columns of an `ObjectTable`. */
export const BASIC_OUTPUTS: readonly Output[] = [
  ["centroid", "pos"],
  ["num_pixels", "nvoxels"],
  ["volume", "volume"],
  ["intensity_mean", "intensity_mean"],
  ["intensity_max", "intensity_max"],
];

/** Reads the whole table into memory. */
export function collectTable({ columns, count, batches }: Omit<Objects, "mask">): Record<string, Float64Array> {
  const table = Object.keys(columns).map((name) => [name, new Float64Array(count)] as const);
  let filled = 0;
  for (const batch of batches()) {
    for (const [name, column] of table) column.set(batch[name] as Float64Array, filled);
    filled += batch[table[0][0]].length;
  }
  return Object.fromEntries(table);
}
