// Trains the voxel classifier from label images: first the gate, then the network on what passes it. With dense
// labels, it then picks the threshold and the minimum volume that give the best F1.
import { product } from "../../../core/geometry/affine.js";
import type { BlockPool } from "../../../core/pool/pool.js";
import { concatShared } from "../../../core/shared-memory.js";
import { CLASSIFIER_TILE, type Classifier } from "../classifier.js";
import { planFeatures } from "../feature-plan.js";
import { BATCH, featureBytes, GATE_FEATURES } from "../features.js";
import { type Layers, Network } from "../network.js";
import { signalReaderBytes, voxelSizeUm } from "../signal-reader.js";
import type { FitSetup } from "./fit-pass.js";
import type { SampleSetup, Samples } from "./sample-pass.js";
import type { Score, ScoreSetup } from "./score-pass.js";
import { type Survey, surveyLabels } from "./survey.js";
import { type Example, largestRead, type Tile } from "./tiles.js";

export interface TrainingOptions {
  /** Whether every object is labelled, so that 0 is background. Otherwise 0 is unlabelled. */
  readonly dense?: boolean;
  /** The image is looked at from half to eight times this length, in µm. Default: the finest side of a voxel. */
  readonly featureScale?: number;
}

export interface Training {
  readonly model: Classifier;
  readonly objectVoxels: number;
  readonly otherVoxels: number;
  /** Dense labels give the F1 of the objects found in the training images themselves. */
  readonly f1?: number;
}

const GATE = { hidden: [8], mostSteps: 4000, noise: 0.1, quotas: [2 ** 17, 2 ** 17, 0] };
/**
 * Without noise, networks learn each training brain by its texture, with the habits of whoever labelled it, and then
 * fail on the next brain.
 */
const NETWORKS = { count: 1, hidden: [32, 16], mostSteps: 6000, noise: 0.4, quotas: [2 ** 17, 2 ** 14, 2 ** 18] };
/** Every image is also learnt at other scales, as cells and their blur differ in size from brain to brain. */
const ZOOMS = [Math.SQRT1_2, 1, Math.SQRT2];
/** The gate may lose this share of the objects' voxels, and only at these log odds or lower. */
const GATE_LOSS = { dense: { share: 0.03, odds: 0 }, sparse: { share: 0.01, odds: -2 } };
const LOG_ODDS_THRESHOLDS = Array.from({ length: 13 }, (_, at) => (at - 5) / 2);
const MIN_VOXELS = [0, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64];
/** The masks' Dice coefficient counts this much beside the objects' F1, and settles what the counts leave open. */
const DICE_WEIGHT = 0.25;
/** Strokes hold far more objects than the image does, which inflates the odds; and specks cannot be scored. */
const SPARSE = { cut: 1, minVoxels: 3 };
/** This covers the labels, their kinds and their objects. */
const BYTES_PER_TILE_VOXEL = 24;

/** Gives the results in the order of the tiles, whatever the order in which threads finish. */
async function overTiles<Setup extends { examples: readonly Example[] }, Result>(
  pass: { activity: string; module: string; setup: Setup },
  { tiles, scale }: Survey,
  pool: BlockPool,
): Promise<Result[]> {
  const needs = pass.setup.examples.map(({ image, labels }) => {
    const plan = planFeatures(scale, voxelSizeUm(image.grid));
    const tile = largestRead(labels, [0, 0, 0]);
    const reading = signalReaderBytes(image, largestRead(image, plan.halo)) + signalReaderBytes(labels, tile);
    return reading + featureBytes(plan, CLASSIFIER_TILE, image.grid.size) + BYTES_PER_TILE_VOXEL * product(tile);
  });
  const results: Result[] = [];
  await pool.run<Setup, Tile, Result>(
    {
      ...pass,
      module: new URL(pass.module, import.meta.url),
      count: tiles.length,
      task: (index) => tiles[index],
      bytesPerThread: Math.max(...needs),
    },
    (result, index) => {
      results[index] = result;
    },
  );
  return results;
}

async function sample(
  surveys: readonly Survey[],
  totals: number[],
  gate: Layers | undefined,
  pool: BlockPool,
): Promise<Samples> {
  const parts: Samples[] = [];
  for (const survey of surveys) {
    const { examples, scale, dense, objectLabel, tiles } = survey;
    const [objects, plain, hard] = totals.map((total) => total / tiles.length);
    const setup: SampleSetup = { examples, scale, dense, objectLabel, gate, quotas: [objects, plain, hard] };
    const pass = { activity: "Describing the labelled voxels", module: "./sample-pass.js", setup };
    for (const part of await overTiles<SampleSetup, Samples>(pass, survey, pool)) parts.push(part);
  }
  const whole = (field: keyof Samples): Float32Array =>
    concatShared(
      parts.map((part) => part[field]),
      Float32Array,
    );
  return { features: whole("features"), weights: whole("weights") };
}

