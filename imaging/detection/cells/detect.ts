import type { Signal } from "../../blocks/signal.js";
import { WHOLE } from "../../blocks/slab.js";
import { InputError, type Warn } from "../../core/errors.js";
import { product, type Vec3 } from "../../core/geometry/affine.js";
import type { BlockPool } from "../../core/pool/pool.js";
import { concatShared } from "../../core/shared-memory.js";
import type { DataType } from "../../core/voxels.js";
import { componentsOf } from "../../objects/components.js";
import type { Exclusion } from "../../objects/exclusion.js";
import { BYTES_PER_PIECE } from "../../objects/label-blocks.js";
import { batchTasks } from "../../objects/properties/from-runs.js";
import { MAX_HELD_VOXELS, type MeasureTask } from "../../objects/properties/measure-pass.js";
import { entryFor, type Method } from "../methods.js";
import { voxelSizeUm } from "../models/signal-reader.js";
import { type BatchCells, CELL, type CellSetup } from "./cell-pass.js";
import { type CellSettings, windowReach } from "./options.js";
import type { FoundCells } from "./table.js";
import { measureWindows } from "./windows.js";

export interface CellRequest {
  readonly image: Signal;
  readonly probability: Signal;
  /** The method whose model made the probabilities. Given ones are cut at a fixed threshold. */
  readonly method?: Method;
  readonly exclusion?: Exclusion;
  readonly settings: Required<CellSettings>;
  /** The first voxel's centre lies here, in µm, which is not 0 on a coarser level. */
  readonly origin: Vec3;
  readonly scratch: string;
}

/** This value of each type stands for a probability of 1. */
const FULL_SCALE: Partial<Record<DataType, number>> = { uint8: 255, uint16: 65_535, float32: 1, float64: 1 };
/** This covers a voxel's run and value as they are sorted, and what splitting adds. */
const BYTES_PER_HELD_VOXEL = 192;

function storedThreshold({ blocks: { dataType, source } }: Signal, threshold: number): number {
  const scale = FULL_SCALE[dataType];
  if (!scale) {
    throw new InputError(
      `${source.path} holds ${dataType}, but a probability is uint8 (0 to 255), uint16 (0 to 65535) or a float (0 to 1).`,
    );
  }
  // A stored 0.3 is not above 0.3, and 0.6 of 255 is 153 exactly.
  return dataType === "float32" ? Math.fround(threshold) : Number((threshold * scale).toPrecision(12));
}

async function separateCells(request: CellRequest, pool: BlockPool, warn: Warn): Promise<Float64Array> {
  const { image: signal, probability, exclusion, settings, scratch } = request;
  const { minVolume, maxVolume } = settings;
  const cleaning = { minArea: minVolume, removeEdgeObjects: false };
  const threshold = storedThreshold(probability, settings.threshold);
  const labelling = { signal, detection: probability, threshold, exclusion, cleaning, keepsValues: true, scratch };
  const method: Method = request.method ?? { kind: "fixed", threshold };
  const detector = await entryFor(method).load();
  const components = componentsOf(await detector.findPieces(method, labelling, WHOLE, pool, warn), cleaning);
  const { count, task, mostVoxels } = await batchTasks(components, signal, scratch, pool);
  const batches: Float64Array[] = [];
  let unsplit = 0;
  await pool.run<CellSetup, MeasureTask, BatchCells>(
    {
      activity: "Separating cells",
      module: new URL("./cell-pass.js", import.meta.url),
      setup: { signal, voxelSize: voxelSizeUm(signal.grid), minVolume, maxVolume },
      count,
      task,
      bytesPerThread: BYTES_PER_HELD_VOXEL * Math.min(mostVoxels, MAX_HELD_VOXELS),
      bytesHeld: BYTES_PER_PIECE * components.objectOf.length,
    },
    (result, batch) => {
      batches[batch] = result.cells;
      unsplit += result.unsplit;
    },
  );
  if (unsplit > 0) {
    warn(
      `${unsplit} object(s) of ${signal.blocks.source.path} have over ${MAX_HELD_VOXELS} voxels, too many to split, ` +
        "and count as one cell each. Check the threshold.",
    );
  }
  return concatShared(batches, Float64Array);
}

/** Finds the cells of an image from its probabilities. Nothing depends on the blocks that it is read in. */
export async function detectCells(request: CellRequest, pool: BlockPool, warn: Warn): Promise<FoundCells> {
  const { image, settings, origin } = request;
  const voxelSize = voxelSizeUm(image.grid);
  const cells = await separateCells(request, pool, warn);
  const { intensityMode, percentile } = settings;
  const [signalReach, backgroundReach] = [settings.signalRadius, settings.backgroundRadius].map((radius) =>
    windowReach(radius, voxelSize),
  );
  const windows = await measureWindows(cells, { blocks: image.blocks, signalReach, backgroundReach, percentile }, pool);

  const column = (valueFor: (cell: number) => number): Float64Array =>
    new Float64Array(cells.length / CELL.length).map((_, cell) => valueFor(cell));
  const measured = (cell: number, field: number): number => cells[CELL.length * cell + field];
  const [X, Y, Z] = voxelSize.map((side, axis) => column((cell) => origin[axis] + side * measured(cell, axis)));
  const cellSignal = (cell: number): number =>
    intensityMode === "local_mean"
      ? windows[2 * cell + 1]
      : measured(cell, intensityMode === "max" ? CELL.max : CELL.mean);
  const BG = column((cell) => windows[2 * cell]);
  const deltaI = column((cell) => Math.max(0, cellSignal(cell) - BG[cell]));
  const vol = column((cell) => measured(cell, CELL.voxels) * product(voxelSize));
  const total = column((cell) => deltaI[cell] * measured(cell, CELL.voxels));
  return { X, Y, Z, deltaI, BG, vol, deltaI_total: total, clipped: column((cell) => measured(cell, CELL.clipped)) };
}
