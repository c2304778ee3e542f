import { InputError } from "../core/errors.js";
import { BASIC_OUTPUTS } from "./object-table.js";
import type { PropertyName } from "./properties/catalogue.js";
import { listFilters, type ObjectFilters } from "./properties/filters.js";
import type { Measuring, Output } from "./properties/tabulator.js";

/** What to do with the connected objects of a mask, as users say it. */
export interface ObjectOptions {
  /** A list, or each property with the name of its column. */
  readonly properties?: readonly PropertyName[] | Readonly<Partial<Record<PropertyName, string>>>;
  readonly filters?: ObjectFilters;
  /** The unit of scikit-image's areas and lengths, in columns and filters alike. Default: voxel. */
  readonly units?: Measuring["units"];
  /** Parts touching objects at their necks. */
  readonly splitTouching?: boolean;
  /** A neck is narrower than this share of the smaller part's width. Default: 0.85. */
  readonly neckRatio?: number;
}

const DEFAULT_NECK_RATIO = 0.85;
/** An object must fill this share of its bounding box to pass `+cleaned`. */
const MIN_EXTENT = 0.15;
const COLUMN_NAME = /^[A-Za-z][A-Za-z0-9_]{0,59}$/;

export function measuringOf(options: ObjectOptions): Measuring {
  const { properties = [], filters = {}, units, splitTouching, neckRatio = DEFAULT_NECK_RATIO } = options;
  const outputs: Output[] = Array.isArray(properties)
    ? properties.map((name) => [name, name])
    : Object.entries(properties);
  const misnamed = outputs.find(([, name]) => typeof name !== "string" || !COLUMN_NAME.test(name));
  if (misnamed) {
    throw new InputError(`"${misnamed[1]}" cannot name a column. Use a letter, then up to 59 letters, digits or _.`);
  }
  if (!(neckRatio > 0 && neckRatio <= 1))
    throw new InputError(`The neck ratio is above 0 and at most 1, not ${neckRatio}.`);
  return { outputs, filters: listFilters(filters), units, split: splitTouching ? { neckRatio } : undefined };
}

/** A segmentation's table has the basic columns, `clipped` where such objects are kept, then those asked for. */
export function segmentationMeasuring(
  options: ObjectOptions & { readonly removeEdgeObjects: boolean; readonly cleaned?: boolean },
): Measuring {
  const asked = measuringOf(options);
  const always: readonly Output[] = [
    ...BASIC_OUTPUTS,
    ...(options.removeEdgeObjects ? [] : [["clipped", "clipped"] as const]),
  ];
  const inVoxels = (asked.units ?? "voxel") === "voxel";
  const isThere = ([property, name]: Output): boolean =>
    always.some(
      (basic) => basic[1] === name && basic[0] === (property === "area" && inVoxels ? "num_pixels" : property),
    );
  return {
    ...asked,
    outputs: [...always, ...asked.outputs.filter((output) => !isThere(output))],
    filters: [...(asked.filters ?? []), ...(options.cleaned ? [["extent", ">=", MIN_EXTENT] as const] : [])],
  };
}
