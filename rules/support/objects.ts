// What a stain's method adds to the jobs that find its objects.
import { isAutomatic, usesModel } from "../../config/seg-method.js";
import type { ObjectInput, ObjectParams } from "../../steps/segmentation/object-setup.js";
import { FILES } from "../files.js";
import type { Params } from "./step-types.js";
import type { SegmentedChannel } from "./study.js";
import { allStains, type StainUnit } from "./units.js";

/** Every scan's threshold reads the same list, so it is made once for each stain of a study. */
const histogramsByStain: WeakMap<SegmentedChannel, string[]> = new WeakMap();

export function cohortHistograms({ study, channel: { stain } }: StainUnit): string[] {
  const key = study.stains.find((channel) => channel.stain === stain) as SegmentedChannel;
  const files =
    histogramsByStain.get(key) ??
    allStains(study)
      .filter(({ channel }) => channel.stain === stain)
      .flatMap(({ slabs }) => FILES.histogram.ofEach(slabs));
  histogramsByStain.set(key, files);
  return files;
}

export function objectInput(stain: StainUnit): ObjectInput {
  const { method } = stain.settings;
  return {
    ...stain.signal,
    threshold: isAutomatic(method) ? FILES.threshold.of(stain) : undefined,
    probability: usesModel(method) ? FILES.probability.of(stain) : undefined,
    exclusionMask: stain.exclusionMask,
  };
}

export function objectParams({ settings, signalParams }: StainUnit): ObjectParams {
  const { method, minArea, removeEdgeObjects, cleaned, objects, model } = settings;
  const threshold = method.kind === "fixed" ? method.threshold : usesModel(method) ? model?.threshold : undefined;
  return { ...signalParams, threshold, minArea, removeEdgeObjects, cleaned, objects };
}

export function modelParams({ study, channel, settings }: StainUnit): Params<"segmentation/probability"> {
  return {
    scan: channel.scan,
    segmentationLevel: study.config.segmentationLevel,
    kind: settings.method.kind === "onnx" ? "onnx" : "classifier",
    onnx: settings.model?.onnx ?? {},
  };
}

export function thresholdParams({ channel, settings }: StainUnit): Params<"segmentation/threshold"> {
  const method = settings.method as Params<"segmentation/threshold">["method"];
  return { stain: channel.stain, method, fitting: settings.fitting };
}
