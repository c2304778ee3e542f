import { expand, type Rule, rule, type Wildcards } from "../runner/index.js";
import { MAPPED_STATISTICS, PAIR_METRICS } from "../steps/shared/metrics.js";
import { pairLabelsOf } from "./colocalization.js";
import { TargetError } from "./errors.js";
import { FILES, fileOf } from "./files.js";
import { groupStatsParams, testParams } from "./group.js";
import { POOLED_LEVELS } from "./group-maps.js";
import { about, filesOfParts, flaggedInput } from "./group-scans.js";
import { inMemory } from "./sizes.js";
import { step } from "./step.js";
import { contrastOf, requireSettings, type Scan, type Study, segmentedScans } from "./study.js";

const MEASURES: readonly string[] = PAIR_METRICS.map((metric) => `coloc+${metric}`);

/** Every pair of stains that some scan colocalises. */
export function pairsOfStudy(study: Study): string[] {
  return [...new Set(segmentedScans(study).flatMap((scan) => pairLabelsOf(study, scan)))];
}

/** The scans that have the `pair` among the wildcards, or without one any pair. */
function scansWith(study: Study, wildcards: Wildcards): Scan[] {
  requireSettings(wildcards, study.wildcards);
  const hasPair = (scan: Scan): boolean => pairLabelsOf(study, scan).some((own) => own === (wildcards.pair ?? own));
  const scans = segmentedScans(study).filter(hasPair);
  if (scans.length > 0) return scans;
  throw new TargetError(
    `No scan has such a pair of stains. The pairs are: ${pairsOfStudy(study).join(", ") || "none"}.`,
  );
}

/** Colocalisation goes through the same steps as single stains, into files of its own. */
export function groupPairRules(study: Study): Rule[] {
  const files = (pattern: string, wildcards: Wildcards): string[] =>
    filesOfParts(pattern, scansWith(study, wildcards), wildcards);
  const compared = (wildcards: Wildcards): Scan[] =>
    scansWith(study, wildcards).filter(({ subject }) => contrastOf(study, wildcards).subjects.includes(subject));
  const mapped = { metric: PAIR_METRICS, statistic: Object.keys(MAPPED_STATISTICS) };
  return [
    rule({
      name: "pool_pairs",
      description: "Stack every scan's colocalised pairs",
      input: (wildcards) => ({
        tables: files(`${FILES.pairsOfScan}.parquet`, wildcards),
        sidecars: files(`${FILES.pairsOfScan}.json`, wildcards),
      }),
      output: { table: `${FILES.pooledPairs}.parquet`, sidecar: `${FILES.pooledPairs}.json` },
      params: (wildcards) => ({ about: about(study, scansWith(study, wildcards)) }),
      ...step("group/pool-objects", 1),
    }),
    rule({
      name: "pool_pair_counts",
      description: "Count every scan's colocalised pairs in the template",
      input: (wildcards) => ({
        counts: scansWith(study, wildcards).flatMap((scan) =>
          expand(FILES.pairCounts, { ...scan.wildcards, pair: pairLabelsOf(study, scan) }),
        ),
      }),
      output: { levels: expand(FILES.pooledPairCounts, { pooledlevel: POOLED_LEVELS }, { allowMissing: true }) },
      ...inMemory(study),
      ...step("group/pool-counts", 1),
    }),
    rule({
      name: "compare_pairs",
      description: "Test the colocalisation of two stains between two groups, in every region",
      input: (wildcards) => ({
        tables: files(`${FILES.regionsOfPair}.tsv`, wildcards),
        ...flaggedInput(study, scansWith(study, wildcards)),
      }),
      output: { table: `${FILES.testsOfPair}.tsv`, untested: `${FILES.testsOfPair}.json` },
      params: (wildcards) => ({
        measures: MEASURES.map((name) => ({ name, column: name })),
        ...testParams(study, wildcards, scansWith(study, wildcards)),
      }),
      ...step("group/compare-groups", 2),
    }),
    rule({
      name: "pair_stats",
      description: "Describe the statistics of colocalisation",
      input: (wildcards) => ({
        tables: [fileOf(`${FILES.testsOfPair}.tsv`, wildcards)],
        untested: [fileOf(`${FILES.testsOfPair}.json`, wildcards)],
        qualities: filesOfParts(FILES.registrationQuality, compared(wildcards), wildcards),
      }),
      output: { table: `${FILES.statsOfPair}.tsv`, sidecar: `${FILES.statsOfPair}.json` },
      params: (wildcards) => groupStatsParams(study, wildcards, compared(wildcards)),
      ...step("group/group-stats", 2),
    }),
    rule({
      name: "pair_statistic_maps",
      description: "Paint the statistics of colocalisation onto the atlas",
      input: { table: `${FILES.testsOfPair}.tsv`, dseg: FILES.atlasLabels },
      output: { maps: expand(FILES.pairStatisticMap, mapped, { allowMissing: true }) },
      params: { columns: MEASURES.flatMap((name) => Object.values(MAPPED_STATISTICS).map((end) => `${name}_${end}`)) },
      ...inMemory(study),
      ...step("shared/paint-regions", 1),
    }),
  ];
}
