import { existsSync } from "node:fs";
import { join } from "node:path";
import { type NamedMethod, usesModel } from "../../config/seg-method.js";
import type { Signal } from "../../imaging/blocks/signal.js";
import { InputError } from "../../imaging/core/errors.js";
import type { BlockPool } from "../../imaging/core/pool/pool.js";
import { requireModelKind } from "../../imaging/detection/models/model-file.js";
import { openProbability } from "../../imaging/detection/models/signal-reader.js";
import { printWarning } from "../engine/output.js";
import { type OnnxFlags, onnxOptionsOf } from "./onnx-flags.js";

/** What `wf segment` takes for the methods `classifier` and `onnx`. */
export interface ModelFlags extends OnnxFlags {
  readonly model?: string;
  readonly segProbability?: number;
}

export interface Detected {
  readonly detection: Signal;
  readonly threshold: number;
}

export function checkModelFlags(methods: readonly NamedMethod[], { model, segProbability }: ModelFlags): void {
  const wanted = methods.map(({ method }) => method).filter(usesModel);
  if (wanted.length === 0 && (model !== undefined || segProbability !== undefined)) {
    throw new InputError("--model and --seg-probability go with --seg-method classifier or onnx.");
  }
  if (segProbability !== undefined && !(segProbability >= 0 && segProbability < 1)) {
    throw new InputError(`--seg-probability is from 0 to below 1, not ${segProbability}.`);
  }
  for (const { kind } of wanted) {
    if (model === undefined) throw new InputError(`--seg-method ${kind} needs --model, the model's file.`);
    requireModelKind(model, kind);
  }
}

/** The model sees the image uncorrected, as it saw its training images. */
export async function detectByModel(
  { grid, blocks }: Signal,
  flags: ModelFlags,
  scratch: string,
  pool: BlockPool,
): Promise<Detected> {
  const { MODEL_THRESHOLD, writeProbability } = await import("../../imaging/detection/models/probability.js");
  const path = join(scratch, "probability.ome.zarr");
  if (!existsSync(path))
    await writeProbability(path, { grid, blocks }, flags.model as string, onnxOptionsOf(flags), pool, printWarning);
  return { detection: await openProbability(path), threshold: flags.segProbability ?? MODEL_THRESHOLD };
}
