import { existsSync } from "node:fs";
import { ConfigError } from "./errors.js";
import { pathOf } from "./layers.js";
import type { Lookup } from "./objects.js";
import { usesModel } from "./seg-method.js";
import type { SegMethod, Triple } from "./types.js";

/** As `seg_onnx` and `vessel_onnx` have them. */
export interface OnnxSettings {
  readonly tile?: Triple;
  readonly overlap?: Triple;
  readonly normalize?: "none" | "zscore" | "minmax" | readonly [number, number];
  readonly activation?: "none" | "sigmoid" | "softmax";
  readonly outputChannel?: number;
}

/** The model that a stain is segmented by. */
export interface ModelSettings {
  readonly path: string;
  /** A voxel is positive above this probability. */
  readonly threshold: number;
  readonly onnx: OnnxSettings;
}

export function resolveOnnx(lookup: Lookup, key: "seg_onnx" | "vessel_onnx"): OnnxSettings {
  const own = <Value>(name: string): Value | undefined => lookup<Value>(key, name)?.value;
  return {
    tile: own("tile"),
    overlap: own("overlap"),
    normalize: own("normalize"),
    activation: own("activation"),
    outputChannel: own("output_channel"),
  };
}

/** Undefined unless one of the methods needs a model. `origin` names the place that chose them. */
export function resolveModel(methods: readonly SegMethod[], lookup: Lookup, origin: string): ModelSettings | undefined {
  const [kind, other] = new Set(methods.filter(usesModel).map((method) => method.kind));
  if (!kind) return undefined;
  if (other) throw new ConfigError(`${origin}: a stain has one seg_model, so choose either classifier or onnx.`);
  const setting = lookup<string>("seg_model");
  if (!setting) {
    const file = kind === "onnx" ? "the ONNX file" : "the file that wf train wrote";
    throw new ConfigError(`${origin}: the method "${kind}" needs a seg_model: ${file}.`);
  }
  const path = pathOf(setting);
  if (!existsSync(path)) {
    throw new ConfigError(
      `${setting.origin}: the seg_model ${path} does not exist. A relative path starts from the file that holds it.`,
    );
  }
  return {
    path,
    threshold: lookup<number>("seg_probability")?.value as number,
    onnx: kind === "onnx" ? resolveOnnx(lookup, "seg_onnx") : {},
  };
}
