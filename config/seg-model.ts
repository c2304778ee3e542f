import { existsSync } from "node:fs";
import type { SegOnnx } from "../schemas/config.generated.js";
import { ConfigError } from "./errors.js";
import { type Lookup, pathOf } from "./layers.js";
import { needs, type SegMethod } from "./seg-method.js";
import type { CamelCased } from "./types.js";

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
export function resolveModel(methods: readonly SegMethod[], lookup: Lookup, origin: string): ModelSettings | undefined {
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
