import { Layers } from "../../config/layers.js";
import { type NamedMethod, parseSegMethod, withoutCleaning } from "../../config/seg-method.js";
import { InputError } from "../../imaging/core/errors.js";
import type { Fitting } from "../../imaging/detection/thresholds/threshold.js";
import { MAX_BINS } from "../../imaging/numeric/bins.js";
import { segmentationMeasuring } from "../../imaging/objects/object-options.js";
import { type Filter, listFilters, type Operator } from "../../imaging/objects/properties/filters.js";
import type { Measuring } from "../../imaging/objects/properties/tabulator.js";

export interface ThresholdFlags {
  readonly segMethod?: readonly string[];
  readonly segThreshold?: number;
  readonly brainMask?: string;
  readonly segHistRange?: readonly number[];
  readonly segHistPercentileRange?: readonly number[];
  readonly segHistBins?: number;
  readonly segHistBinWidth?: number;
  readonly assumeSignal?: boolean;
}

export interface ObjectFlags {
  readonly minArea: number;
  readonly maxArea?: number;
  readonly minVolumeUm3?: number;
  readonly maxVolumeUm3?: number;
  readonly minDiameterUm?: number;
  readonly maxDiameterUm?: number;
  readonly filter?: readonly string[];
  readonly keepEdgeObjects?: boolean;
  readonly exclusionMask?: string;
  readonly splitTouching?: boolean;
  readonly splitNeckRatio?: number;
  readonly properties?: readonly string[];
  readonly units?: Measuring["units"];
}

const DEFAULT_METHOD = "otsu+k3i2";

export function methodsOf({ segMethod = [DEFAULT_METHOD], segThreshold }: ThresholdFlags): NamedMethod[] {
  if (segThreshold !== undefined && !segMethod.map(withoutCleaning).includes("threshold")) {
    throw new InputError(
      `--seg-threshold goes with --seg-method threshold, but the method is ${segMethod.join(", ")}.`,
    );
  }
  const value = segThreshold === undefined ? {} : { seg_threshold: segThreshold };
  const lookup = new Layers([{ value, folder: ".", locate: () => "--seg-threshold" }]).lookupFor(undefined);
  const methods = segMethod.map((text) => parseSegMethod(text, lookup, "--seg-method"));
  return [...new Map(methods.map((method) => [method.desc, method])).values()];
}

function rangeOf(
  ends: readonly number[] | undefined,
  flag: string,
  [least, most]: readonly number[],
): Fitting["range"] {
  if (!ends) return undefined;
  if (ends.length === 2 && ends[0] < ends[1] && ends[0] >= least && ends[1] <= most) return [ends[0], ends[1]];
  const within = Number.isFinite(most) ? ` from ${least} to ${most}` : "";
  throw new InputError(`${flag} takes two numbers${within}, the lower one first, not ${ends.join(" ")}.`);
}

export function fittingOf(flags: ThresholdFlags): Fitting {
  const { segHistBins: bins, segHistBinWidth: binWidth } = flags;
  if (bins !== undefined && (bins < 2 || bins > MAX_BINS))
    throw new InputError(`--seg-hist-bins takes 2 to ${MAX_BINS}, not ${bins}.`);
  if (binWidth === 0) throw new InputError("--seg-hist-bin-width takes a width above 0.");
  return {
    range: rangeOf(flags.segHistRange, "--seg-hist-range", [-Infinity, Infinity]),
    percentileRange: rangeOf(flags.segHistPercentileRange, "--seg-hist-percentile-range", [0, 100]),
    bins,
    binWidth,
    assumesSignal: flags.assumeSignal,
    hasBackground: !flags.brainMask,
  };
}

function parseFilter(text: string): Filter {
  const [, property, operator, value] = /^\s*(\w+)\s*([<>=!]=|[<>])\s*(\S+)\s*$/.exec(text) ?? [];
  if (Number.isFinite(Number(value))) return [property, operator as Operator, Number(value)];
  throw new InputError(
    `--filter "${text}": give a property, one of > >= < <= == !=, and a number, in quotes: 'solidity>=0.8'.`,
  );
}

export function measuringFrom(flags: ObjectFlags, { cleaned }: NamedMethod): Measuring {
  if (flags.splitNeckRatio !== undefined && !flags.splitTouching)
    throw new InputError("--split-neck-ratio goes with --split-touching.");
  const limits = Object.entries({
    max_area: flags.maxArea,
    min_volume_um3: flags.minVolumeUm3,
    max_volume_um3: flags.maxVolumeUm3,
    min_diameter_um: flags.minDiameterUm,
    max_diameter_um: flags.maxDiameterUm,
  }).flatMap(([name, limit]) => (limit === undefined ? [] : listFilters({ [name]: limit })));
  const named = (flags.properties ?? [])
    .flatMap((list) => list.split(","))
    .map((item) => item.split("=").map((part) => part.trim()));
  const measuring = segmentationMeasuring({
    properties: Object.fromEntries(
      named.map(([property, ...name]) => [property, name.length > 0 ? name.join("=") : property]),
    ),
    units: flags.units,
    splitTouching: flags.splitTouching,
    neckRatio: flags.splitNeckRatio,
    removeEdgeObjects: !flags.keepEdgeObjects,
    cleaned,
  });
  return { ...measuring, filters: [...(measuring.filters ?? []), ...limits, ...(flags.filter ?? []).map(parseFilter)] };
}
