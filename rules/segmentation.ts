import { EVERY_SCAN } from "../config/objects.js";
import { isAutomatic, usesModel } from "../config/seg-method.js";
import { directory, type Rule, rule, temp } from "../runner/index.js";
import type { ObjectInput, ObjectParams } from "../steps/segmentation/object-setup.js";
import type { SignalInput, SignalParams } from "../steps/shared/signal.js";
import { FILES, fileOf } from "./files.js";
import { sampleInput, scanInput } from "./inputs.js";
import { inMemory, streaming } from "./sizes.js";
import { slabCount, slabFiles, slabOf } from "./slabs.js";
import { step } from "./step.js";
import { type SegmentedChannel, type Study, scanOf, segmentedOf, segmentedScans } from "./study.js";

const CORRECTION_BYTES_PER_VOXEL = 48;

function signalInput(study: Study, channel: SegmentedChannel): SignalInput {
  const isCorrected = channel.settings.correction.method !== "none";
  return {
    ...scanInput(study, channel),
    biasField: isCorrected ? fileOf(FILES.biasField, channel.wildcards) : undefined,
  };
}

function signalParams({ config }: Study, { stain, scan, level }: SegmentedChannel): SignalParams & { stain: string } {
  return { stain, scan, level, segmentationLevel: config.segmentationLevel };
}

/** Of every job that finds a stain's objects, whole or by slabs. */
function objectInput(study: Study, channel: SegmentedChannel): ObjectInput {
  const { method, exclusionMasks: masks = {} } = channel.settings;
  const { scan } = channel.wildcards;
  return {
    ...signalInput(study, channel),
    threshold: isAutomatic(method) ? fileOf(FILES.threshold, channel.wildcards) : undefined,
    probability: usesModel(method) ? fileOf(FILES.probability, channel.wildcards) : undefined,
    exclusionMask: masks[scan] ?? masks[scanOf(study, { scan }).subject] ?? masks[EVERY_SCAN],
  };
}

function objectParams(study: Study, channel: SegmentedChannel): ObjectParams {
  const { method, minArea, removeEdgeObjects, cleaned, objects, model } = channel.settings;
  const threshold = method.kind === "fixed" ? method.threshold : usesModel(method) ? model?.threshold : undefined;
  return { ...signalParams(study, channel), threshold, minArea, removeEdgeObjects, cleaned, objects };
}

function thresholdRules(study: Study): Rule[] {
  const cohorts = new Map<string, string[]>();
  const ofCohort = ({ stain }: SegmentedChannel): string[] => {
    const files =
      cohorts.get(stain) ??
      segmentedScans(study)
        .flatMap(({ segmented }) => segmented.filter((channel) => channel.stain === stain))
        .flatMap((channel) => slabFiles(study, channel, FILES.histogram));
    cohorts.set(stain, files);
    return files;
  };
  return [
    rule({
      name: "histogram",
      description: "Count a stain's intensities inside the brain, at full resolution",
      input: (wildcards) => ({
        ...signalInput(study, segmentedOf(study, wildcards)),
        brainMask: sampleInput(study, wildcards).brainMask,
      }),
      output: { histogram: FILES.histogram },
      params: (wildcards) => ({ ...signalParams(study, segmentedOf(study, wildcards)), slab: slabOf(wildcards) }),
      ...streaming(study),
      ...step("segmentation/histogram", 1),
    }),
    rule({
      name: "threshold",
      description: "Choose an automatic threshold from the histogram of the brain, or of the cohort",
      input: (wildcards) => {
        const channel = segmentedOf(study, wildcards);
        const pooled = channel.settings.fitting?.poolsCohort ? ofCohort(channel) : undefined;
        return { own: slabFiles(study, channel, FILES.histogram), pooled };
      },
      output: { threshold: FILES.threshold, figure: FILES.thresholdFigure },
      params: (wildcards) => {
        const { stain, settings } = segmentedOf(study, wildcards);
        return { stain, method: settings.method, fitting: settings.fitting };
      },
      wildcardConstraints: { desc: "(?:otsu|gmm)[^_/]+" },
      ...step("segmentation/threshold", 2),
    }),
  ];
}

