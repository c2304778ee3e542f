import type { RawConfig } from "../schemas/config.generated.js";

/** What applies when no config file, `-C` word or flag says otherwise. docs/config.md describes each key. */
export const DEFAULTS = {
  templates: {},
  stains_for_reg: ["PI", "YoPro", "YoPro1", "AutoF", "autofluorescence"],
  registration_level: "auto",
  segmentation_level: 0,
  slabs: "auto",

  seg_method: "otsu+k3i2",
  seg_probability: 0.5,
  correction_method: "n4",
  remove_edge_objects: true,
  correct_channel_offset: false,
  regionprop_filters: { min_area: 1 },
  stain_defaults: {},

  vessel_min_area: 30,

  resample_resolution: 25,
  zarr_store_ext: "ome.zarr",
  patch_size: [256, 256, 256],
  n_patches_per_label: 5,
  patch_seed: 42,
  no_patch_uint8: false,
  register_to_mri: false,
  template_mri: "MouseIn",

  group_stats_test: "welch",
  group_stats_exclude_flagged: false,
  group_stats_label: "1",
} satisfies RawConfig;
