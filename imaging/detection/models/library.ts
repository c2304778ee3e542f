import { signalLike, signalOf } from "../../blocks/signal.js";
import type { Warn } from "../../core/errors.js";
import { product } from "../../core/geometry/affine.js";
import { type Budget, withPool } from "../../core/pool/pool.js";
import { writeNew } from "../../core/scratch-folder.js";
import type { Volume } from "../../core/volume.js";
import { writeClassifier } from "./model-file.js";
import type { OnnxOptions } from "./onnx-plan.js";
import { writeProbability } from "./probability.js";
import { type Training, type TrainingOptions, train } from "./training/train.js";

export interface LabelledImage {
  readonly image: Volume;
  /** The labels have the image's size: 1 for objects, 2 and up for other things, 0 for unlabelled or for background. */
  readonly labels: Volume;
  readonly channel?: number;
}

export interface ClassifierOptions extends TrainingOptions, Budget {
  readonly level?: number;
}

export interface TrainingSummary extends Omit<Training, "model"> {
  /** Smaller objects were mostly false in the training images. */
  readonly minVoxels: number;
}

export interface PredictionOptions extends Budget {
  /** A file from `trainClassifier`, or an ONNX file. */
  readonly model: string;
  readonly onnx?: OnnxOptions;
  readonly level?: number;
  readonly channel?: number;
  readonly onWarning?: Warn;
}

/** Trains a voxel classifier and saves it as the new file `output`. The same images give the same file. */
export function trainClassifier(
  images: readonly LabelledImage[],
  output: string,
  options: ClassifierOptions = {},
): Promise<TrainingSummary> {
  return writeNew(output, async (path) => {
    const examples = images.map(({ image: volume, labels, channel = 0 }) => {
      const image = signalOf(volume, { level: options.level ?? 0, channel });
      return { image, labels: signalLike(labels, image.grid) };
    });
    const { model, ...summary } = await withPool(options, (pool) => train(examples, options, pool));
    writeClassifier(path, model);
    return { ...summary, minVoxels: Math.ceil(model.minVolume / product(model.voxelSize)) };
  });
}

/** Writes each voxel's probability of being an object, from 0 to 1, as the new image `output`. */
export function predictProbability(volume: Volume, output: string, options: PredictionOptions): Promise<void> {
  const { model, onnx = {}, level = 0, channel = 0 } = options;
  return writeNew(output, (path) =>
    withPool(options, (pool) =>
      writeProbability(path, signalOf(volume, { level, channel }), model, onnx, pool, options.onWarning),
    ),
  );
}
