// Turns the flags of `wf segment` into the settings that a stain of a config would have.
import { DEFAULTS } from "../../config/defaults.js";
import { type FlagSetting, resolveFlags, type StainKeys } from "../../config/flags.js";
import { type NamedMethod, withoutCleaning } from "../../config/seg-method.js";
import { resolveFitting, resolveSegmentation } from "../../config/segmentation.js";
import type { SegmentationSettings, StainConfig, ValueAt } from "../../config/types.js";
import { InputError } from "../../imaging/core/errors.js";
import { type ObjectOptions, segmentationMeasuring } from "../../imaging/objects/object-options.js";
import type { Filter, Operator } from "../../imaging/objects/properties/filters.js";
import type { Measuring } from "../../imaging/objects/properties/tabulator.js";

/** The config key that each flag sets, by the name that commander gives the flag. */
const KEYS = {
  segMethod: ["seg_method"],
  segThreshold: ["seg_threshold"],
  correctionMethod: ["correction_method"],
  segHistRange: ["seg_hist_range"],
  segHistPercentileRange: ["seg_hist_percentile_range"],
  segHistBins: ["seg_hist_bins"],
  segHistBinWidth: ["seg_hist_bin_width"],
  assumeSignal: ["seg_assume_signal"],
  model: ["seg_model"],
  segProbability: ["seg_probability"],
  onnxTile: ["seg_onnx", "tile"],
  onnxOverlap: ["seg_onnx", "overlap"],
  onnxNormalize: ["seg_onnx", "normalize"],
  onnxActivation: ["seg_onnx", "activation"],
  onnxOutputChannel: ["seg_onnx", "output_channel"],
  minArea: ["regionprop_filters", "min_area"],
  maxArea: ["regionprop_filters", "max_area"],
  minVolumeUm3: ["regionprop_filters", "min_volume_um3"],
  maxVolumeUm3: ["regionprop_filters", "max_volume_um3"],
  minDiameterUm: ["regionprop_filters", "min_diameter_um"],
  maxDiameterUm: ["regionprop_filters", "max_diameter_um"],
  splitTouching: ["split_touching"],
  splitNeckRatio: ["split_neck_ratio"],
} as const satisfies Record<string, StainKeys>;

type KeyFlag = keyof typeof KEYS;

/** A sweep may list more methods than a run, and a tile may be a whole plane. Parsing and planning check these. */
const UNLIMITED: readonly KeyFlag[] = ["segMethod", "onnxTile", "onnxOverlap"];

/**
 * The flags after those of `KEYS` say more than a config can: several tests of one property, the names of columns
 * that a run's tables reserve, and masks at any address that an image may have.
 */
export type SegmentFlags = { readonly [Flag in KeyFlag]?: ValueAt<StainConfig, (typeof KEYS)[Flag]> } & {
  readonly keepEdgeObjects?: boolean;
  readonly filter?: readonly string[];
  readonly properties?: readonly string[];
  readonly units?: Measuring["units"];
  readonly brainMask?: string;
  readonly exclusionMask?: string;
};

/** A config may hold keys that take no effect, but such a flag is a mistake. */
function refuseUnused(flags: SegmentFlags, { model }: SegmentationSettings): void {
  const methods = [flags.segMethod ?? DEFAULTS.seg_method].flat();
  if (flags.segThreshold !== undefined && !methods.map(withoutCleaning).includes("threshold")) {
    throw new InputError(`--seg-threshold goes with --seg-method threshold, but the method is ${methods.join(", ")}.`);
  }
  if (!model && (flags.model ?? flags.segProbability) !== undefined) {
    throw new InputError("--model and --seg-probability go with --seg-method classifier or onnx.");
  }
  if (flags.splitNeckRatio !== undefined && !flags.splitTouching) {
    throw new InputError("--split-neck-ratio goes with --split-touching.");
  }
}

export function settingsFrom(flags: SegmentFlags): SegmentationSettings {
  const given = (Object.keys(KEYS) as KeyFlag[]).map(
    (name): FlagSetting => ({
      flag: `--${name.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`)}`,
      keys: KEYS[name],
      value: flags[name],
      isUnlimited: UNLIMITED.includes(name),
    }),
  );
  if (flags.keepEdgeObjects) given.push({ flag: "--keep-edge-objects", keys: ["remove_edge_objects"], value: false });
  const settings = resolveFlags(given, (layers) => ({
    ...resolveSegmentation(layers),
    // The histogram's flags are checked even where no method uses them.
    fitting: resolveFitting(layers.lookupFor(undefined)),
  }));
  refuseUnused(flags, settings);
  return settings;
}

function parseFilter(text: string): Filter {
  const [, property, operator, value] = /^\s*(\w+)\s*([<>=!]=|[<>])\s*(\S+)\s*$/.exec(text) ?? [];
  if (Number.isFinite(Number(value))) return [property, operator as Operator, Number(value)];
  throw new InputError(
    `--filter "${text}": give a property, one of > >= < <= == !=, and a number, in quotes: 'solidity>=0.8'.`,
  );
}

export function measuringFrom(
  flags: SegmentFlags,
  settings: SegmentationSettings,
  { cleaned }: NamedMethod,
): Measuring {
  const named = (flags.properties ?? [])
    .flatMap((list) => list.split(","))
    .map((item) => item.split("=").map((part) => part.trim()));
  const measuring = segmentationMeasuring({
    ...(settings.objects as ObjectOptions),
    properties: Object.fromEntries(
      named.map(([property, ...name]) => [property, name.length > 0 ? name.join("=") : property]),
    ),
    units: flags.units,
    removeEdgeObjects: settings.removeEdgeObjects,
    cleaned,
  });
  return { ...measuring, filters: [...(measuring.filters ?? []), ...(flags.filter ?? []).map(parseFilter)] };
}
