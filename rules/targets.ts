import { isAutomatic } from "../config/seg-method.js";
import { expand, type Rule, rule, type Wildcards } from "../runner/index.js";
import { MAPPED_STATISTICS, METRICS } from "../steps/shared/metrics.js";
import { colocalizationFiles } from "./colocalization.js";
import { FILES } from "./files.js";
import { statisticsFiles } from "./group-files.js";
import { mriFiles } from "./mri.js";
import { neuronFiles } from "./neurons.js";
import { groupReportFiles, scanReportFiles } from "./reports.js";
import { stitchingFiles } from "./stitching.js";
import { type Scan, type SegmentedChannel, type Study, segmentedScans } from "./study.js";
import { vesselFiles, vesselGroupFiles } from "./vessel-files.js";

/** The files of `patterns` for each set of wildcards, and for each atlas, metric and statistic. */
export function filesFor(
  study: Study,
  patterns: readonly string[],
  places: readonly { wildcards: Wildcards }[],
): string[] {
  const atlas = study.config.template.atlases.map(({ name }) => name);
  const statistic = Object.keys(MAPPED_STATISTICS);
  const files = new Set<string>();
  for (const { wildcards } of places) {
    for (const file of expand(patterns, { atlas, metric: METRICS, statistic, ...wildcards })) files.add(file);
  }
  return [...files];
}

function withSidecar(table: string, extension: string = "tsv"): string[] {
  return [`${table}.${extension}`, `${table}.json`];
}

// A deleted file is made again only when it is asked for, so these lists name every result.

function registrationFiles(study: Study): string[] {
  const scans = [...study.scans.values()];
  const channels = scans.flatMap((scan) => scan.channels);
  const transforms = [FILES.imagesToTemplate, FILES.pointsToTemplate, FILES.coverage, FILES.registrationQuality];
  const ofScan = [...transforms, FILES.brainMask, FILES.registrationPage, FILES.parcellation, FILES.regionVolumes];
  return [
    ...filesFor(study, [FILES.description, FILES.atlasLabels, FILES.atlasTable, FILES.atlasForItkSnap], [study]),
    ...filesFor(study, ofScan, scans),
    ...filesFor(study, [FILES.small, FILES.smallInTemplate], channels),
    ...stitchingFiles(study),
    ...mriFiles(study),
  ];
}

function stainFiles(study: Study, { registered }: Scan, channel: SegmentedChannel): string[] {
  const { correction, method } = channel.settings;
  const patterns = [
    ...(correction.method === "none" ? [] : [FILES.biasField]),
    ...(isAutomatic(method) ? [FILES.threshold, FILES.thresholdFigure] : []),
    ...(channel === registered ? [] : [FILES.offset]),
    ...[FILES.mask, FILES.counts, FILES.countsInTemplate, FILES.fieldFraction, FILES.fieldFractionInTemplate],
    ...[FILES.featureMap, ...withSidecar(FILES.regionsOfStain), ...withSidecar(FILES.objectsOfStain)],
  ];
  return filesFor(study, patterns, [channel]);
}

function segmentationFiles(study: Study): string[] {
  const tables = [FILES.regionsOfScan, FILES.hemispheresOfScan].flatMap((table) => withSidecar(table));
  const pairFiles = colocalizationFiles(study);
  return segmentedScans(study).flatMap((scan) => [
    ...scan.segmented.flatMap((channel) => stainFiles(study, scan, channel)),
    ...filesFor(study, [...tables, ...withSidecar(FILES.objectsOfScan, "parquet")], [scan]),
    ...expand(withSidecar(FILES.hierarchyOfScan), { ...scan.wildcards, atlas: study.hierarchical }),
    ...pairFiles(scan),
  ]);
}

function groupFiles(study: Study): string[] {
  if (study.stains.length === 0) return [];
  return [...filesFor(study, [FILES.description], [study]), ...statisticsFiles(study), ...groupReportFiles(study)];
}

export function targetRules(study: Study): Rule[] {
  return [
    rule({
      name: "all_participant",
      description: "Everything for each scan",
      input: () => ({
        files: [
          ...registrationFiles(study),
          ...segmentationFiles(study),
          ...neuronFiles(study),
          ...vesselFiles(study),
          ...scanReportFiles(study),
        ],
      }),
    }),
    rule({
      name: "all_register",
      description: "Registration alone, to check before segmenting",
      input: () => ({ files: registrationFiles(study) }),
    }),
    rule({
      name: "all_segment",
      description: "Each scan's masks, maps and tables, without its pages",
      input: () => ({ files: [FILES.description, ...segmentationFiles(study)] }),
    }),
    rule({
      name: "all_neurons",
      description: "Each scan's trees and cable lengths, for the stains with trace",
      input: () => ({ files: [FILES.description, ...neuronFiles(study)] }),
    }),
    rule({
      name: "all_vessels",
      description: "Each scan's vessels, with stains_for_vessels",
      input: () => ({ files: [FILES.description, ...vesselFiles(study)] }),
    }),
    rule({
      name: "all_mri_reg",
      description: "The MRIs' registration, with register_to_mri",
      input: () => ({ files: mriFiles(study) }),
    }),
    rule({
      name: "all_group",
      description: "The all-subjects table, and the statistics of each contrast",
      input: () => ({ files: [...groupFiles(study), ...vesselGroupFiles(study)] }),
    }),
  ];
}