async function fit(setup: FitSetup, count: number, pool: BlockPool): Promise<Layers[]> {
  const networks: Layers[] = [];
  const bytes = setup.samples.features.byteLength;
  const module = new URL("./fit-pass.js", import.meta.url);
  await pool.run<FitSetup, number, Layers>(
    { activity: "Training", module, setup, count, task: (seed) => seed, bytesPerThread: bytes, bytesHeld: 2 * bytes },
    (layers, index) => {
      networks[index] = layers;
    },
  );
  return networks;
}

/** Returns the same network, with its log odds 0 where they were `cut`. */
function withShiftedBias(layers: Layers, cut: number): Layers {
  const [last] = layers[layers.length - 1];
  return [...layers.slice(0, -1), [[...last.slice(0, -1), Number((last[last.length - 1] - cut).toFixed(6))]]];
}

function adjusted(model: Classifier, cut: number, minVolume: number): Classifier {
  return { ...model, minVolume, networks: model.networks.map((layers) => withShiftedBias(layers, cut)) };
}

/** Takes half a voxel off, so that rounding never drops an object of just that size. */
function minVolumeFor(voxels: number, { voxelSize }: Classifier): number {
  return Number((Math.max(0, voxels - 0.5) * product(voxelSize)).toPrecision(4));
}

async function trainGate(survey: Survey, pool: BlockPool): Promise<Layers> {
  const { features, weights } = await sample([survey], GATE.quotas, undefined, pool);
  const total = (sign: number): number => weights.reduce((sum, weight) => sum + Math.max(0, sign * weight), 0);
  const [objects, others] = [total(1), total(-1)];
  const balanced = weights.map((weight) => weight / (weight > 0 ? objects : others));
  const [layers] = await fit({ ...GATE, samples: { features, weights: balanced } }, 1, pool);
  const network = new Network(layers);
  const positives = [...weights.keys()].filter((at) => weights[at] > 0);
  const odds = new Float32Array(positives.length);
  for (let first = 0; first < positives.length; first += BATCH) {
    const matrix = new Float32Array(GATE_FEATURES * BATCH).map(
      (_, at) => features[(positives[first + (at % BATCH)] ?? 0) * GATE_FEATURES + Math.floor(at / BATCH)],
    );
    odds.set(network.run(matrix).subarray(0, positives.length - first), first);
  }
  const loss = GATE_LOSS[survey.dense ? "dense" : "sparse"];
  return withShiftedBias(layers, Math.min(loss.odds, odds.sort()[Math.floor(loss.share * odds.length)]));
}

/** Picks the threshold and the minimum volume that count the labelled objects best. */
async function calibrate(
  model: Classifier,
  survey: Survey,
  pool: BlockPool,
): Promise<{ model: Classifier; f1: number }> {
  const { examples, objectLabel } = survey;
  const minVolumes = MIN_VOXELS.map((voxels) => minVolumeFor(voxels, model));
  const setup: ScoreSetup = { examples, objectLabel, model, logOddsThresholds: LOG_ODDS_THRESHOLDS, minVolumes };
  const pass = { activity: "Choosing the threshold", module: "./score-pass.js", setup };
  const scores = await overTiles<ScoreSetup, Score[]>(pass, survey, pool);
  const agreement = (choice: number, of: keyof Score): number => {
    const sum = (field: "matched" | "both"): number =>
      scores.reduce((total, tile) => total + tile[choice][of][field], 0);
    return (2 * sum("matched")) / sum("both");
  };
  const objectives = scores[0].map(
    (_, choice) => agreement(choice, "objects") + DICE_WEIGHT * agreement(choice, "voxels"),
  );
  const highest = Math.max(...objectives);
  const first = objectives.indexOf(highest);
  const ties = objectives.slice(first, first - (first % minVolumes.length) + minVolumes.length).lastIndexOf(highest);
  // It takes the middle of the volumes that do equally well, and one threshold lower, as unseen images get lower odds.
  const best = first + (ties >> 1) - (first >= minVolumes.length ? minVolumes.length : 0);
  const cut = LOG_ODDS_THRESHOLDS[Math.floor(best / minVolumes.length)];
  return { model: adjusted(model, cut, minVolumes[best % minVolumes.length]), f1: agreement(best, "objects") };
}

/** The same examples in the same order give the same model, whatever the threads and the memory. */
export async function train(
  examples: readonly Example[],
  options: TrainingOptions,
  pool: BlockPool,
): Promise<Training> {
  const survey = await surveyLabels(examples, options, pool);
  const { scale, objectVoxels, otherVoxels } = survey;
  const gate = await trainGate(survey, pool);
  const zoomed = ZOOMS.map((zoom) => ({ ...survey, scale: { ...scale, unit: zoom * scale.unit } }));
  const samples = await sample(zoomed, NETWORKS.quotas, gate, pool);
  const networks = await fit({ ...NETWORKS, samples }, NETWORKS.count, pool);
  const model: Classifier = { ...scale, minVolume: 0, gate, networks };
  if (survey.dense) return { objectVoxels, otherVoxels, ...(await calibrate(model, survey, pool)) };
  return { objectVoxels, otherVoxels, model: adjusted(model, SPARSE.cut, minVolumeFor(SPARSE.minVoxels, model)) };
}
