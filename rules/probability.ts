import type { ModelSettings } from "../config/seg-model.js";
import { directory, type Rule, rule, type Wildcards } from "../runner/index.js";
import { FILES } from "./files.js";
import { scanInput } from "./inputs.js";
import { step } from "./step.js";
import { type Study, segmentedOf } from "./study.js";

const PROCESS_MB = 256;
/** A tile with its halo, at each step of the filters or the network. */
const THREAD_MB = { classifier: 512, onnx: 1024 };
const MAX_THREADS = 32;
/** About a second of work. */
const VOXELS_PER_THREAD = 2 ** 24;

export function probabilityRules(study: Study): Rule[] {
  const modelOf = (wildcards: Wildcards): ModelSettings =>
    segmentedOf(study, wildcards).settings.model as ModelSettings;
  const kindOf = ({ desc }: Wildcards): keyof typeof THREAD_MB => (desc.startsWith("onnx") ? "onnx" : "classifier");
  const threads = (wildcards: Wildcards): number =>
    Math.min(MAX_THREADS, Math.ceil(segmentedOf(study, wildcards).sizes.voxels / VOXELS_PER_THREAD));
  return [
    rule({
      name: "probability",
      description: "Apply a stain's model to its scan at full resolution",
      input: (wildcards) => ({ ...scanInput(study, segmentedOf(study, wildcards)), model: modelOf(wildcards).path }),
      output: { probability: directory(FILES.probability) },
      params: (wildcards) => ({
        scan: segmentedOf(study, wildcards).scan,
        segmentationLevel: study.config.segmentationLevel,
        kind: kindOf(wildcards),
        onnx: modelOf(wildcards).onnx,
      }),
      wildcardConstraints: { desc: "(?:classifier|onnx)[^_/]*" },
      threads,
      resources: (wildcards) => ({ mem_mb: PROCESS_MB + threads(wildcards) * THREAD_MB[kindOf(wildcards)] }),
      ...step("segmentation/probability", 1),
    }),
  ];
}
