// `npm run schema` writes this file from config.schema.json. Edit that one.

/** How the threshold is chosen. A list runs each method. */
export type SegMethod = string | [OneSegMethod, ...OneSegMethod[]];
export type OneSegMethod = string;
/** With seg_method: threshold, a voxel is positive when it is above this. */
export type SegThreshold = number;
/** With seg_method: classifier, a file from wf train; with onnx, an ONNX file. */
export type SegModel = string;
/** With a model, a voxel is positive when its probability is above this. */
export type SegProbability = number;
/** Whether an automatic threshold is fitted to each scan, or once to all scans of the stain. */
export type SegThresholdScope = "scan" | "cohort";
/** The intensities that an automatic threshold is fitted to. Default: all. */
export type SegHistRange = [number, number] | null;
/** The same range, as percentiles of the brain's voxels. */
export type SegHistPercentileRange = [number, number] | null;
/** How many even bins the range is cut into. Default: a bin for each value. */
export type SegHistBins = number | null;
/** The width of those bins, in place of their number. */
export type SegHistBinWidth = number | null;
/** Apply an automatic threshold even where nothing stands out from the tissue. */
export type SegAssumeSignal = boolean;
/** Further columns of the object tables: scikit-image's properties as a list, or each with its column's name. */
export type RegionpropOutputs =
  | Property[]
  | {
      [k: string]: string;
    };
export type Property =
  | "num_pixels"
  | "area"
  | "volume"
  | "equivalent_diameter_area"
  | "clipped"
  | "intensity_mean"
  | "intensity_max"
  | "area_bbox"
  | "extent"
  | "axis_major_length"
  | "axis_minor_length"
  | "euler_number"
  | "area_convex"
  | "solidity"
  | "feret_diameter_max"
  | "intensity_min"
  | "intensity_std"
  | "intensity_median"
  | "label"
  | "centroid"
  | "centroid_weighted"
  | "bbox";
/** The unit of scikit-image's areas and lengths, in columns and filters. */
export type RegionpropUnits = "voxel" | "um" | "mm";
/** An image that is above 0 where nothing is counted: one for all scans, or one for each subject or scan named. */
export type ExclusionMask =
  | string
  | {
      [k: string]: string;
    }
  | null;
/** Part touching objects at their necks. */
export type SplitTouching = boolean;
/** A neck is narrower than this share of the smaller part's width. Default: 0.85. */
export type SplitNeckRatio = number;
/** How uneven illumination is evened out before thresholding. */
export type CorrectionMethod = "n4" | "gaussian" | "none";
/** The width in mm of the gaussian correction's blur. */
export type CorrectionGaussianSigma = number;
/** The distance in mm between the knots of N4's field. */
export type CorrectionN4SplineSpacing = number;
/** The most iterations at each level of N4. */
export type CorrectionN4Iters = number;
/** Drop objects that touch a face of the scan. */
export type RemoveEdgeObjects = boolean;
/** Undo the measured shift between the stain and the channel that the scan is registered by. */
export type CorrectChannelOffset = boolean;
/** Keeps the objects whose property passes. */
export type Comparison = [string, number] | [string, number, string, number] | null;

