// What a stain's method adds to the jobs that find its objects.
import { type MethodNeeding, methodParams, needs } from "../../config/seg-method.js";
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
    threshold: needs(method, "histogram") ? FILES.threshold.of(stain) : undefined,
    probability: needs(method, "model") ? FILES.probability.of(stain) : undefined,
    exclusionMask: stain.exclusionMask,
  };
}

export function objectParams({ settings, signalParams }: StainUnit): ObjectParams {
  const { minArea, removeEdgeObjects, cleaned, objects } = settings;
  const { threshold, method } = methodParams(settings);
  return { ...signalParams, threshold, method, minArea, removeEdgeObjects, cleaned, objects };
}

export function modelParams({ study, channel, settings }: StainUnit): Params<"segmentation/probability"> {
  return {
    scan: channel.scan,
    segmentationLevel: study.config.segmentationLevel,
    kind: (settings.method as MethodNeeding<"model">).kind,
    onnx: settings.model?.onnx ?? {},
  };
}

export function thresholdParams({ channel, settings }: StainUnit): Params<"segmentation/threshold"> {
  const method = settings.method as MethodNeeding<"histogram">;
  return { stain: channel.stain, method, fitting: settings.fitting };
}
