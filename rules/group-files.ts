import { expand, type Wildcards } from "../runner/index.js";
import { MAPPED_STATISTICS, METRICS, PAIR_METRICS } from "../steps/shared/metrics.js";
import { FILES } from "./files.js";
import { groupsOf, POOLED_LEVELS } from "./group-maps.js";
import { pairsOfStudy } from "./group-pairs.js";
import type { Study } from "./study.js";

/** Everything that the group level makes, but for its pages. */
export function statisticsFiles(study: Study): string[] {
  const each = {
    atlas: study.config.template.atlases.map(({ name }) => name),
    contrast: study.cohort().contrasts.map(({ label }) => label),
    group: [...new Set(groupsOf(study).map(({ label }) => label))],
    metric: METRICS,
    statistic: Object.keys(MAPPED_STATISTICS),
    pooledlevel: POOLED_LEVELS,
  };
  const filesOf = (patterns: readonly string[], { wildcards }: { wildcards: Wildcards }, own: object = {}): string[] =>
    patterns.flatMap((pattern) => expand(pattern, { ...each, ...own, ...wildcards }));
  const tables = [
    ...[`${FILES.allSubjects}.tsv`, `${FILES.allSubjects}.json`],
    ...[`${FILES.pooledObjects}.parquet`, `${FILES.pooledObjects}.json`],
    ...[`${FILES.groupStats}.tsv`, `${FILES.groupStats}.json`, `${FILES.groupStats}.png`],
  ];
  const maps = [FILES.pooledCounts, FILES.statisticMap, FILES.regionalMean, FILES.meanCounts, FILES.meanFieldFraction];
  const pair = pairsOfStudy(study);
  const ofPairs = [
    ...[`${FILES.pooledPairs}.parquet`, `${FILES.pooledPairs}.json`, FILES.pooledPairCounts],
    ...[`${FILES.statsOfPair}.tsv`, `${FILES.statsOfPair}.json`, FILES.pairStatisticMap],
  ];
  const files = [
    ...filesOf(tables, study),
    ...study.stains.flatMap((channel) => filesOf(maps, channel)),
    ...(pair.length > 0 ? filesOf(ofPairs, study, { pair, metric: PAIR_METRICS }) : []),
  ];
  return [...new Set(files)];
}
