import { existsSync } from "node:fs";
import type { RegionpropUnits } from "../schemas/config.generated.js";
import type { ColumnNotes } from "./columns.js";
import { ConfigError } from "./errors.js";
import { type Layers, type Lookup, pathOf } from "./layers.js";

/** What is done with objects beyond the minimum area and the basic columns. The schema vouches for the names. */
export interface ObjectSettings {
  /** Each property with the name of its column. */
  readonly properties?: Readonly<Record<string, string>>;
  readonly filters?: Readonly<Record<string, number | readonly (string | number)[]>>;
  readonly units?: Exclude<RegionpropUnits, "voxel">;
  readonly splitTouching?: boolean;
  readonly neckRatio?: number;
}

export interface ColocalizationSettings {
  /** The stains are spelt as in the config. Default: every pair. */
  readonly pairs?: readonly (readonly [string, string])[];
  readonly distanceUm?: number;
}

/** Columns that every table has, each with the properties that mean the same. */
const TAKEN: readonly (readonly [RegExp, ...string[]])[] = [
  [/^pos$/, "centroid"],
  [/^nvoxels$/, "num_pixels", "area"],
  ...["volume", "intensity_mean", "intensity_max", "clipped"].map((name) => [new RegExp(`^${name}$`), name] as const),
  [/^((index|name|parent_ids|parent_names)(_.*)?|stain|hemisphere|participant_id|template|(pos|template)_[xyz])$/],
];

/** Drops the keys that are not set, and returns undefined if none is. */
export function withoutUnset<Settings extends object>(settings: Settings): Settings | undefined {
  const entries = Object.entries(settings).filter(([, value]) => value !== undefined && value !== false);
  return entries.length > 0 ? (Object.fromEntries(entries) as Settings) : undefined;
}

function columnsOf(property: string, name: string): string[] {
  if (property === "bbox") return ["min", "max"].flatMap((end) => columnsOf("centroid", `${name}_${end}`));
  return property.startsWith("centroid") ? [..."xyz"].map((axis) => `${name}_${axis}`) : [name];
}

export function requireOrderedLimits(lookup: Lookup): void {
  for (const size of ["area", "volume_um3", "diameter_um"] as const) {
    const [least, most] = (["min", "max"] as const).map((end) => lookup("regionprop_filters", `${end}_${size}`));
    if (typeof most?.value !== "number" || most.value >= (least?.value ?? 0)) continue;
    throw new ConfigError(
      `${most.origin}: max_${size}, ${most.value}, is below min_${size}, ${least?.value}, so no object would be kept.`,
    );
  }
}

function resolveProperties(lookup: Lookup, inVoxels: boolean): ObjectSettings["properties"] {
  const setting = lookup("regionprop_outputs");
  if (!setting) return undefined;
  const named = Array.isArray(setting.value)
    ? setting.value.map((name) => [name, name])
    : Object.entries(setting.value);
  const seen = new Set<string>();
  for (const [property, name] of named) {
    const taken = TAKEN.find(([pattern]) => pattern.test(name));
    const isAlike = taken?.includes(property) && (inVoxels || property !== "area");
    const repeated = taken && !isAlike ? name : columnsOf(property, name).find((column) => seen.has(column));
    if (repeated) {
      throw new ConfigError(
        `${setting.origin}: the table has a column "${repeated}" already. Give ${property} another name.`,
      );
    }
    for (const column of columnsOf(property, name)) seen.add(column);
  }
  return withoutUnset(Object.fromEntries(named));
}

export function resolveObjects(lookup: Lookup): ObjectSettings | undefined {
  const { min_area: _, ...others } = lookup.merged("regionprop_filters");
  const limits = Object.entries(others)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, limit]) => [name, limit ?? undefined]);
  const units = lookup("regionprop_units")?.value ?? "voxel";
  const splitTouching = lookup("split_touching")?.value;
  const [properties, filters] = [
    resolveProperties(lookup, units === "voxel"),
    withoutUnset(Object.fromEntries(limits)),
  ];
  return withoutUnset({
    properties,
    filters,
    units: units === "voxel" || !(properties || filters) ? undefined : units,
    splitTouching,
    neckRatio: splitTouching ? lookup("split_neck_ratio")?.value : undefined,
  });
}

/** The key of the mask for every scan. */
export const EVERY_SCAN = "*";

/** Gives the masks' paths by the name of a scan or of a subject. */
export function resolveExclusion(lookup: Lookup): Readonly<Record<string, string>> | undefined {
  const setting = lookup("exclusion_mask");
  if (!setting?.value) return undefined;
  const entries = Object.entries(typeof setting.value === "string" ? { [EVERY_SCAN]: setting.value } : setting.value);
  const paths = entries.map(([name, value]) => [name, pathOf({ ...setting, value })]);
  const missing = paths.find(([, path]) => !existsSync(path));
  if (!missing) return Object.fromEntries(paths);
  throw new ConfigError(
    `${setting.origin}: exclusion_mask names ${missing[1]}, which does not exist. A relative path starts from the file that holds it.`,
  );
}

export function resolveColocalization(layers: Layers): ColocalizationSettings {
  const pairs = layers.find("coloc_pairs")?.value ?? "all";
  return {
    pairs: pairs === "all" ? undefined : pairs.map(([a, b]) => [String(a), String(b)]),
    distanceUm: layers.find("coloc_distance_um")?.value ?? undefined,
  };
}

/** What a sidecar says of the columns that were asked for. */
export function propertyNotes({ properties = {}, units }: ObjectSettings = {}): ColumnNotes {
  const notes = Object.entries(properties).flatMap(([property, name]) => {
    const isPoint = property.startsWith("centroid");
    const length = units ?? "voxel";
    const measure = /^area/.test(property)
      ? units
        ? `${units}^3`
        : length
      : /diameter|length/.test(property)
        ? length
        : undefined;
    const unit = isPoint ? "mm" : property === "volume" ? "mm^3" : measure;
    return columnsOf(property, name).map((column) => [
      column,
      { Description: `The object's ${property}.`, Units: unit },
    ]);
  });
  return Object.fromEntries(notes);
}
