import { isMapping } from "../schemas/mapping.js";
import { UNUSED_KEYS } from "./spimquant-keys.js";

/** SPIMquant's own choice, which holds when one of its flags is used and the settings leave these open. */
export const SPIMQUANT_DEFAULTS = {
  template: "ABAv3",
  stains_for_seg: ["Abeta", "BetaAmyloid", "AlphaSynuclein", "Iba1", "NeuN", "Olig2", "ChAT", "VAChT"],
  stains_for_vessels: ["CD31", "Lectin"],
} as const;

/** The origin of those values. */
export const SPIMQUANT_ORIGIN = "SPIMquant's default";

/** SPIMquant writes null for these when they are not set, and one value where we have a list. */
const LISTS: readonly string[] = [
  ...["participant_label", "exclude_participant_label", "sample_staining", "ignore_stains"],
  ...["stains_for_reg", "stains_for_seg", "stains_for_vessels", "atlas_segs"],
  ...["patch_labels", "patch_atlas_segs", "crop_labels", "crop_atlas_segs"],
];
const NULLABLE: readonly string[] = [...LISTS, "filter_spim", "filter_mri", "orientation", "zarr_store_shards"];
const BUNDLED_TEMPLATES: readonly string[] = ["ABAv3", "DSURQE", "gubra", "MBMv3", "turone", "MouseIn"];
const COMPONENTS: Readonly<Record<string, string>> = { spim: "filter_spim", mri: "filter_mri", T2w: "filter_mri" };

function filterWord(entity: string, value: unknown): unknown {
  if (typeof value === "boolean") return `${entity}:${value ? "required" : "none"}`;
  return typeof value === "object" ? value : `${entity}=${value}`;
}

/** Turns `{acq: 4x, ses: {match: "a.*"}}` into the words of `--filter-spim`. What is not such a mapping is left be. */
function filterWords(filters: unknown): unknown {
  if (!isMapping(filters)) return typeof filters === "string" ? [filters] : filters;
  return Object.entries(filters).flatMap(([entity, value]) =>
    (isMapping(value) ? Object.entries(value) : [["get", value]]).flatMap(([method, wanted]) =>
      [wanted].flat().map((one) => filterWord(method === "get" ? entity : `${entity}:${method}`, one)),
    ),
  );
}

function componentFilters(inputs: unknown): [string, unknown][] {
  return Object.entries(COMPONENTS).flatMap(([name, key]): [string, unknown][] => {
    const component = isMapping(inputs) ? inputs[name] : undefined;
    return isMapping(component) && component.filters ? [[key, filterWords(component.filters)]] : [];
  });
}

/** SPIMquant nests `stain_defaults` by setting and then by stain, and a stain's place there does not have it segmented. */
function turnedByStain(defaults: Record<string, unknown>): [string, unknown][] {
  const { regionprop_filters: filters, ...stains } = defaults;
  if (!isMapping(filters)) return [["stain_defaults", defaults]];
  const turned = Object.entries(filters).map(([stain, limits]) => [stain, { regionprop_filters: limits }]);
  const listed = Object.keys(stains);
  return [
    ["stain_defaults", { ...Object.fromEntries(turned), ...stains }],
    ["stains_for_seg", listed.length > 0 ? listed : SPIMQUANT_DEFAULTS.stains_for_seg],
  ];
}

/** Rewrites what SPIMquant writes differently in one source of settings. `unused` tells of each key it drops. */
export function fromSpimquant(settings: unknown, unused: (key: string, because: string) => void): unknown {
  if (!isMapping(settings)) return settings;
  const translate = ([key, value]: [string, unknown]): [string, unknown][] => {
    const because = UNUSED_KEYS.get(key)?.because;
    if (because) unused(key, because);
    if (because || (value === null && NULLABLE.includes(key))) return [];
    if (key === "stain_defaults" && isMapping(value)) {
      return turnedByStain(value).filter(([name]) => name === key || !settings[name]);
    }
    if (key === "templates" && isMapping(value) && "parse_args" in settings) {
      // A copy of SPIMquant's own file gives its templates by paths inside SPIMquant.
      return [[key, Object.fromEntries(Object.entries(value).filter(([name]) => !BUNDLED_TEMPLATES.includes(name)))]];
    }
    if (key === "pybids_inputs") return componentFilters(value);
    if (key === "filter_spim" || key === "filter_mri") return [[key, filterWords(value)]];
    return [[key, LISTS.includes(key) && typeof value !== "object" ? [value] : value]];
  };
  return Object.fromEntries(Object.entries(settings).flatMap(translate));
}