/** What leads up to `segment` when a scan is split. */
function slabRules(study: Study): Rule[] {
  return [
    rule({
      name: "segment_slab",
      description: "Find the pieces of a stain's objects in one slab of a large scan",
      input: (wildcards) => objectInput(study, segmentedOf(study, wildcards)),
      output: { pieces: temp(FILES.slabRuns) },
      params: (wildcards) => ({ ...objectParams(study, segmentedOf(study, wildcards)), slab: slabOf(wildcards) }),
      ...streaming(study, { holds: "objects" }),
      ...step("segmentation/segment-slab", 1),
    }),
    rule({
      name: "join_slabs",
      description: "Join the slabs' pieces into objects, then clean and measure them",
      input: (wildcards) => {
        const channel = segmentedOf(study, wildcards);
        return { ...objectInput(study, channel), slabs: slabFiles(study, channel, FILES.slabRuns) };
      },
      output: { objects: temp(`${FILES.joinedSlabs}.parquet`), runs: temp(`${FILES.joinedSlabs}.bin`) },
      params: (wildcards) => objectParams(study, segmentedOf(study, wildcards)),
      ...streaming(study, { holds: "objects" }),
      ...step("segmentation/join-slabs", 1),
    }),
    rule({
      name: "draw_slab",
      description: "Write one share of a large scan's mask and field fraction",
      input: (wildcards) => ({
        ...scanInput(study, segmentedOf(study, wildcards)),
        runs: fileOf(`${FILES.joinedSlabs}.bin`, wildcards),
      }),
      output: { drawn: temp(directory(FILES.drawnSlab)) },
      params: (wildcards) => ({ ...signalParams(study, segmentedOf(study, wildcards)), slab: slabOf(wildcards) }),
      ...streaming(study, { holds: "numbers" }),
      ...step("segmentation/draw-slab", 1),
    }),
  ];
}

function segmentRule(study: Study): Rule {
  const [whole, merging] = [streaming(study, { holds: "objects" }), inMemory(study)];
  const isSplit = (channel: SegmentedChannel): boolean => slabCount(study, channel) > 1;
  return rule({
    name: "segment",
    description: "Find a stain's objects at full resolution and write its mask, or put its slabs together",
    input: (wildcards) => {
      const channel = segmentedOf(study, wildcards);
      if (!isSplit(channel)) return objectInput(study, channel);
      return {
        ...scanInput(study, channel),
        drawn: slabFiles(study, channel, FILES.drawnSlab),
        objects: fileOf(`${FILES.joinedSlabs}.parquet`, wildcards),
        runs: fileOf(`${FILES.joinedSlabs}.bin`, wildcards),
      };
    },
    output: { mask: directory(FILES.mask), objects: FILES.objects, fraction: FILES.fraction, runs: FILES.runs },
    params: (wildcards) => objectParams(study, segmentedOf(study, wildcards)),
    threads: (wildcards) => (isSplit(segmentedOf(study, wildcards)) ? 1 : (whole.threads?.(wildcards) ?? 1)),
    resources: (wildcards) => (isSplit(segmentedOf(study, wildcards)) ? merging : whole).resources(wildcards),
    ...step("segmentation/segment", 2),
  });
}

export function segmentationRules(study: Study): Rule[] {
  return [
    rule({
      name: "bias_field",
      description: "Estimate a stain's uneven illumination",
      input: (wildcards) => ({
        small: fileOf(FILES.small, wildcards),
        brainMask: sampleInput(study, wildcards).brainMask,
      }),
      output: { biasField: FILES.biasField },
      params: (wildcards) => segmentedOf(study, wildcards).settings.correction,
      ...inMemory(study, CORRECTION_BYTES_PER_VOXEL),
      ...step("correction/bias-field", 1),
    }),
    ...thresholdRules(study),
    ...slabRules(study),
    segmentRule(study),
  ];
}
