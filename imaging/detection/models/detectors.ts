// The methods that threshold a model's probabilities: a voxel classifier from `wf train`, or a network in ONNX.
import type { Signal } from "../../blocks/signal.js";
import type { Warn } from "../../core/errors.js";
import { product, vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import type { ModelDetector, PreviewRequest } from "../detector.js";
import { standInThreshold } from "../thresholds/automatic.js";
import { piecesAboveThreshold } from "../thresholds/fixed.js";
import { CLASSIFIER_TILE, classifierPredictor } from "./classifier.js";
import { type ModelKind, requireModelKind } from "./model-file.js";
import { readClassifierFor, writeProbability } from "./probability.js";
import { openSignalReader, voxelSizeUm } from "./signal-reader.js";

type Detector = ModelDetector<{ readonly kind: ModelKind }>;

/** A model sees the image as it saw its training images. */
function uncorrected({ grid, blocks }: Signal): Signal {
  return { grid, blocks };
}

const predict: Detector["predict"] = ({ kind }, { signal, model, output }, pool, warn) => {
  requireModelKind(model.path, kind);
  return writeProbability(output, uncorrected(signal), model.path, model.onnx, pool, warn);
};

/** Each box is read with its halo, so its probabilities are exactly a run's. */
async function classifyBoxes(path: string, signal: Signal, boxes: readonly Box[], warn: Warn): Promise<Float32Array[]> {
  const model = readClassifierFor(path, signal, warn);
  const predictor = classifierPredictor(model, signal.grid.size, voxelSizeUm(signal.grid), CLASSIFIER_TILE);
  const largest = vec3((axis) => Math.max(...boxes.map((box) => predictor.inputFor(box).size[axis])));
  const reader = await openSignalReader(signal, largest);
  try {
    const patches = boxes.map((box) => ({ box, data: new Float32Array(product(box.size)) }));
    for (const patch of patches) {
      await predictor.predict(await reader.read(predictor.inputFor(patch.box)), patch.box, patch);
    }
    return patches.map(({ data }) => data);
  } finally {
    await reader.close();
  }
}

export const classifier: Detector = {
  predict,
  findPieces: piecesAboveThreshold,
  preview(_, request) {
    const { path, threshold } = request.settings.model as NonNullable<PreviewRequest["settings"]["model"]>;
    return {
      threshold: standInThreshold(request),
      warnings: [],
      note: "The slider cuts the classifier's probabilities, which it takes from the uncorrected scan.",
      scoring: {
        name: "Probability",
        threshold,
        scoresIn: (boxes, warn) => classifyBoxes(path, uncorrected(request.signal), boxes, warn),
        configFor: (cut) => ({ seg_method: "classifier", seg_model: JSON.stringify(path), seg_probability: cut }),
      },
    };
  },
};

export const onnx: Detector = {
  predict,
  findPieces: piecesAboveThreshold,
  // Six crops would take the network through about a hundred whole tiles, which is too slow for a preview.
  preview(_, request) {
    const { name, desc } = request.settings;
    return {
      threshold: standInThreshold(request),
      warnings: [`${name} is segmented by ${desc}. This page shows what a threshold would do instead.`],
    };
  },
};
