import type { ObjectSettings } from "../../config/objects.js";
import type { NeedByKind as ConfigNeeds, MethodParams } from "../../config/seg-method.js";
import type { Volume } from "../../imaging/core/volume.js";
import type { NeedByKind as ImagingNeeds } from "../../imaging/detection/methods.js";
import { openSegmentation, type Segmentation } from "../../imaging/detection/segment.js";
import type { ThresholdRecord } from "../../imaging/detection/thresholds/threshold.js";
import { writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { readJson } from "../../imaging/io/tables/text.js";
import { exclusionOn } from "../../imaging/objects/exclusion.js";
import type { ObjectSetup, Objects } from "../../imaging/objects/find-objects.js";
import { type ObjectOptions, segmentationMeasuring } from "../../imaging/objects/object-options.js";
import type { Cleaning } from "../../imaging/objects/piece-sums.js";
import { saveMask } from "../../imaging/objects/run-file.js";
import type { StepJob } from "../../runner/index.js";
import { readSignal, type SignalInput, type SignalParams } from "../shared/signal.js";

type Holds<Claim extends true> = Claim;

/** This fails to compile unless the config's table of methods and imaging's have the same kinds and needs. */
export type TablesAgree = Holds<[ConfigNeeds, ImagingNeeds] extends [ImagingNeeds, ConfigNeeds] ? true : false>;

export type ObjectInput = SignalInput & {
  readonly threshold?: string;
  readonly probability?: string;
  readonly exclusionMask?: string;
};

export interface ObjectParams extends SignalParams, Cleaning, MethodParams {
  readonly cleaned?: boolean;
  readonly objects?: ObjectSettings;
}

/** Says how a job finds its stain's objects, whether it has the whole scan or a slab. */
export async function readSegmentation(
  volume: Volume,
  job: StepJob<ObjectInput, unknown, ObjectParams>,
): Promise<Segmentation> {
  const { input, params, scratch } = job;
  const { minArea, removeEdgeObjects, cleaned } = params;
  const signal = await readSignal(volume, job);
  return openSegmentation({
    signal,
    method: params.method,
    probability: input.probability,
    threshold: params.threshold ?? (readJson(input.threshold as string) as ThresholdRecord),
    exclusion: input.exclusionMask ? await exclusionOn(signal.grid, { path: input.exclusionMask }) : undefined,
    cleaning: { minArea, removeEdgeObjects },
    measuring: segmentationMeasuring({ ...(params.objects as ObjectOptions), removeEdgeObjects, cleaned }),
    scratch,
  });
}

export async function saveObjects(
  { output, params, warn }: StepJob<unknown, { objects: string; runs: string }, ObjectParams>,
  objects: Objects,
  { threshold }: ObjectSetup,
): Promise<void> {
  await writeParquet(output.objects, objects.columns, objects.batches());
  saveMask(output.runs, objects.mask);
  // Where there is no signal, the threshold's job has said so.
  if (objects.count > 0 || !Number.isFinite(threshold)) return;
  warn(
    `No ${params.stain} objects were found above ${threshold}. If there should be some, lower the threshold or min_area.`,
  );
}