export interface RawConfig {
  /** The version of this format. A file without it is version 1. */
  config_version?: 1;
  /** The dataset that wf config check compares this file with. */
  dataset?: string;
  /** The name under templates that scans are registered to. */
  template?: string;
  /** Templates on disk, by name. Paths are relative to the file that holds them. */
  templates?: {
    [k: string]: Template;
  };
  /** The scans hold only this hemisphere. */
  template_crop?: "left" | "right" | null;
  /** Which of the template's atlases get tables. Default: all of them. */
  atlas_segs?: [string, ...string[]];
  /** Only these subjects. */
  participant_label?: [string | number, ...(string | number)[]];
  /** All but these subjects. */
  exclude_participant_label?: [string | number, ...(string | number)[]];
  /** Only the scans whose names have these entities: entity=value, entity:match=REGEX, entity:search=REGEX, or entity:required, :none or :any. */
  filter_spim?: string[];
  /** The same for MRIs. */
  filter_mri?: string[];
  /** Each channel's stain, in order. Overrides sidecars and files. */
  sample_staining?: [string | number, ...(string | number)[]];
  /** Channels to leave out altogether. */
  ignore_stains?: [string | number, ...(string | number)[]];
  /** The stains to segment. Default: those under stain_defaults. */
  stains_for_seg?: [string | number, ...(string | number)[]];
  /** Segment no stain. */
  no_segmentation?: boolean;
  /** The stains that show vessels. Each gets a mask, a graph and regional measures. */
  stains_for_vessels?: (string | number)[];
  /** How vessels are found. Default: vesselness, or the vessel_model if there is one. */
  vessel_method?: "vesselness" | "threshold" | "onnx" | "classifier";
  /** With vesselness, a vessel's least height above the tissue; with threshold, an intensity; with a model, a probability. */
  vessel_threshold?: number;
  /** The radius in µm of the widest vessel that vesselness looks for. Default: 12 of the finest voxels. */
  vessel_max_radius?: number;
  /** Pieces of vessel with fewer voxels are dropped. */
  vessel_min_area?: number;
  /** The pyramid level at which vessels are found. Default: segmentation_level. */
  vessel_level?: number;
  /** Where the image of distances stops, in µm. Default: 512 of the finest voxels. */
  vessel_max_distance?: number;
  /** An ONNX file, or a classifier from wf train, that gives each voxel's probability of being vessel. */
  vessel_model?: string;
  vessel_onnx?: SegOnnx;
  /** Leave vessels out. */
  no_vessels?: boolean;
  /** How scans that are stored as chunk- tiles are joined. */
  stitching?: {
    /** Correct the stage's positions by matching the overlaps. Default: true. */
    register?: boolean;
    /** The stain to match. Default: the one that the scan is registered by. */
    stain?: string | number;
    /** How far neighbouring tiles may be off. Default: a tenth of a tile. */
    max_shift?: [number, number, number];
    /** Pairs of tiles that correlate less are left out. Default: 0.2. */
    min_quality?: number;
    /** How overlaps are fused. Default: blend. */
    method?: "blend" | "average" | "max" | "content";
    /** The distance over which a tile fades in. Default: [10, 10, 3]. */
    blend_width?: [number, number, number];
    /** The scale of the detail that the method content weighs by. Default: 5. */
    sigma_1?: number;
    /** How far the method content smooths its weights. Default: 11. */
    sigma_2?: number;
    /** A larger stain is fused by several jobs. Default: 32. */
    gigavoxels_per_job?: number;
  };
  /** A scan is registered by the first of these stains that it has. */
  stains_for_reg?: [string | number, ...(string | number)[]];
  /** Overrides what every scan says. auto adopts another orientation when it fits the template clearly better. */
  orientation?: string;
  /** The pyramid level to register at. auto matches the template's voxel size. */
  registration_level?: "auto" | number;
  /** The pyramid level to segment at. */
  segmentation_level?: number;
  seg_method?: SegMethod;
  seg_threshold?: SegThreshold;
  seg_model?: SegModel;
  seg_probability?: SegProbability;
  seg_onnx?: SegOnnx;
  seg_threshold_scope?: SegThresholdScope;
  seg_hist_range?: SegHistRange;
  seg_hist_percentile_range?: SegHistPercentileRange;
  seg_hist_bins?: SegHistBins;
  seg_hist_bin_width?: SegHistBinWidth;
  seg_assume_signal?: SegAssumeSignal;
  regionprop_outputs?: RegionpropOutputs;
  regionprop_units?: RegionpropUnits;
  exclusion_mask?: ExclusionMask;
  split_touching?: SplitTouching;
  split_neck_ratio?: SplitNeckRatio;
  /** How many jobs each full-resolution pass over a stain is split into. auto makes one for every 8.6 billion voxels. */
  slabs?: "auto" | number;
  /** The pairs of segmented stains to colocalise: all, or a list. [] turns it off. */
  coloc_pairs?: "all" | [string | number, string | number][];
  /** Objects are near when their centroids are at most this far apart. Default: the sum of their radii. */
  coloc_distance_um?: number | null;
  correction_method?: CorrectionMethod;
  correction_gaussian_sigma?: CorrectionGaussianSigma;
  correction_n4_spline_spacing?: CorrectionN4SplineSpacing;
  correction_n4_iters?: CorrectionN4Iters;
  remove_edge_objects?: RemoveEdgeObjects;
  correct_channel_offset?: CorrectChannelOffset;
  regionprop_filters?: RegionpropFilters;
  /** The stains to segment. What a stain leaves out falls back to the top level. */
  stain_defaults?: {
    [k: string]: {
      seg_method?: SegMethod;
      seg_threshold?: SegThreshold;
      seg_model?: SegModel;
      seg_probability?: SegProbability;
      seg_onnx?: SegOnnx;
      seg_threshold_scope?: SegThresholdScope;
      seg_hist_range?: SegHistRange;
      seg_hist_percentile_range?: SegHistPercentileRange;
      seg_hist_bins?: SegHistBins;
      seg_hist_bin_width?: SegHistBinWidth;
      seg_assume_signal?: SegAssumeSignal;
      regionprop_outputs?: RegionpropOutputs;
      regionprop_units?: RegionpropUnits;
      exclusion_mask?: ExclusionMask;
      split_touching?: SplitTouching;
      split_neck_ratio?: SplitNeckRatio;
      /** Trace the stain's neurons: true, or the settings to do it with. */
      trace?:
        | boolean
        | {
            /** The pyramid level to trace. Default: segmentation_level. */
            level?: number;
            /** The foreground is the brightest so many per cent of the voxels. */
            fg_percent?: number;
            /** The foreground is the voxels above this, before any correction. */
            bg_thresh?: number;
            /** Voxels along x to close somas and neurites by. Default: 7 µm, and somas only. */
            close_steps?: number;
            /** Voxels along x to open by, to find somas. Default: 5 µm. */
            open_steps?: number;
            /** Smaller somas are dropped. */
            min_radius?: number;
            /** Larger somas are dropped. Default: 100. */
            max_radius?: number;
            /** Breaks up to this wide are bridged. */
            max_gap?: number;
            /** Shorter end branches are pruned. */
            min_branch_length?: number;
            /** The distance between nodes. */
            node_spacing?: number;
            /** Leave out trees with too few or too many branches to be neurons. */
            drop_false_somas?: boolean;
          };
      correction_method?: CorrectionMethod;
      correction_gaussian_sigma?: CorrectionGaussianSigma;
      correction_n4_spline_spacing?: CorrectionN4SplineSpacing;
      correction_n4_iters?: CorrectionN4Iters;
      remove_edge_objects?: RemoveEdgeObjects;
      regionprop_filters?: RegionpropFilters;
      correct_channel_offset?: CorrectChannelOffset;
    } | null;
  };
  /** The voxel size in µm of the images that the target all_resampled brings to the template. */
  resample_resolution?: number;
  /** Masks are folders, or single files. */
  zarr_store_ext?: "ome.zarr" | "ozx" | "ome.zarr.zip";
  /** The chunks of masks, in voxels along z, y and x. A number before those is ignored. */
  zarr_store_chunks?: [number, number, number] | [number, number, number, number];
  /** The shards of masks, in the same way. */
  zarr_store_shards?: [number, number, number] | [number, number, number, number];
  /** The regions that all_spim_patches samples, by name, abbreviation or id. Default: all. */
  patch_labels?: [string | number, ...(string | number)[]];
  /** The atlases of those regions. */
  patch_atlas_segs?: [string, ...string[]];
  /** A patch's voxels along x, y and z. */
  patch_size?: [number, number, number];
  /** The patches in each region. */
  n_patches_per_label?: number;
  /** Another seed gives other patches. */
  patch_seed?: number;
  /** Keep the patches' intensities, rather than scale them to 8 bits. */
  no_patch_uint8?: boolean;
  /** The regions that all_imaris_crops writes, by name, abbreviation or id. Default: all. */
  crop_labels?: [string | number, ...(string | number)[]];
  /** The atlases of those regions. */
  crop_atlas_segs?: [string, ...string[]];
  /** Register each subject's T2-weighted MRI to its lightsheet scan, and on to the template. */
  register_to_mri?: boolean;
  /** The template that finds the brain in an MRI: a name under templates, or an installed one. */
  template_mri?: string;
  /** The column of participants.tsv that holds each animal's group. */
  contrast_column?: string | null;
  /** The two groups to compare. Signs are the first minus the second. */
  contrast_values?: [string | number | boolean, string | number | boolean] | null;
  /** How two groups are compared when there is no model. */
  group_stats_test?: string;
  /** A linear model of the columns of participants.tsv, such as metric ~ C(treatment) * C(sex) + age. */
  group_stats_model?: string | null;
  /** Columns of participants.tsv in which every pair of levels is compared. Takes the place of contrast_column. */
  group_stats_pairwise?: string[] | string | null;
  /** Columns of participants.tsv. Each contrast is made within each combination of their levels. */
  group_stats_within?: string[] | string | null;
  /** Which animals are tested, such as sex == 'F' and age > 10. */
  group_stats_where?: string | null;
  /** Leave scans with a flagged registration out of the statistics. */
  group_stats_exclude_flagged?: boolean;
  /** The folder under group/ that the group level writes to. */
  group_stats_label?: string | number;
}
export interface Template {
  /** The template's image, as NIfTI. */
  anat?: string;
  /** Its brain mask, as NIfTI. Optional. */
  mask?: string;
  /** Parcellations in the template's space, by name. */
  atlases?: {
    [k: string]: {
      /** The label image, as NIfTI. */
      dseg?: string;
      /** The label table, with columns index and name. */
      tsv?: string;
    };
  };
  /** Stains' own template images in the same space, as NIfTI, by stain. */
  stains?: {
    [k: string]: string;
  };
}
/** How an ONNX model is applied. */
export interface SegOnnx {
  /** Voxels along x, y and z, for the axes that the model leaves open. */
  tile?: [number, number, number];
  /** What is thrown away on each side of a tile's result. */
  overlap?: [number, number, number];
  /** How each tile is scaled for the model. */
  normalize?: "none" | "zscore" | "minmax" | [number, number];
  /** What makes probabilities of the model's output. Default: as its range suggests. */
  activation?: "none" | "sigmoid" | "softmax";
  /** The objects' channel in the output, from 0. */
  output_channel?: number;
}
/** Limits on the objects that are kept. */
export interface RegionpropFilters {
  /** The fewest voxels of an object that is kept. */
  min_area?: number;
  /** The most voxels of an object that is kept. */
  max_area?: number | null;
  /** The least volume of an object that is kept. */
  min_volume_um3?: number | null;
  /** The greatest volume of an object that is kept. */
  max_volume_um3?: number | null;
  /** The least diameter of a ball of the object's volume. */
  min_diameter_um?: number | null;
  /** The greatest diameter of a ball of the object's volume. */
  max_diameter_um?: number | null;
  num_pixels?: Comparison;
  area?: Comparison;
  volume?: Comparison;
  equivalent_diameter_area?: Comparison;
  clipped?: Comparison;
  intensity_mean?: Comparison;
  intensity_max?: Comparison;
  area_bbox?: Comparison;
  extent?: Comparison;
  axis_major_length?: Comparison;
  axis_minor_length?: Comparison;
  euler_number?: Comparison;
  area_convex?: Comparison;
  solidity?: Comparison;
  feret_diameter_max?: Comparison;
  intensity_min?: Comparison;
  intensity_std?: Comparison;
  intensity_median?: Comparison;
}
