// The name of every file in the output folder. What lies under work/ only passes between jobs, and is no result.
import { file, folder, MASK_ENDING, page, parquet, patches, temporary, tsv } from "./support/file-name.js";

/** An underscore ends an entity, so no value runs on into the next. */
const LABEL = "[^_/]+";
const STAIN = "[^_/+]+";
const NUMBER = "\\d+";

/** What each wildcard may hold. */
export const WILDCARDS: Readonly<Record<string, string>> = {
  folder: "sub-[^/]+(?:/ses-[^/]+)?",
  // A scan is named by its entities, as in sub-01_sample-brain.
  scan: `sub-${LABEL}(?:_(?:ses|sample|acq|run)-${LABEL})*`,
  stain: STAIN,
  template: LABEL,
  atlas: LABEL,
  // The small images are at `level`, and objects are found at `seglevel` by the method `desc`.
  level: NUMBER,
  seglevel: NUMBER,
  desc: LABEL,
  slab: "\\d+of\\d+",
  part: NUMBER,
  parts: NUMBER,
  // Both of these name the correction, each as SPIMquant spells it in some of its files.
  correction: "N4|Gaussian",
  method: "n4|gaussian",
  // The stain `vessels` is searched at `vessellevel` by the method `vesseldesc`.
  vessels: STAIN,
  vessellevel: NUMBER,
  vesseldesc: STAIN,
  fractionlevel: NUMBER,
  pair: LABEL,
  resolution: "\\d+(?:p\\d+)?",
  contrast: LABEL,
  group: LABEL,
};

const MICR = "{folder}/micr/{scan}_stain-{stain}";
const SEG = "{folder}/seg/{scan}_stain-{stain}";
const XFM = "{folder}/xfm/{scan}";
const TABULAR = "{folder}/tabular/{scan}";
const VESSELS = "{folder}/vessels/{scan}_stain-{vessels}";
const NEURONS = "{folder}/neurons/{scan}_stain-{stain}";
const WORK = "work/{folder}/{scan}";
const GROUP = "group/{label}";
const ATLAS = "seg-{atlas}_from-{template}";
const OBJECTS = `${WORK}_stain-{stain}_level-{seglevel}_desc-{desc}`;
const ZONES = `${WORK}_${ATLAS}_level-{level}`;
const FOUND_VESSELS = `${VESSELS}_level-{vessellevel}_desc-{vesseldesc}`;

