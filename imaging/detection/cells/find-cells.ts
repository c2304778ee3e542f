// Finds cells in a probability image, from a model or from another program, and measures each against its local
// background. The table's columns are those of ecc's CellFinder; docs/cells.md lists where the two differ.
import { join } from "node:path";
import { signalLike, signalOf } from "../../blocks/signal.js";
import { InputError, type Warn } from "../../core/errors.js";
import { product, vec3 } from "../../core/geometry/affine.js";
import { type BlockPool, type Budget, withPool } from "../../core/pool/pool.js";
import { withScratch } from "../../core/scratch-folder.js";
import type { Volume } from "../../core/volume.js";
import { exclusionOn } from "../../objects/exclusion.js";
import { entryFor } from "../methods.js";
import { readClassifier, sniffModelKind } from "../models/model-file.js";
import type { OnnxOptions } from "../models/onnx-plan.js";
import { MODEL_THRESHOLD } from "../models/probability.js";
import { openProbability, voxelSizeUm } from "../models/signal-reader.js";
import { detectCells } from "./detect.js";
import { type CellSettings, withDefaults } from "./options.js";
import type { FoundCells } from "./table.js";

export interface CellOptions extends CellSettings, Budget {
  /** A file from `trainClassifier`, or an ONNX file. Give this or `probability`. */
  readonly model?: string;
  readonly onnx?: OnnxOptions;
  /** It has the image's size, and holds uint8 to 255, uint16 to 65535, or floats to 1. */
  readonly probability?: Volume;
  readonly probabilityChannel?: number;
  /** No voxel is part of a cell where this is above 0. */
  readonly exclusionMask?: Volume;
  readonly level?: number;
  readonly channel?: number;
  readonly onWarning?: Warn;
}

/** A model's probabilities are written under this name in the scratch folder. */
export const PROBABILITY_FILE = "probability.ome.zarr";

function modelDefaults(model: string, voxelVolume: number, { maxVolume }: CellSettings): CellSettings {
  const learnt = sniffModelKind(model) === "classifier" ? Math.ceil(readClassifier(model).minVolume / voxelVolume) : 0;
  return { threshold: MODEL_THRESHOLD, minVolume: Math.min(learnt, Math.max(0, maxVolume ?? learnt)) };
}

/** Does what `findCells` does, with the caller's threads and scratch folder. */
export async function cellsIn(
  volume: Volume,
  options: CellOptions,
  scratch: string,
  pool: BlockPool,
): Promise<FoundCells> {
  const { model, probability: given, exclusionMask, level = 0, channel = 0, onWarning = () => {} } = options;
  if ((model === undefined) === (given === undefined)) {
    throw new InputError("Finding cells takes either a model or a probability image.");
  }
  const image = signalOf(volume, { level, channel });
  const [voxelSize, finest] = [voxelSizeUm(image.grid), voxelSizeUm(volume.levels[0])];
  const defaults = model === undefined ? {} : modelDefaults(model, product(voxelSize), options);
  const { threshold = defaults.threshold, minVolume = defaults.minVolume } = options;
  const settings = withDefaults({ ...options, threshold, minVolume }, voxelSize);
  const exclusion = exclusionMask && (await exclusionOn(image.grid, exclusionMask.source));
  const predicted = join(scratch, PROBABILITY_FILE);
  const method = model === undefined ? undefined : { kind: sniffModelKind(model) };
  if (method) {
    const request = { signal: image, model: { path: model as string, onnx: options.onnx ?? {} }, output: predicted };
    await (await entryFor(method).load()).predict(method, request, pool, onWarning);
  }
  const probability = given
    ? signalLike(given, image.grid, options.probabilityChannel)
    : await openProbability(predicted);
  const origin = vec3((axis) => (voxelSize[axis] - finest[axis]) / 2);
  return detectCells({ image, probability, method, exclusion, settings, origin, scratch }, pool, onWarning);
}

/** Finds and measures the cells of an image, out of core, from a model or from a probability image. */
export function findCells(volume: Volume, options: CellOptions): Promise<FoundCells> {
  return withScratch((scratch) => withPool(options, (pool) => cellsIn(volume, options, scratch, pool)));
}
