import { directory, type Rule, rule, type Wildcards } from "../runner/index.js";
import { FILES } from "./files.js";
import { scanInput } from "./inputs.js";
import { inMemory, streaming } from "./sizes.js";
import { step } from "./step.js";
import { stitchingRules } from "./stitching.js";
import { atlasOf, channelOf, type StoredChannel, type Study } from "./study.js";

export function conversionRules(study: Study): Rule[] {
  const originalOf = (wildcards: Wildcards): StoredChannel =>
    channelOf(study, wildcards).original ?? channelOf(study, wildcards);
  return [
    rule({
      name: "import_atlas",
      description: "Copy an atlas into the output, with a row for every label",
      input: (wildcards) => {
        const { dseg, tsv } = atlasOf(study, wildcards);
        return { dseg, tsv, anat: study.config.template.anat, templateMask: study.config.template.mask };
      },
      output: { dseg: FILES.atlasLabels, tsv: FILES.atlasTable, midline: FILES.midline },
      ...inMemory(study),
      ...step("input/import-atlas", 2),
    }),
    rule({
      name: "convert",
      description: "Copy a stain that is slow to read by blocks into OME-Zarr",
      input: (wildcards) => ({ scan: originalOf(wildcards).path }),
      output: { converted: directory(FILES.converted) },
      params: (wildcards) => ({ scan: originalOf(wildcards).scan, stain: channelOf(study, wildcards).stain }),
      ...streaming(study, { holds: "planes" }),
      ...step("input/convert", 1),
    }),
    ...stitchingRules(study),
    rule({
      name: "downsample",
      description: "Average a stain down to a small, near-isotropic image",
      input: (wildcards) => scanInput(study, channelOf(study, wildcards)),
      output: { small: FILES.small },
      params: (wildcards) => {
        const { scan, level } = channelOf(study, wildcards);
        return { scan, level };
      },
      ...streaming(study),
      ...step("input/downsample", 1),
    }),
  ];
}