export const FILES = {
  // Input
  description: file("dataset_description.json"),
  bidsIgnore: file(".bidsignore"),
  atlasLabels: file("tpl-{template}/tpl-{template}_seg-{atlas}_dseg.nii.gz"),
  atlasTable: file("tpl-{template}/tpl-{template}_seg-{atlas}_dseg.tsv"),
  atlasForItkSnap: file("tpl-{template}/tpl-{template}_seg-{atlas}_dseg.itksnap.txt"),
  midline: file("work/tpl-{template}_seg-{atlas}_midline.json"),
  converted: folder(`${WORK}_stain-{stain}_SPIM.ome.zarr`),
  small: file(`${MICR}_level-{level}_SPIM.nii.gz`),

  // Stitching
  tileShifts: file(`${WORK}_desc-stitched_shifts.json`),
  tilePositions: file(`${XFM}_desc-stitched_positions.tsv`),
  stitchingPage: file("{folder}/qc/{scan}_stitching.html"),
  fusedPart: temporary(folder(`${WORK}_stain-{stain}_part-{part}of{parts}_SPIM.ome.zarr`)),
  fused: folder(`${MICR}_desc-fused_SPIM.ome.zarr`),

  // Registration
  orientation: file(`${XFM}_from-SPIM_to-{template}_orientation.json`),
  brainMask: file(`${MICR}_level-{level}_desc-brain_mask.nii.gz`),
  imagesToTemplate: file(`${XFM}_from-subject_to-{template}_xfm.nii.gz`),
  pointsToTemplate: file(`${XFM}_from-{template}_to-subject_xfm.nii.gz`),
  coverage: file(`${XFM}_space-{template}_desc-coverage_mask.nii.gz`),
  registrationQuality: file(`${XFM}_from-SPIM_to-{template}_regqc.json`),
  offset: file(`${XFM}_stain-{stain}_offset.json`),
  smallInTemplate: file(`${MICR}_space-{template}_level-{level}_SPIM.nii.gz`),
  parcellation: file(`{folder}/parc/{scan}_${ATLAS}_level-{level}_dseg.nii.gz`),
  regionVolumes: file(`{folder}/parc/{scan}_${ATLAS}_level-{level}_volumes.tsv`),
  zones: file(`${ZONES}_zones.nii.gz`),
  zonesInTemplate: file(`${ZONES}_space-{template}_zones.nii.gz`),
  zoneExtents: file(`${ZONES}_extents.json`),

  // MRI
  mri: file("{folder}/anat/{scan}_desc-preproc_T2w.nii.gz"),
  mriBrainMask: file("{folder}/anat/{scan}_desc-brain_mask.nii.gz"),
  mriInTemplate: file("{folder}/anat/{scan}_space-{template}_via-SPIM_desc-preproc_T2w.nii.gz"),
  mriToScan: file(`${XFM}_from-T2w_to-SPIM_xfm.nii.gz`),
  scanToMri: file(`${XFM}_from-SPIM_to-T2w_xfm.nii.gz`),
  mriReport: page(`${XFM}_from-T2w_to-SPIM_regqc`),

  // Correction
  biasField: file(`${MICR}_level-{level}_desc-prequant{correction}_biasfield.nii.gz`),
  corrected: folder(`${MICR}_level-{seglevel}_desc-corrected{method}_SPIM.ome.zarr`),
  n4Tuning: page("{folder}/qc/{scan}_stain-{stain}_n4tunereport"),
  n4Recommendation: file("qc/desc-n4tune_config.yaml"),

  // Segmentation
  histogram: file(`${WORK}_stain-{stain}_level-{seglevel}_slab-{slab}_histogram.json`),
  threshold: file(`${SEG}_level-{seglevel}_desc-{desc}_thresholds.json`),
  thresholdFigure: file(`${SEG}_level-{seglevel}_desc-{desc}_thresholds.svg`),
  probability: folder(`${SEG}_level-{seglevel}_desc-{desc}_probseg.ome.zarr`),
  mask: folder(`${SEG}_level-{seglevel}_desc-{desc}_mask.${MASK_ENDING}`),
  objects: file(`${OBJECTS}_objects.parquet`),
  fraction: file(`${OBJECTS}_fraction.nii.gz`),
  runs: file(`${OBJECTS}_runs.bin`),
  slabPieces: temporary(file(`${OBJECTS}_slab-{slab}_pieces.bin`)),
  joinedObjects: temporary(file(`${OBJECTS}_joined.parquet`)),
  joinedRuns: temporary(file(`${OBJECTS}_joined.bin`)),
  drawnSlab: temporary(folder(`${OBJECTS}_slab-{slab}_drawn`)),

  // Regions
  locatedObjects: file(`${WORK}_stain-{stain}_space-{template}_desc-{desc}_objects.parquet`),
  counts: file(`${SEG}_level-{level}_desc-{desc}_counts.nii.gz`),
  countsInTemplate: file(`${SEG}_space-{template}_desc-{desc}_counts.nii.gz`),
  fieldFraction: file(`${SEG}_level-{level}_desc-{desc}_fieldfrac.nii.gz`),
  fieldFractionInTemplate: file(`${SEG}_space-{template}_level-{level}_desc-{desc}_fieldfrac.nii.gz`),
  featureMap: file("{folder}/featuremap/{scan}_space-{template}_seg-{atlas}_desc-{desc}_{stain}+{metric}.nii.gz"),
  zoneSums: file(`${ZONES}_stain-{stain}_desc-{desc}_sums.json`),
  objectsOfStain: tsv(`${TABULAR}_stain-{stain}_${ATLAS}_level-{level}_desc-{desc}_regionpropstats`),
  regionsOfStain: tsv(`${TABULAR}_stain-{stain}_${ATLAS}_level-{level}_desc-{desc}_countstats`),
  objectsOfScan: parquet(`${TABULAR}_space-{template}_desc-{desc}_regionprops`),
  regionsOfScan: tsv(`${TABULAR}_${ATLAS}_desc-{desc}_mergedsegstats`),
  hemispheresOfScan: tsv(`${TABULAR}_${ATLAS}_desc-{desc}_hemispheres`),
  hierarchyOfScan: tsv(`${TABULAR}_${ATLAS}_desc-{desc}_hierarchy`),

  // Colocalisation
  pairsOfScan: parquet(`${TABULAR}_space-{template}_desc-{desc}_coloc`),
  pairCounts: file("{folder}/seg/{scan}_space-{template}_pair-{pair}_desc-{desc}_coloccounts.nii.gz"),
  regionsOfPair: tsv(`${TABULAR}_${ATLAS}_pair-{pair}_desc-{desc}_colocstats`),
  pairMap: file(
    "{folder}/featuremap/{scan}_space-{template}_seg-{atlas}_pair-{pair}_desc-{desc}_coloc+{metric}.nii.gz",
  ),

  // Vessels
  vesselMask: folder(`${FOUND_VESSELS}_mask.${MASK_ENDING}`),
  vesselMaskSidecar: file(`${FOUND_VESSELS}_mask.json`),
  vesselDistance: folder(`${FOUND_VESSELS}_dist.${MASK_ENDING}`),
  vesselDistanceSidecar: file(`${FOUND_VESSELS}_dist.json`),
  vesselSkeleton: folder(`${FOUND_VESSELS}+skeleton_mask.${MASK_ENDING}`),
  vesselNodes: parquet(`${FOUND_VESSELS}+skeleton_nodes`),
  vesselEdges: parquet(`${FOUND_VESSELS}+skeleton_edges`),
  vesselGraph: parquet(`${FOUND_VESSELS}+skeleton_graph`),
  vesselFraction: file(`${WORK}_vessels-{vessels}_level-{vessellevel}_desc-{vesseldesc}_fraction.nii.gz`),
  vesselFieldFraction: file(`${VESSELS}_level-{fractionlevel}_desc-{vesseldesc}_fieldfrac.nii.gz`),
  vesselFieldFractionInTemplate: file(
    `${VESSELS}_space-{template}_level-{fractionlevel}_desc-{vesseldesc}_fieldfrac.nii.gz`,
  ),
  objectsByVessels: parquet(`${TABULAR}_space-{template}_vessels-{vessels}_desc-{desc}+vessels_regionprops`),
  regionsOfVessels: tsv(`${TABULAR}_stain-{vessels}_${ATLAS}_desc-{vesseldesc}_vesselstats`),
  vesselSums: file(`${WORK}_${ATLAS}_vessels-{vessels}_desc-{vesseldesc}_vesselsums.json`),

  // Neurons
  trees: folder(`${NEURONS}_neurons`),
  treesSidecar: file(`${NEURONS}_neurons.json`),
  treesInTemplate: folder(`${NEURONS}_space-{template}_neurons`),
  regionsOfNeurons: tsv(`${TABULAR}_stain-{stain}_${ATLAS}_neuronstats`),
  cableOfNeurons: tsv(`${TABULAR}_stain-{stain}_${ATLAS}_neuroncable`),

  // Group: stains
  allSubjects: tsv(`${GROUP}/${ATLAS}_desc-{desc}_allsubjects`),
  testsOfStain: tsv(`work/${GROUP}/stain-{stain}_${ATLAS}_contrast-{contrast}_desc-{desc}_stats`),
  groupStats: tsv(`${GROUP}/${ATLAS}_contrast-{contrast}_desc-{desc}_groupstats`),
  groupHeatmap: file(`${GROUP}/${ATLAS}_contrast-{contrast}_desc-{desc}_groupstats.png`),
  statisticMap: file(
    `${GROUP}/space-{template}_seg-{atlas}_contrast-{contrast}_metric-{stain}+{metric}_desc-{desc}_{statistic}.nii.gz`,
  ),
  regionalMean: file(
    `${GROUP}/space-{template}_seg-{atlas}_group-{group}_metric-{stain}+{metric}_desc-{desc}_mean.nii.gz`,
  ),
  meanCounts: file(`${GROUP}/space-{template}_group-{group}_metric-{stain}+count_desc-{desc}_mean.nii.gz`),
  meanFieldFraction: file(`${GROUP}/space-{template}_group-{group}_metric-{stain}+fieldfrac_desc-{desc}_mean.nii.gz`),
  pooledObjects: parquet(`${GROUP}/space-{template}_desc-{desc}_regionprops`),
  pooledCounts: file(`${GROUP}/space-{template}_level-{pooledlevel}_desc-{desc}_{stain}+count.nii.gz`),

  // Group: pairs of stains
  testsOfPair: tsv(`work/${GROUP}/pair-{pair}_${ATLAS}_contrast-{contrast}_desc-{desc}_stats`),
  statsOfPair: tsv(`${GROUP}/${ATLAS}_contrast-{contrast}_pair-{pair}_desc-{desc}_colocstats`),
  pairStatisticMap: file(
    `${GROUP}/space-{template}_seg-{atlas}_contrast-{contrast}_pair-{pair}_metric-coloc+{metric}_desc-{desc}_{statistic}.nii.gz`,
  ),
  pooledPairs: parquet(`${GROUP}/space-{template}_desc-{desc}_coloc`),
  pooledPairCounts: file(`${GROUP}/space-{template}_level-{pooledlevel}_desc-{desc}_coloccount.nii.gz`),

  // Group: vessels
  allVessels: tsv(`${GROUP}/stain-{vessels}_${ATLAS}_desc-{vesseldesc}_allvessels`),
  testsOfVessels: tsv(`work/${GROUP}/stain-{vessels}_${ATLAS}_contrast-{contrast}_desc-{vesseldesc}_vesseltests`),
  statsOfVessels: tsv(`${GROUP}/stain-{vessels}_${ATLAS}_contrast-{contrast}_desc-{vesseldesc}_vesselgroupstats`),

  // Exports
  resampled: folder(`${MICR}_space-{template}_res-{resolution}um_SPIM.ome.zarr`),
  resampledAsNifti: file(`${MICR}_space-{template}_res-{resolution}um_SPIM.nii.gz`),
  fullParcellation: folder(`{folder}/parc/{scan}_${ATLAS}_level-0_dseg.ome.zarr`),
  patchPlaces: file(`{folder}/seg/{scan}_${ATLAS}_patches.tsv`),
  rawPatches: patches(`${MICR}_${ATLAS}_level-{seglevel}_desc-raw_SPIM`),
  correctedPatches: patches(`${SEG}_${ATLAS}_level-{seglevel}_desc-corrected{method}_SPIM`),
  maskPatches: patches(`${SEG}_${ATLAS}_level-{seglevel}_desc-{desc}_mask`),
  crops: folder(`{folder}/seg/{scan}_${ATLAS}_level-0_desc-crop_SPIM.imaris`),

  // Reports
  registrationPage: file(`${XFM}_stain-{stain}_from-SPIM_to-{template}_regqc.html`),
  overlays: file(`${WORK}_stain-{stain}_from-SPIM_to-{template}_overlays.txt`),
  scanReport: page("{folder}/qc/{scan}_report"),
  groupReport: page(`${GROUP}/${ATLAS}_report`),
  index: file("index.html"),
} as const;
