import { type Rule, rule, type Wildcards } from "../runner/index.js";
import { TargetError } from "./errors.js";
import { FILES, fileOf } from "./files.js";
import { sampleInput } from "./inputs.js";
import { type Needs, smallVoxelsOf } from "./sizes.js";
import { step } from "./step.js";
import { type Mris, type Study, scanOf } from "./study.js";

const PROCESS_MB = 256;
const BYTES_PER_VOXEL = 100;
const THREADS = 4;

/** None without register_to_mri. */
export function mriFiles({ scans, mris }: Study): string[] {
  const { mriPage, mriInTemplate, mri, mriBrainMask, mriToScan, scanToMri, mriQuality } = FILES;
  const results = [mriPage, mriInTemplate, mri, mriBrainMask, mriToScan, scanToMri, mriQuality];
  return [...scans]
    .filter(([name]) => mris.has(name))
    .flatMap(([, { wildcards }]) => results.map((file) => fileOf(file, wildcards)));
}

function mrisOf(study: Study, asked: Wildcards): Mris {
  const { scan } = scanOf(study, asked).wildcards;
  const mris = study.mris.get(scan);
  if (mris) return mris;
  throw new TargetError(
    study.config.mriTemplate
      ? `${scan} has no MRI. It is looked for at anat/*_T2w.nii.gz in the subject's folder.`
      : "A file of the MRI was asked for. Set register_to_mri: true to have it made.",
  );
}

function holdingImages(study: Study): Needs {
  return {
    resources: (wildcards) => {
      const voxels = mrisOf(study, wildcards).voxels + smallVoxelsOf(study, wildcards);
      return { mem_mb: Math.ceil(PROCESS_MB + (BYTES_PER_VOXEL * voxels) / 2 ** 20) };
    },
  };
}

export function mriRules(study: Study): Rule[] {
  const { mriTemplate, templateCrop } = study.config;
  return [
    rule({
      name: "combine_mris",
      description: "Correct a subject's MRIs with N4, align them with the first, and add them up",
      input: (wildcards) => ({ images: mrisOf(study, wildcards).paths }),
      output: { mri: FILES.mri },
      ...holdingImages(study),
      ...step("mri/combine-mris", 1),
    }),
    rule({
      name: "mri_brain_mask",
      description: "Find the brain in the MRI of a head",
      input: (wildcards) => ({
        mri: fileOf(FILES.mri, wildcards),
        anat: mriTemplate?.anat,
        templateMask: mriTemplate?.mask,
      }),
      output: { mask: FILES.mriBrainMask },
      ...holdingImages(study),
      ...step("mri/mri-brain-mask", 1),
    }),
    rule({
      name: "register_mri",
      description: "Align the MRI's brain with the lightsheet scan, in both directions",
      input: (wildcards) => ({
        ...sampleInput(study, wildcards),
        mri: fileOf(FILES.mri, wildcards),
        mriBrainMask: fileOf(FILES.mriBrainMask, wildcards),
      }),
      output: {
        mriToScan: FILES.mriToScan,
        scanToMri: FILES.scanToMri,
        quality: FILES.mriQuality,
        page: FILES.mriPage,
      },
      params: (wildcards) => ({ title: `${wildcards.scan} and its MRI`, templateCrop }),
      ...holdingImages(study),
      threads: THREADS,
      ...step("mri/register-mri", 1),
    }),
    rule({
      name: "mri_to_template",
      description: "Bring the MRI to the template, by way of the lightsheet scan",
      input: (wildcards) => ({
        mri: fileOf(FILES.mri, wildcards),
        mriToScan: fileOf(FILES.mriToScan, wildcards),
        imagesToTemplate: fileOf(FILES.imagesToTemplate, wildcards),
      }),
      output: { warped: FILES.mriInTemplate },
      ...holdingImages(study),
      ...step("mri/mri-to-template", 1),
    }),
  ];
}
