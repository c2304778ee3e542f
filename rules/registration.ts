import { type Rule, rule } from "../runner/index.js";
import { FILES, fileOf } from "./files.js";
import { offsetInput, sampleInput, templateInput } from "./inputs.js";
import { fitting, inMemory, smallVoxelsOf, streaming } from "./sizes.js";
import { step } from "./step.js";
import { channelOf, registeredOf, type Study, scanOf, segmentedOf } from "./study.js";

const VOXELS_PER_THREAD = 2 ** 20;
const MAX_THREADS = 8;

export function registrationRules(study: Study): Rule[] {
  const { templateCrop } = study.config;
  return [
    rule({
      name: "find_orientation",
      description: "With orientation: auto, find how a scan lies",
      input: (wildcards) => {
        const { registered } = scanOf(study, wildcards);
        return { scan: registered.path, ...templateInput(study, registered) };
      },
      output: { orientation: FILES.orientation },
      params: (wildcards) => {
        const { scan, level } = registeredOf(study, wildcards);
        return { scan, level, templateCrop };
      },
      ...streaming(study),
      ...step("registration/find-orientation", 1),
    }),
    rule({
      name: "brain_mask",
      description: "Tell the brain from the medium around it",
      input: (wildcards) => ({
        small: fileOf(FILES.small, wildcards),
        ...templateInput(study, channelOf(study, wildcards)),
      }),
      output: { mask: FILES.brainMask },
      ...inMemory(study),
      ...step("registration/brain-mask", 1),
    }),
    rule({
      name: "register",
      description: "Align a scan with the template, in both directions",
      input: (wildcards) => ({
        ...sampleInput(study, wildcards),
        ...templateInput(study, scanOf(study, wildcards).registered),
      }),
      output: {
        imagesToTemplate: FILES.imagesToTemplate,
        pointsToTemplate: FILES.pointsToTemplate,
        coverage: FILES.coverage,
        quality: FILES.registrationQuality,
      },
      params: { templateCrop },
      ...fitting(study),
      threads: (wildcards) => Math.min(MAX_THREADS, Math.ceil(smallVoxelsOf(study, wildcards) / VOXELS_PER_THREAD)),
      ...step("registration/register", 1),
    }),
    rule({
      name: "channel_offset",
      description: "Measure how far a stain lies from the channel that is registered",
      input: (wildcards) => ({
        ...sampleInput(study, wildcards),
        stain: fileOf(FILES.small, channelOf(study, wildcards).wildcards),
      }),
      output: { offset: FILES.offset },
      params: (wildcards) => {
        const { stain, settings } = segmentedOf(study, wildcards);
        return { stain, reference: registeredOf(study, wildcards).stain, corrected: settings.correctsOffset };
      },
      ...fitting(study),
      ...step("registration/channel-offset", 1),
    }),
    rule({
      name: "image_to_template",
      description: "Bring a stain's small image to the template",
      input: (wildcards) => ({
        image: fileOf(FILES.small, wildcards),
        ...offsetInput(study, channelOf(study, wildcards)),
        field: fileOf(FILES.imagesToTemplate, wildcards),
      }),
      output: { warped: FILES.smallInTemplate },
      ...inMemory(study),
      ...step("shared/warp-image", 1),
    }),
    rule({
      name: "parcellate",
      description: "Bring an atlas to a scan, and measure its regions there",
      input: (wildcards) => {
        const own = { ...scanOf(study, wildcards).wildcards, ...wildcards };
        return {
          dseg: fileOf(FILES.atlasLabels, own),
          tsv: fileOf(FILES.atlasTable, own),
          midline: fileOf(FILES.midline, own),
          coverage: fileOf(FILES.coverage, own),
          pointsToTemplate: fileOf(FILES.pointsToTemplate, own),
        };
      },
      output: {
        parcellation: FILES.parcellation,
        volumes: FILES.regionVolumes,
        zones: FILES.zones,
        zonesInTemplate: FILES.zonesInTemplate,
        extents: FILES.zoneExtents,
      },
      ...inMemory(study),
      ...step("registration/parcellate", 2),
    }),
  ];
}
