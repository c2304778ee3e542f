import { type ConvertHandler, type ConvertSetup, pyramidTasks } from "../../blocks/convert/task.js";
import type { Signal } from "../../blocks/signal.js";
import type { Patch } from "../../core/copy-box.js";
import { type Vec3, vec3 } from "../../core/geometry/affine.js";
import { Tiling } from "../../core/geometry/tiling.js";
import { type Classifier, classifierPredictor } from "./classifier.js";
import type { OnnxPlan } from "./onnx-plan.js";
import { openOnnxPredictor } from "./onnx-predictor.js";
import { openSignalReader, voxelSizeUm } from "./signal-reader.js";

export interface Prediction {
  readonly signal: Signal;
  readonly model: { readonly classifier: Classifier; readonly tile: Vec3 } | { readonly onnx: OnnxPlan };
  /** How much is predicted from one read, and the most that such a read covers. */
  readonly span: Vec3;
  readonly largestRead: Vec3;
}

export default async function start(setup: ConvertSetup<Prediction>): Promise<ConvertHandler> {
  const { signal, model, span, largestRead } = setup.selection;
  const { size } = signal.grid;
  const predictor =
    "onnx" in model
      ? await openOnnxPredictor(model.onnx, size)
      : classifierPredictor(model.classifier, size, voxelSizeUm(signal.grid), model.tile);
  const reader = await openSignalReader(signal, largestRead);
  return pyramidTasks(setup, {
    async fill(block: Patch): Promise<void> {
      const spans = new Tiling(block.box.size, span);
      for (let at = 0; at < spans.count; at++) {
        const within = spans.box(at);
        const box = { start: vec3((axis) => block.box.start[axis] + within.start[axis]), size: within.size };
        await predictor.predict(await reader.read(predictor.inputFor(box)), box, block);
      }
    },
    async close(): Promise<void> {
      await reader.close();
      await predictor.close?.();
    },
  });
}
