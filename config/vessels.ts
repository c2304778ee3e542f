import { existsSync } from "node:fs";
import { ConfigError } from "./errors.js";
import { type Layers, pathOf } from "./layers.js";
import { methodLabel } from "./seg-method.js";
import { type OnnxSettings, resolveOnnx } from "./segmentation.js";
import { SPIMQUANT_ORIGIN } from "./spimquant.js";
import { stainKey } from "./stain-names.js";

export type VesselChoice =
  | { readonly kind: "vesselness"; readonly maxRadius?: number; readonly minHeight?: number }
  | { readonly kind: "threshold"; readonly threshold: number }
  | { readonly kind: "model"; readonly threshold?: number; readonly onnx: OnnxSettings };

export interface VesselSettings {
  /** The stains are spelt as in the config. There are none when vessels are left out. */
  readonly stains: readonly string[];
  /** Whether they are SPIMquant's default list, of which any may be absent. */
  readonly areDefault: boolean;
  readonly level: number;
  /** The method as file names spell it. */
  readonly desc: string;
  readonly method: VesselChoice;
  /** An absolute path, which exists. */
  readonly model?: string;
  readonly minArea: number;
  /** The distance is in µm. */
  readonly maxDistance?: number;
}

function resolveModel(layers: Layers, name: string, origin: string): Pick<VesselSettings, "model" | "method"> {
  const setting = layers.find("vessel_model");
  if (!setting) throw new ConfigError(`${origin}: the vessel_method ${name} needs a vessel_model, the model's file.`);
  const model = pathOf(setting);
  if (!existsSync(model)) throw new ConfigError(`${setting.origin}: the vessel_model ${model} does not exist.`);
  const threshold = layers.find("vessel_threshold");
  if (threshold && !(threshold.value >= 0 && threshold.value < 1)) {
    throw new ConfigError(`${threshold.origin}: with a model, vessel_threshold is a probability: from 0 to under 1.`);
  }
  const onnx = resolveOnnx(layers.merged("vessel_onnx"));
  return { model, method: { kind: "model", threshold: threshold?.value, onnx } };
}

/** Keeps only what takes effect, so that editing an unused key reruns nothing. */
function resolveMethod(layers: Layers): Pick<VesselSettings, "desc" | "method" | "model"> {
  const model = layers.find("vessel_model");
  const implied = model && { ...model, value: /\.onnx$/i.test(model.value) ? "onnx" : "classifier" };
  const { value: name = "vesselness", origin = "" } = layers.find("vessel_method") ?? implied ?? {};
  const threshold = layers.find("vessel_threshold");
  if (name === "vesselness") {
    if (threshold && threshold.value <= 0) {
      throw new ConfigError(`${threshold.origin}: with vesselness, vessel_threshold is a height, so it is above 0.`);
    }
    const maxRadius = layers.find("vessel_max_radius")?.value;
    return { desc: name, method: { kind: name, maxRadius, minHeight: threshold?.value } };
  }
  if (name !== "threshold") return { desc: name, ...resolveModel(layers, name, origin) };
  if (!threshold) throw new ConfigError(`${origin}: the vessel_method threshold needs a vessel_threshold.`);
  const fixed = { threshold: threshold.value };
  return { desc: methodLabel({ kind: "fixed", ...fixed }), method: { kind: name, ...fixed } };
}

export function resolveVessels(layers: Layers): VesselSettings {
  const listed = layers.find("stains_for_vessels");
  const areDefault = listed?.origin === SPIMQUANT_ORIGIN;
  const isOff = layers.find("no_vessels")?.value || (areDefault && layers.find("no_segmentation")?.value);
  const names = isOff ? [] : (listed?.value.map(String) ?? []);
  return {
    stains: [...new Map(names.map((name) => [stainKey(name), name])).values()],
    areDefault,
    level: (layers.find("vessel_level") ?? layers.get("segmentation_level")).value,
    ...(names.length > 0 ? resolveMethod(layers) : { desc: "vesselness", method: { kind: "vesselness" } }),
    minArea: layers.get("vessel_min_area").value,
    maxDistance: layers.find("vessel_max_distance")?.value,
  };
}

/** The level at which a stain's vessels are found, if it shows any. */
export function vesselLevelOf({ stains, level }: VesselSettings, stain: string): number | undefined {
  return stains.some((name) => stainKey(name) === stainKey(stain)) ? level : undefined;
}
