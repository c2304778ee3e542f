import { directory, type Rule, rule, type Wildcards } from "../runner/index.js";
import { TargetError } from "./errors.js";
import { FILES, fileOf } from "./files.js";
import { offsetInput, scanInput } from "./inputs.js";
import { type Needs, streaming } from "./sizes.js";
import { step } from "./step.js";
import { atlasOf, channelOf, requireSettings, type Study, scanOf, segmentedOf } from "./study.js";
import { filesFor } from "./targets.js";

/** The blocks of a pyramid, and the part of the source that they come from. */
const THREAD_MB = 256;
/** A field or an atlas, and the copy that threads share. */
const BYTES_PER_TEMPLATE_VOXEL = 24;

export function writing(study: Study): Needs {
  const { threads = () => 1, resources } = streaming(study);
  const heldMb = Math.ceil((BYTES_PER_TEMPLATE_VOXEL * study.templateVoxels) / 2 ** 20);
  return {
    threads,
    resources: (wildcards) => ({
      mem_mb: Number(resources(wildcards).mem_mb) + THREAD_MB * threads(wildcards) + heldMb,
    }),
  };
}

function correctedFiles({ scans }: Study): string[] {
  const files = [...scans.values()]
    .flatMap(({ segmented }) => segmented)
    .filter(({ settings }) => settings.correction.method !== "none")
    .map(({ wildcards, settings }) => fileOf(FILES.corrected, wildcards, { method: settings.correction.method }));
  if (files.length > 0) return files;
  throw new TargetError("No stain is corrected. List one under stain_defaults, with correction_method n4 or gaussian.");
}

function resampledFiles({ scans, config }: Study): string[] {
  const resolution = String(config.resampleResolution).replace(".", "p");
  const channels = [...scans.values()].flatMap((scan) => scan.channels);
  return channels.map(({ wildcards }) => fileOf(`${FILES.resampled}.ome.zarr`, wildcards, { resolution }));
}

/** What the two formats of a resampled stain share. */
function resampling(study: Study): Omit<Rule, "name"> {
  return {
    input: (wildcards: Wildcards) => {
      const channel = channelOf(study, wildcards);
      const field = fileOf(FILES.imagesToTemplate, wildcards);
      return { ...scanInput(study, channel), ...offsetInput(study, channel), field };
    },
    params: (wildcards: Wildcards) => {
      const { scan, stain } = channelOf(study, wildcards);
      const micrometres = Number(wildcards.resolution.replace("p", "."));
      if (micrometres > 0) return { scan, stain, micrometres };
      throw new TargetError("The voxel size in a name such as res-25um must be above 0.");
    },
    ...writing(study),
    ...step("exports/resample", 1),
  };
}

export function fullResolutionRules(study: Study): Rule[] {
  return [
    rule({
      name: "all_corrected",
      description: "Each segmented stain after bias correction, at the level that is segmented",
      input: () => ({ files: correctedFiles(study) }),
    }),
    rule({
      name: "all_resampled",
      description: "Every stain in the template's space, at resample_resolution",
      input: () => ({ files: resampledFiles(study) }),
    }),
    rule({
      name: "all_fullres_parcellation",
      description: "Every atlas on each scan, at the scan's full resolution",
      input: () => ({ files: filesFor(study, [FILES.fullParcellation], [...study.scans.values()]) }),
    }),
    rule({
      name: "write_corrected",
      description: "Write the corrected stain, as segmentation sees it",
      input: (wildcards) => {
        const channel = segmentedOf(study, wildcards);
        requireSettings(wildcards, { method: channel.settings.correction.method });
        return { ...scanInput(study, channel), biasField: fileOf(FILES.biasField, channel.wildcards) };
      },
      output: { corrected: directory(FILES.corrected) },
      params: (wildcards) => {
        const { stain, scan, level } = segmentedOf(study, wildcards);
        return { stain, scan, level, segmentationLevel: study.config.segmentationLevel };
      },
      ...writing(study),
      ...step("correction/write-corrected", 1),
    }),
    {
      name: "resample",
      description: "Bring a stain to the template at a chosen resolution",
      output: { resampled: directory(`${FILES.resampled}.ome.zarr`) },
      ...resampling(study),
    },
    {
      name: "resample_as_nifti",
      description: "The same, as one NIfTI file",
      output: { resampled: `${FILES.resampled}.nii.gz` },
      ...resampling(study),
    },
    rule({
      name: "parcellate_fullres",
      description: "Bring an atlas to a scan's full resolution",
      input: (wildcards) => {
        const { registered, wildcards: ofScan } = scanOf(study, wildcards);
        const own = { ...ofScan, atlas: atlasOf(study, wildcards).name };
        return {
          ...scanInput(study, registered),
          zonesInTemplate: fileOf(FILES.zonesInTemplate, own),
          tsv: fileOf(FILES.atlasTable, own),
          pointsToTemplate: fileOf(FILES.pointsToTemplate, own),
        };
      },
      output: { parcellation: directory(FILES.fullParcellation) },
      params: (wildcards) => ({ scan: scanOf(study, wildcards).registered.scan, atlas: wildcards.atlas }),
      ...writing(study),
      ...step("exports/parcellate-fullres", 1),
    }),
  ];
}
