// The names that users ask for, as in `wf run DATASET OUT all_register`. Each rule says which of them its results are for.

export interface Target {
  readonly description: string;
  readonly includes?: readonly string[];
  /** The run stops with this message when the target has no files. */
  readonly ifEmpty?: string;
}

/** The first is the default. */
export const TARGETS = {
  all_participant: {
    description: "Everything for each scan",
    includes: ["all_register", "all_segment", "all_neurons", "all_vessels"],
  },
  all_register: { description: "Registration alone, to check before segmenting", includes: ["all_mri_reg"] },
  all_segment: { description: "Each scan's masks, maps and tables, without its pages" },
  all_neurons: { description: "Each scan's trees and cable lengths, for the stains with trace" },
  all_vessels: { description: "Each scan's vessels, with stains_for_vessels" },
  all_mri_reg: { description: "The MRIs' registration, with register_to_mri" },
  all_group: { description: "The all-subjects table, and the statistics of each contrast" },
  all_spim_patches: { description: "Seeded patches in each region: raw, corrected and mask" },
  all_imaris_crops: { description: "Each region at full resolution, for Imaris" },
  all_tune_n4: { description: "A comparison of N4's settings for each scan and stain, and the one to use" },
  all_corrected: {
    description: "Each segmented stain after bias correction, at the level that is segmented",
    ifEmpty: "No stain is corrected. List one under stain_defaults, with correction_method n4 or gaussian.",
  },
  all_resampled: { description: "Every stain in the template's space, at resample_resolution" },
  all_fullres_parcellation: { description: "Every atlas on each scan, at the scan's full resolution" },
} as const satisfies Record<string, Target>;

export type TargetName = keyof typeof TARGETS;
