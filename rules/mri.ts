// MRI: combine an animal's MRIs, align them with its lightsheet scan, and so bring them to the template.
import { FILES } from "./files.js";
import { perScanWithMri } from "./support/mris.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";

export const mri: Stage = stage("all_mri_reg", ({ config: { templateCrop } }) => [
  perScanWithMri({
    name: "combine_mris",
    description: "Correct a subject's MRIs with N4, align them with the first, and add them up",
    step: "mri/combine-mris",
    input: ({ mris }) => ({ images: mris.paths }),
    output: { mri: FILES.mri },
    size: SIZES.mri,
  }),

  perScanWithMri({
    name: "mri_brain_mask",
    description: "Find the brain in the MRI of a head",
    step: "mri/mri-brain-mask",
    input: ({ mriTemplate: { anat, mask } }) => ({ mri: FILES.mri, anat, templateMask: mask }),
    output: { mask: FILES.mriBrainMask },
    size: SIZES.mri,
  }),

  perScanWithMri({
    name: "register_mri",
    description: "Align the MRI's brain with the lightsheet scan, in both directions",
    step: "mri/register-mri",
    input: ({ sample }) => ({ ...sample, mri: FILES.mri, mriBrainMask: FILES.mriBrainMask }),
    output: {
      mriToScan: FILES.mriToScan,
      scanToMri: FILES.scanToMri,
      quality: FILES.mriReport.summary,
      page: FILES.mriReport.page,
    },
    params: ({ wildcards }) => ({ title: `${wildcards.scan} and its MRI`, templateCrop }),
    size: SIZES.mriRegistration,
  }),

  perScanWithMri({
    name: "mri_to_template",
    description: "Bring the MRI to the template, by way of the lightsheet scan",
    step: "mri/mri-to-template",
    input: () => ({ mri: FILES.mri, mriToScan: FILES.mriToScan, imagesToTemplate: FILES.imagesToTemplate }),
    output: { warped: FILES.mriInTemplate },
    size: SIZES.mri,
  }),
]);
