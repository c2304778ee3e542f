import { expand } from "../runner/index.js";

// Every file of the output folder. `scan` is a scan's entities (sub-01_sample-brain), `folder` its sub-X[/ses-Y],
// `level` the level of its small images, `seglevel` the level that is segmented, and `desc` the method.

const SMALL = "{folder}/micr/{scan}_stain-{stain}";
const SEG = "{folder}/seg/{scan}_stain-{stain}";
const WORK = "work/{folder}/{scan}_stain-{stain}_level-{seglevel}_desc-{desc}";
const ZONES = "work/{folder}/{scan}_seg-{atlas}_from-{template}_level-{level}";
const BY_SCAN = "{folder}/tabular/{scan}_seg-{atlas}_from-{template}_desc-{desc}";
const BY_STAIN = "{folder}/tabular/{scan}_stain-{stain}_seg-{atlas}_from-{template}_level-{level}_desc-{desc}";

/** A table's name is given without its extension, as its JSON sidecar shares the rest. */
export const FILES = {
  description: "dataset_description.json",
  bidsIgnore: ".bidsignore",
  index: "index.html",
  scanReport: "{folder}/qc/{scan}_report",
  groupReport: "group/{label}/seg-{atlas}_from-{template}_report",
  overlays: "work/{folder}/{scan}_stain-{stain}_from-SPIM_to-{template}_overlays.txt",
  atlasLabels: "tpl-{template}/tpl-{template}_seg-{atlas}_dseg.nii.gz",
  atlasTable: "tpl-{template}/tpl-{template}_seg-{atlas}_dseg.tsv",
  atlasForItkSnap: "tpl-{template}/tpl-{template}_seg-{atlas}_dseg.itksnap.txt",

  converted: "work/{folder}/{scan}_stain-{stain}_SPIM.ome.zarr",
  tileShifts: "work/{folder}/{scan}_desc-stitched_shifts.json",
  tilePositions: "{folder}/xfm/{scan}_desc-stitched_positions.tsv",
  stitchingPage: "{folder}/qc/{scan}_stitching.html",
  fusedPart: "work/{folder}/{scan}_stain-{stain}_part-{part}of{parts}_SPIM.ome.zarr",
  fused: `${SMALL}_desc-fused_SPIM.ome.zarr`,
  small: `${SMALL}_level-{level}_SPIM.nii.gz`,
  smallInTemplate: `${SMALL}_space-{template}_level-{level}_SPIM.nii.gz`,
  brainMask: `${SMALL}_level-{level}_desc-brain_mask.nii.gz`,
  biasField: `${SMALL}_level-{level}_desc-prequant{correction}_biasfield.nii.gz`,
  corrected: `${SMALL}_level-{seglevel}_desc-corrected{method}_SPIM.ome.zarr`,
  resampled: `${SMALL}_space-{template}_res-{resolution}um_SPIM`,

  patchPlaces: "{folder}/seg/{scan}_seg-{atlas}_from-{template}_patches.tsv",
  rawPatches: `${SMALL}_seg-{atlas}_from-{template}_level-{seglevel}_desc-raw_SPIM`,
  correctedPatches: `${SEG}_seg-{atlas}_from-{template}_level-{seglevel}_desc-corrected{method}_SPIM`,
  maskPatches: `${SEG}_seg-{atlas}_from-{template}_level-{seglevel}_desc-{desc}_mask`,
  crops: "{folder}/seg/{scan}_seg-{atlas}_from-{template}_level-0_desc-crop_SPIM.imaris",

  n4Tuning: "{folder}/qc/{scan}_stain-{stain}_n4tunereport",
  n4Recommendation: "qc/desc-n4tune_config.yaml",

  mri: "{folder}/anat/{scan}_desc-preproc_T2w.nii.gz",
  mriBrainMask: "{folder}/anat/{scan}_desc-brain_mask.nii.gz",
  mriInTemplate: "{folder}/anat/{scan}_space-{template}_via-SPIM_desc-preproc_T2w.nii.gz",
  mriToScan: "{folder}/xfm/{scan}_from-T2w_to-SPIM_xfm.nii.gz",
  scanToMri: "{folder}/xfm/{scan}_from-SPIM_to-T2w_xfm.nii.gz",
  mriQuality: "{folder}/xfm/{scan}_from-T2w_to-SPIM_regqc.json",
  mriPage: "{folder}/xfm/{scan}_from-T2w_to-SPIM_regqc.html",

  orientation: "{folder}/xfm/{scan}_from-SPIM_to-{template}_orientation.json",
  offset: "{folder}/xfm/{scan}_stain-{stain}_offset.json",
  imagesToTemplate: "{folder}/xfm/{scan}_from-subject_to-{template}_xfm.nii.gz",
  pointsToTemplate: "{folder}/xfm/{scan}_from-{template}_to-subject_xfm.nii.gz",
  coverage: "{folder}/xfm/{scan}_space-{template}_desc-coverage_mask.nii.gz",
  registrationQuality: "{folder}/xfm/{scan}_from-SPIM_to-{template}_regqc.json",
  registrationPage: "{folder}/xfm/{scan}_stain-{stain}_from-SPIM_to-{template}_regqc.html",
  parcellation: "{folder}/parc/{scan}_seg-{atlas}_from-{template}_level-{level}_dseg.nii.gz",
  fullParcellation: "{folder}/parc/{scan}_seg-{atlas}_from-{template}_level-0_dseg.ome.zarr",
  regionVolumes: "{folder}/parc/{scan}_seg-{atlas}_from-{template}_level-{level}_volumes.tsv",
  zones: `${ZONES}_zones.nii.gz`,
  zonesInTemplate: `${ZONES}_space-{template}_zones.nii.gz`,
  midline: "work/tpl-{template}_seg-{atlas}_midline.json",
  zoneExtents: `${ZONES}_extents.json`,
  zoneSums: `${ZONES}_stain-{stain}_desc-{desc}_sums.json`,

  histogram: "work/{folder}/{scan}_stain-{stain}_level-{seglevel}_slab-{slab}_histogram.json",
  threshold: `${SEG}_level-{seglevel}_desc-{desc}_thresholds.json`,
  thresholdFigure: `${SEG}_level-{seglevel}_desc-{desc}_thresholds.svg`,
  probability: `${SEG}_level-{seglevel}_desc-{desc}_probseg.ome.zarr`,
  slabRuns: `${WORK}_slab-{slab}_pieces.bin`,
  joinedSlabs: `${WORK}_joined`,
  drawnSlab: `${WORK}_slab-{slab}_drawn`,
  runs: `${WORK}_runs.bin`,
  mask: `${SEG}_level-{seglevel}_desc-{desc}_mask.ome.zarr`,
  objects: `${WORK}_objects.parquet`,
  fraction: `${WORK}_fraction.nii.gz`,
  locatedObjects: "work/{folder}/{scan}_stain-{stain}_space-{template}_desc-{desc}_objects.parquet",

  fieldFraction: `${SEG}_level-{level}_desc-{desc}_fieldfrac.nii.gz`,
  fieldFractionInTemplate: `${SEG}_space-{template}_level-{level}_desc-{desc}_fieldfrac.nii.gz`,
  counts: `${SEG}_level-{level}_desc-{desc}_counts.nii.gz`,
  countsInTemplate: `${SEG}_space-{template}_desc-{desc}_counts.nii.gz`,
  featureMap: "{folder}/featuremap/{scan}_space-{template}_seg-{atlas}_desc-{desc}_{stain}+{metric}.nii.gz",

  objectsOfStain: `${BY_STAIN}_regionpropstats`,
  regionsOfStain: `${BY_STAIN}_countstats`,
  objectsOfScan: "{folder}/tabular/{scan}_space-{template}_desc-{desc}_regionprops",
  regionsOfScan: `${BY_SCAN}_mergedsegstats`,
  hemispheresOfScan: `${BY_SCAN}_hemispheres`,
  hierarchyOfScan: `${BY_SCAN}_hierarchy`,

  pairsOfScan: "{folder}/tabular/{scan}_space-{template}_desc-{desc}_coloc",
  pairCounts: "{folder}/seg/{scan}_space-{template}_pair-{pair}_desc-{desc}_coloccounts.nii.gz",
  regionsOfPair: "{folder}/tabular/{scan}_seg-{atlas}_from-{template}_pair-{pair}_desc-{desc}_colocstats",
  pairMap: "{folder}/featuremap/{scan}_space-{template}_seg-{atlas}_pair-{pair}_desc-{desc}_coloc+{metric}.nii.gz",

  allSubjects: "group/{label}/seg-{atlas}_from-{template}_desc-{desc}_allsubjects",
  pooledObjects: "group/{label}/space-{template}_desc-{desc}_regionprops",
  pooledCounts: "group/{label}/space-{template}_level-{pooledlevel}_desc-{desc}_{stain}+count.nii.gz",
  regionalMean:
    "group/{label}/space-{template}_seg-{atlas}_group-{group}_metric-{stain}+{metric}_desc-{desc}_mean.nii.gz",
  meanCounts: "group/{label}/space-{template}_group-{group}_metric-{stain}+count_desc-{desc}_mean.nii.gz",
  meanFieldFraction: "group/{label}/space-{template}_group-{group}_metric-{stain}+fieldfrac_desc-{desc}_mean.nii.gz",
  pooledPairs: "group/{label}/space-{template}_desc-{desc}_coloc",
  pooledPairCounts: "group/{label}/space-{template}_level-{pooledlevel}_desc-{desc}_coloccount.nii.gz",
  testsOfPair: "work/group/{label}/pair-{pair}_seg-{atlas}_from-{template}_contrast-{contrast}_desc-{desc}_stats",
  statsOfPair: "group/{label}/seg-{atlas}_from-{template}_contrast-{contrast}_pair-{pair}_desc-{desc}_colocstats",
  pairStatisticMap:
    "group/{label}/space-{template}_seg-{atlas}_contrast-{contrast}_pair-{pair}_metric-coloc+{metric}_desc-{desc}_{statistic}.nii.gz",
  statsOfStain:
    "work/group/{label}/stain-{stain}_seg-{atlas}_from-{template}_contrast-{contrast}_desc-{desc}_stats.tsv",
  groupStats: "group/{label}/seg-{atlas}_from-{template}_contrast-{contrast}_desc-{desc}_groupstats",
  statisticMap:
    "group/{label}/space-{template}_seg-{atlas}_contrast-{contrast}_metric-{stain}+{metric}_desc-{desc}_{statistic}.nii.gz",
} as const;

/** A pattern's path. Later values win. */
export function fileOf(pattern: string, ...values: Readonly<Record<string, string>>[]): string {
  return expand(pattern, values.length === 1 ? values[0] : Object.assign({}, ...values))[0];
}
