// Applies a model to a whole image, in the largest blocks that the memory allows, and stores its probabilities.
import { statSync } from "node:fs";
import { writeComputed } from "../../blocks/computed-image.js";
import type { Signal } from "../../blocks/signal.js";
import { InputError, type Warn } from "../../core/errors.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Classifier } from "./classifier.js";
import { planFeatures } from "./feature-plan.js";
import { featureBytes } from "./features.js";
import { readClassifier, sniffModelKind } from "./model-file.js";
import { type OnnxOptions, type OnnxPlan, planOnnx } from "./onnx-plan.js";
import { tileCore } from "./onnx-predictor.js";
import type { Prediction } from "./probability-pass.js";
import { signalReaderBytes, voxelSizeUm } from "./signal-reader.js";

/** A voxel is an object above this, unless the user says otherwise. Training shifts a classifier's odds to suit it. */
export const MODEL_THRESHOLD = 0.5;

const MIB = 2 ** 20;
/** The largest come first. Larger spans decode less twice, and larger tiles filter less twice. */
const SIZES: readonly { span: Vec3; tile: Vec3 }[] = [
  { span: [256, 256, 128], tile: [128, 128, 128] },
  { span: [128, 128, 128], tile: [128, 128, 128] },
  { span: [128, 128, 64], tile: [128, 128, 64] },
  { span: [64, 64, 64], tile: [64, 64, 64] },
];
/** What the pool and the writer need, beside the block. */
const OTHER_BYTES = { process: 160 * MIB, thread: 112 * MIB };
const RUNTIME_BYTES = 96 * MIB;
/** This is a guess at a U-net's layers: a few of 32 channels at full size. */
const ONNX_BYTES_PER_VOXEL = 512;
const LIKE_VOXEL_RATIO = 1.25;
const MOST_VOXEL_RATIO = 4;
const MOST_UNIT_VOXELS = 16;

interface Choice {
  readonly prediction: Prediction;
  readonly bytes: number;
}

function voxelRatio(trained: Vec3, actual: Vec3): number {
  return Math.max(...actual.map((side, axis) => Math.max(side / trained[axis], trained[axis] / side)));
}

/** Warns when a classifier is applied to voxels that are allowed, but unlike its own. */
function voxelSizeWarning(model: string, trained: Vec3, { grid, blocks }: Signal): string | undefined {
  const actual = voxelSizeUm(grid);
  const ratio = voxelRatio(trained, actual);
  if (ratio <= LIKE_VOXEL_RATIO) return undefined;
  return (
    `${blocks.source.path} has voxels of ${actual.join(" × ")} µm, but ${model} was trained at ${trained.join(" × ")} µm. ` +
    "Check the result, or train on images like this one."
  );
}

export function checkVoxelSize(model: Pick<Classifier, "unit" | "voxelSize">, signal: Signal, name: string): void {
  const actual = voxelSizeUm(signal.grid);
  const { path } = signal.blocks.source;
  if (voxelRatio(model.voxelSize, actual) > MOST_VOXEL_RATIO) {
    throw new InputError(
      `${path} has voxels of ${actual.join(" × ")} µm, but ${name} has ${model.voxelSize.join(" × ")} µm. They may ` +
        `differ ${MOST_VOXEL_RATIO} times at most. If either is wrong, pass --voxel-size X Y Z.`,
    );
  }
  if (model.unit > MOST_UNIT_VOXELS * Math.min(...actual)) {
    throw new InputError(
      `${path}: a feature scale of ${model.unit} µm is over ${MOST_UNIT_VOXELS} of its voxels. Use a coarser level.`,
    );
  }
}

/** Reads a classifier, and refuses or warns where its voxels are unlike the signal's. */
export function readClassifierFor(path: string, signal: Signal, warn?: Warn): Classifier {
  const classifier = readClassifier(path);
  checkVoxelSize(classifier, signal, `the model ${path}`);
  const warning = voxelSizeWarning(path, classifier.voxelSize, signal);
  if (warning) warn?.(warning);
  return classifier;
}

function sizedChoice(signal: Signal, model: Prediction["model"], span: Vec3, reach: Vec3, modelBytes: number): Choice {
  const largestRead = vec3((axis) => Math.min(signal.grid.size[axis], span[axis] + 2 * reach[axis]));
  return {
    prediction: { signal, model, span, largestRead },
    bytes: modelBytes + signalReaderBytes(signal, largestRead),
  };
}

function classifierChoices(classifier: Classifier, signal: Signal): Choice[] {
  const plan = planFeatures(classifier, voxelSizeUm(signal.grid));
  return SIZES.map(({ span, tile }) =>
    sizedChoice(signal, { classifier, tile }, span, plan.halo, featureBytes(plan, tile, signal.grid.size)),
  );
}

function onnxChoices(onnx: OnnxPlan, signal: Signal): Choice[] {
  const bytes = RUNTIME_BYTES + 2 * statSync(onnx.path).size + ONNX_BYTES_PER_VOXEL * product(onnx.tile);
  const reach = vec3((axis) => onnx.tile[axis] - 1);
  return SIZES.map(({ span }) => {
    const whole = vec3((axis) => Math.max(span[axis], tileCore(onnx)[axis]));
    return sizedChoice(signal, { onnx }, whole, reach, bytes);
  });
}

/** Picks the largest choice that gives every thread a share of the image and fits the budget. */
function choose(choices: readonly Choice[], { threads, memoryBytes }: BlockPool): Choice {
  const suits = ({ prediction: { signal, span }, bytes }: Choice, at: number): boolean => {
    const spans = product(vec3((axis) => Math.ceil(signal.grid.size[axis] / span[axis])));
    const perThread = bytes + OTHER_BYTES.thread + 8 * product(span);
    return (
      (at > 0 || spans >= 4 * threads) && OTHER_BYTES.process + Math.min(spans, threads) * perThread <= memoryBytes
    );
  };
  // Fewer threads on a middling size beat all of them on the smallest, which is mostly halo.
  const [middling, smallest] = choices.slice(-2);
  const fitsOnce = OTHER_BYTES.process + OTHER_BYTES.thread + middling.bytes <= memoryBytes;
  return choices.slice(0, -1).find(suits) ?? (fitsOnce ? middling : smallest);
}

/**
 * Writes each voxel's probability of being an object, as float32 from 0 to 1 on the signal's grid. `model` is a file
 * from `wf train`, or an ONNX file, to which `options` apply. The format follows the extension of `path`.
 */
export async function writeProbability(
  path: string,
  signal: Signal,
  model: string,
  options: OnnxOptions,
  pool: BlockPool,
  warn?: Warn,
): Promise<void> {
  const classifier = sniffModelKind(model) === "classifier" ? readClassifierFor(model, signal, warn) : undefined;
  const choices = classifier
    ? classifierChoices(classifier, signal)
    : onnxChoices(await planOnnx(model, signal.grid.size, options), signal);
  const { prediction, bytes } = choose(choices, pool);
  await writeComputed(
    path,
    {
      grid: signal.grid,
      name: "probability",
      maker: new URL("./probability-pass.js", import.meta.url),
      source: prediction,
      efficientBlock: prediction.span,
      bytesPerThread: bytes,
      bytesHeld: signal.gain?.image.data.byteLength ?? 0,
    },
    pool,
  );
}
