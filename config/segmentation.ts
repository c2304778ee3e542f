// Resolves how an image is corrected and segmented, alike for a stain of a config and for the flags of `wf segment`.
import { existsSync } from "node:fs";
import type { SegOnnx } from "../schemas/config.generated.js";
import { ConfigError } from "./errors.js";
import { type Layers, type Lookup, pathOf } from "./layers.js";
import { resolveObjects, withoutUnset } from "./objects.js";
import { type NamedMethod, needs, parseSegMethod, type SegMethod } from "./seg-method.js";
import type { CamelCased, Correction, SegmentationSettings } from "./types.js";

type Range = readonly [number, number];

/** How an automatic threshold is fitted, where that is not to all of the scan's own histogram. */
export interface FittingSettings {
  readonly range?: Range;
  readonly percentileRange?: Range;
  readonly bins?: number;
  readonly binWidth?: number;
  readonly assumesSignal?: boolean;
  readonly poolsCohort?: boolean;
}

/** What `seg_onnx` and `vessel_onnx` say. */
export type OnnxSettings = CamelCased<SegOnnx>;

/** The model that a stain is segmented by. */
export interface ModelSettings {
  readonly path: string;
  /** A voxel is positive above this probability. */
  readonly threshold: number;
  readonly onnx: OnnxSettings;
}

export function resolveOnnx({ tile, overlap, normalize, activation, output_channel }: SegOnnx): OnnxSettings {
  return { tile, overlap, normalize, activation, outputChannel: output_channel };
}

/** Returns undefined unless one of the methods needs a model. `origin` names the place that chose them. */
function resolveModel(methods: readonly SegMethod[], lookup: Lookup, origin: string): ModelSettings | undefined {
  const [kind, other] = new Set(methods.filter((method) => needs(method, "model")).map((method) => method.kind));
  if (!kind) return undefined;
  if (other) throw new ConfigError(`${origin}: a stain has one seg_model, so choose either classifier or onnx.`);
  const setting = lookup("seg_model");
  if (!setting) {
    const file = kind === "onnx" ? "the ONNX file" : "the file that wf train wrote";
    throw new ConfigError(`${origin}: the method "${kind}" needs a seg_model: ${file}.`);
  }
  const path = pathOf(setting);
  if (!existsSync(path)) {
    const hint = setting.origin.startsWith("--") ? "" : " A relative path starts from the file that holds it.";
    throw new ConfigError(`${setting.origin}: the seg_model ${path} does not exist.${hint}`);
  }
  return {
    path,
    threshold: lookup("seg_probability").value,
    onnx: kind === "onnx" ? resolveOnnx(lookup.merged("seg_onnx")) : {},
  };
}

function rangeAt(lookup: Lookup, key: "seg_hist_range" | "seg_hist_percentile_range"): Range | undefined {
  const setting = lookup(key);
  if (!setting?.value || setting.value[0] < setting.value[1]) return setting?.value ?? undefined;
  throw new ConfigError(
    `${setting.origin}: ${key} must have its lower end first, but is [${setting.value.join(", ")}]. ` +
      "Give two different numbers, the lower one first.",
  );
}

export function resolveFitting(lookup: Lookup): FittingSettings | undefined {
  for (const keys of [
    ["seg_hist_range", "seg_hist_percentile_range"],
    ["seg_hist_bins", "seg_hist_bin_width"],
  ] as const) {
    const [first, second] = keys.map((key) => lookup(key));
    if (first?.value && second?.value) {
      throw new ConfigError(
        `${second.origin}: ${keys[1]} does not go with the ${keys[0]} of ${first.origin}. Set one of them to null.`,
      );
    }
  }
  return withoutUnset({
    range: rangeAt(lookup, "seg_hist_range"),
    percentileRange: rangeAt(lookup, "seg_hist_percentile_range"),
    bins: lookup("seg_hist_bins")?.value ?? undefined,
    binWidth: lookup("seg_hist_bin_width")?.value ?? undefined,
    assumesSignal: lookup("seg_assume_signal")?.value,
    poolsCohort: lookup("seg_threshold_scope")?.value === "cohort",
  });
}

function resolveCorrection(lookup: Lookup): Correction {
  const method = lookup("correction_method").value;
  if (method === "none") return { method };
  if (method === "gaussian") return { method, sigmaMm: lookup("correction_gaussian_sigma")?.value };
  return {
    method,
    splineSpacingMm: lookup("correction_n4_spline_spacing")?.value,
    iterations: lookup("correction_n4_iters")?.value,
  };
}

/** A method that is repeated counts once, however it is spelt. */
function resolveMethods(lookup: Lookup, origin: string): NamedMethod[] {
  const methods = [lookup("seg_method").value].flat().map((text) => parseSegMethod(text, lookup, origin));
  return [...new Map(methods.map((method) => [method.desc, method])).values()];
}

/**
 * Resolves a stain's settings, or without a stain those of the top level, which is where flags put theirs.
 * It keeps only what takes effect, so that editing an unused key reruns nothing.
 */
export function resolveSegmentation(layers: Layers, stain?: string): SegmentationSettings {
  const lookup = layers.lookupFor(stain);
  const origin = lookup("seg_method").origin + (stain === undefined ? "" : ` (${stain})`);
  const named = resolveMethods(lookup, origin);
  const methods = named.map(({ method }) => method);
  return {
    ...named[0],
    furtherMethods: named.length > 1 ? named.slice(1) : undefined,
    fitting: methods.some((method) => needs(method, "histogram")) ? resolveFitting(lookup) : undefined,
    model: resolveModel(methods, lookup, origin),
    correction: resolveCorrection(lookup),
    minArea: lookup("regionprop_filters", "min_area").value,
    objects: resolveObjects(lookup),
    removeEdgeObjects: lookup("remove_edge_objects").value,
  };
}
