// Finds the objects of a corrected image by any method of the table, once what the method needs is at hand.
import { type Slab, WHOLE } from "../blocks/slab.js";
import type { Warn } from "../core/errors.js";
import type { BlockPool } from "../core/pool/pool.js";
import { labelSetupOf, measureObjects, type ObjectSetup, type Objects } from "../objects/find-objects.js";
import type { Labelled } from "../objects/label-blocks.js";
import { entryFor, type Method } from "./methods.js";
import type { ThresholdRecord } from "./thresholds/threshold.js";

export interface SegmentationRequest extends Omit<ObjectSetup, "threshold" | "detection"> {
  /** Without a method, all that remains to do is to apply the threshold. */
  readonly method?: Method;
  /** The threshold is a number from the settings, or the record of one that was fitted. */
  readonly threshold: number | ThresholdRecord;
  /** The path of the image that the method's model has made. */
  readonly probability?: string;
}

export interface Segmentation {
  readonly method: Method;
  readonly setup: ObjectSetup;
}

/** Returns what voxels must exceed, which none can without signal. An older record has no `HasSignal`. */
export function effectiveThreshold({ Threshold, HasSignal }: ThresholdRecord): number {
  return HasSignal === false ? Number.POSITIVE_INFINITY : Threshold;
}

export async function openSegmentation(request: SegmentationRequest): Promise<Segmentation> {
  const { method, threshold: given, probability, ...setup } = request;
  const threshold = typeof given === "number" ? given : effectiveThreshold(given);
  const detection = probability
    ? await (await import("./models/signal-reader.js")).openProbability(probability)
    : undefined;
  return { method: method ?? { kind: "fixed", threshold }, setup: { ...setup, threshold, detection } };
}

/** Reads one slab. `measureObjects` makes objects of the pieces of all slabs. */
export async function findPieces(
  { method, setup }: Segmentation,
  slab: Slab,
  pool: BlockPool,
  warn: Warn,
): Promise<Labelled> {
  return (await entryFor(method).load()).findPieces(method, labelSetupOf(setup), slab, pool, warn);
}

/** The mask and the table live in the scratch folder, which the caller removes when done with them. */
export async function findObjects(segmentation: Segmentation, pool: BlockPool, warn: Warn): Promise<Objects> {
  return measureObjects(await findPieces(segmentation, WHOLE, pool, warn), segmentation.setup, pool, warn);
}
