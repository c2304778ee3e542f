// What the code of a detection method provides. methods.ts lists the methods, and loads each one's code on demand.
import type { Signal } from "../blocks/signal.js";
import type { Slab } from "../blocks/slab.js";
import type { Warn } from "../core/errors.js";
import type { Box } from "../core/geometry/box.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Histogram } from "../numeric/histogram.js";
import type { Labelled } from "../objects/label-blocks.js";
import type { LabelSetup } from "../objects/label-pass.js";
import type { OnnxOptions } from "./models/onnx-plan.js";
import type { FitOptions, Histograms, ThresholdRecord } from "./thresholds/threshold.js";

export interface Detector<Method> {
  /**
   * Reads one slab of the image, and stores its objects' voxels as runs, in whatever way the method finds them.
   * Joining slabs, filtering, measuring and drawing the mask follow from the runs, alike for every method.
   */
  findPieces(method: Method, setup: LabelSetup, slab: Slab, pool: BlockPool, warn: Warn): Promise<Labelled>;
  preview(method: Method, request: PreviewRequest): MethodPreview;
}

export interface HistogramDetector<Method> extends Detector<Method> {
  /** `subject` names the stain or the image in messages. */
  fit(histograms: Histograms, method: Method, options: FitOptions, subject: string): ThresholdRecord;
}

export interface ModelDetector<Method> extends Detector<Method> {
  /** Writes each voxel's probability of being an object as the image `output`. */
  predict(method: Method, request: PredictionRequest, pool: BlockPool, warn: Warn): Promise<void>;
}

export interface PredictionRequest {
  readonly signal: Signal;
  readonly model: { readonly path: string; readonly onnx: OnnxOptions };
  readonly output: string;
}

export interface PreviewRequest {
  readonly signal: Signal;
  /** The histogram counts the tissue's intensities, in all of the scan or in a sample of it. */
  readonly histogram: Histogram;
  readonly isSample: boolean;
  readonly settings: {
    /** The stain's name and the method's label are for messages. */
    readonly name: string;
    readonly desc: string;
    readonly fitting?: FitOptions & { readonly poolsCohort?: boolean };
    readonly model?: { readonly path: string; readonly threshold: number };
  };
}

/** How a method is shown on a few crops. */
export interface MethodPreview {
  /** The crops with the most intensity above this come first. Without `scoring`, the slider starts here. */
  readonly threshold: number;
  readonly warnings: readonly string[];
  /** The note says where the slider's start comes from, unless that is the config. */
  readonly note?: string;
  readonly scoring?: Scoring;
}

/** A method that is no threshold on intensity gives each voxel of the crops a score, which the slider then cuts. */
export interface Scoring {
  /** The name labels the histogram's axis. */
  readonly name: string;
  /** A run counts the voxels that score above this. */
  readonly threshold: number;
  scoresIn(boxes: readonly Box[], warn: Warn): Promise<Float32Array[]>;
  /** Gives the config's keys, with values in YAML, that make a run cut the scores at `threshold`. */
  configFor(threshold: string): Readonly<Record<string, string>>;
}
