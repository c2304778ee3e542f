// Group: stack the scans' tables, test each region between groups, and map the results and the groups' means.
import { METRICS, PAIR_METRICS } from "../steps/shared/metrics.js";
import { VESSEL_METRICS } from "../steps/vessels/vessel-metrics.js";
import { FILES } from "./files.js";
import { type Family, groupRules } from "./support/group-rules.js";
import { perCohort, perPairOfCohort, perStainOfCohort, perVesselsOfCohort } from "./support/groups.js";
import { pairLabels } from "./support/pairs.js";
import { SIZES } from "./support/sizes.js";
import { type Stage, stage } from "./support/stage.js";

const STAINS: Family = {
  per: perStainOfCohort,
  measures: ({ stain }) => METRICS.map((metric) => ({ name: `${stain}+${metric}`, column: metric })),
  stack: {
    name: "all_subjects",
    description: "Stack every scan's regional table",
    per: perCohort,
    of: FILES.regionsOfScan.table,
    stains: ({ study }) => study.stains.map(({ stain }) => stain),
    output: FILES.allSubjects,
  },
  compare: {
    name: "compare_groups",
    description: "Test a stain's measures between two groups, in every region",
    of: FILES.regionsOfStain.table,
    output: FILES.testsOfStain,
  },
  describe: {
    name: "group_stats",
    description: "Put every stain's statistics into one table",
    per: perCohort,
    parts: ({ stains }) => stains,
    output: FILES.groupStats,
  },
  paint: {
    name: "statistic_maps",
    description: "Paint a stain's group statistics onto the atlas",
    metrics: METRICS,
    output: FILES.statisticMap,
  },
  pool: {
    name: "pool_objects",
    description: "Stack every scan's objects",
    per: perCohort,
    of: FILES.objectsOfScan,
    output: FILES.pooledObjects,
  },
  count: {
    name: "pool_counts",
    description: "Count every scan's objects of a stain in the template",
    of: ({ members }) => FILES.countsInTemplate.ofEach(members),
    output: FILES.pooledCounts,
  },
};

const PAIRS: Family = {
  per: perPairOfCohort,
  measures: PAIR_METRICS.map((metric) => ({ name: `coloc+${metric}`, column: `coloc+${metric}` })),
  compare: {
    name: "compare_pairs",
    description: "Test the colocalisation of two stains between two groups, in every region",
    of: FILES.regionsOfPair.table,
    output: FILES.testsOfPair,
  },
  describe: { name: "pair_stats", description: "Describe the statistics of colocalisation", output: FILES.statsOfPair },
  paint: {
    name: "pair_statistic_maps",
    description: "Paint the statistics of colocalisation onto the atlas",
    metrics: PAIR_METRICS,
    output: FILES.pairStatisticMap,
  },
  pool: {
    name: "pool_pairs",
    description: "Stack every scan's colocalised pairs",
    of: FILES.pairsOfScan,
    output: FILES.pooledPairs,
  },
  count: {
    name: "pool_pair_counts",
    description: "Count every scan's colocalised pairs in the template",
    of: ({ study, members }) =>
      members.flatMap(({ scan }) =>
        pairLabels(study, scan).map((pair) => FILES.pairCounts.path({ ...scan.wildcards, pair })),
      ),
    output: FILES.pooledPairCounts,
  },
};

const VESSELS: Family = {
  per: perVesselsOfCohort,
  measures: ({ stain, members }) => {
    const segmented = new Set(members.flatMap(({ scan }) => scan.segmented.map((other) => other.stain)));
    const columns = [
      ...VESSEL_METRICS.map((metric) => `${stain}+${metric}`),
      ...[...segmented].map((other) => `${other}+vesseldist`),
    ];
    return columns.map((column) => ({ name: column, column }));
  },
  stack: {
    name: "all_subjects_vessels",
    description: "Stack every scan's table of vessels",
    of: FILES.regionsOfVessels.table,
    stains: () => [],
    output: FILES.allVessels,
  },
  compare: {
    name: "compare_vessels",
    description: "Test the measures of vessels between two groups, in every region",
    of: FILES.regionsOfVessels.table,
    output: FILES.testsOfVessels,
  },
  describe: {
    name: "vessel_group_stats",
    description: "Describe the statistics of vessels",
    output: FILES.statsOfVessels,
    revision: 1,
  },
};

export const group: Stage = stage("all_group", ({ config: { template } }) => [
  ...[STAINS, PAIRS, VESSELS].flatMap(groupRules),

  perCohort({
    name: "group_heatmap",
    description: "Draw a contrast's statistics by region and measure",
    step: "group/group-heatmap",
    input: FILES.groupStats,
    output: { heatmap: FILES.groupHeatmap },
  }),

  perStainOfCohort({
    name: "group_means",
    description: "Paint a group's regional means of a stain onto the atlas",
    step: "group/group-means",
    input: ({ inGroup: { members, flags } }) => ({
      tables: FILES.regionsOfStain.table.ofEach(members),
      qualities: flags,
      dseg: FILES.atlasLabels,
    }),
    output: { maps: FILES.regionalMean.each({ metric: METRICS }) },
    params: ({ inGroup, group }) => ({ columns: METRICS, animals: inGroup.animals(group) }),
    size: SIZES.smallImages,
  }),

  perStainOfCohort({
    name: "group_images",
    description: "Average a group's maps of a stain, voxel by voxel",
    step: "group/group-images",
    input: ({ inGroup: { members, flags } }) => ({
      counts: FILES.countsInTemplate.ofEach(members),
      fractions: FILES.fieldFractionInTemplate.ofEach(members),
      coverages: FILES.coverage.ofEach(members),
      qualities: flags,
      anat: template.anat,
    }),
    output: { counts: FILES.meanCounts, fractions: FILES.meanFieldFraction },
    params: ({ inGroup, group }) => ({ animals: inGroup.animals(group) }),
    size: SIZES.smallImages,
  }),
]);
