import { expand, type Rule, rule, type Wildcards } from "../runner/index.js";
import { METRICS } from "../steps/shared/metrics.js";
import type { Group } from "./cohort.js";
import { FILES, fileOf } from "./files.js";
import { about, animalsOf, channelsOfStain, filesOfParts, flaggedInput, type Part } from "./group-scans.js";
import { inMemory } from "./sizes.js";
import { step } from "./step.js";
import { pick, requireSettings, type Study, segmentedScans } from "./study.js";

/** The template's own grid, and three that are each twice as coarse. */
export const POOLED_LEVELS: readonly string[] = ["0", "1", "2", "3"];

export function groupsOf({ cohort }: Study): Group[] {
  return cohort().contrasts.flatMap(({ groups }) => groups);
}

export function groupMapRules(study: Study): Rule[] {
  const scans = segmentedScans(study);
  const membersOf = ({ group }: Wildcards): readonly string[] =>
    pick(groupsOf(study), ({ label }) => label, group, "group").subjects;
  const partsOf = (wildcards: Wildcards): Part[] => channelsOfStain(study, wildcards, membersOf(wildcards));
  return [
    rule({
      name: "group_means",
      description: "Paint a group's regional means of a stain onto the atlas",
      input: (wildcards) => ({
        tables: filesOfParts(`${FILES.regionsOfStain}.tsv`, partsOf(wildcards), wildcards),
        ...flaggedInput(study, partsOf(wildcards)),
        dseg: fileOf(FILES.atlasLabels, wildcards),
      }),
      output: { maps: expand(FILES.regionalMean, { metric: METRICS }, { allowMissing: true }) },
      params: (wildcards) => ({ columns: METRICS, animals: animalsOf(partsOf(wildcards), membersOf(wildcards)) }),
      ...inMemory(study),
      ...step("group/group-means", 1),
    }),
    rule({
      name: "group_images",
      description: "Average a group's maps of a stain, voxel by voxel",
      input: (wildcards) => ({
        counts: filesOfParts(FILES.countsInTemplate, partsOf(wildcards), wildcards),
        fractions: filesOfParts(FILES.fieldFractionInTemplate, partsOf(wildcards), wildcards),
        coverages: filesOfParts(FILES.coverage, partsOf(wildcards), wildcards),
        ...flaggedInput(study, partsOf(wildcards)),
        anat: study.config.template.anat,
      }),
      output: { counts: FILES.meanCounts, fractions: FILES.meanFieldFraction },
      params: (wildcards) => ({ animals: animalsOf(partsOf(wildcards), membersOf(wildcards)) }),
      ...inMemory(study),
      ...step("group/group-images", 1),
    }),
    rule({
      name: "pool_counts",
      description: "Count every scan's objects of a stain in the template",
      input: (wildcards) => ({
        counts: filesOfParts(FILES.countsInTemplate, channelsOfStain(study, wildcards), wildcards),
      }),
      output: { levels: expand(FILES.pooledCounts, { pooledlevel: POOLED_LEVELS }, { allowMissing: true }) },
      ...inMemory(study),
      ...step("group/pool-counts", 1),
    }),
    rule({
      name: "pool_objects",
      description: "Stack every scan's objects",
      input: (wildcards) => {
        requireSettings(wildcards, study.wildcards);
        const files = (extension: string): string[] =>
          scans.map((scan) => fileOf(`${FILES.objectsOfScan}.${extension}`, scan.wildcards, wildcards));
        return { tables: files("parquet"), sidecars: files("json") };
      },
      output: { table: `${FILES.pooledObjects}.parquet`, sidecar: `${FILES.pooledObjects}.json` },
      params: () => ({ about: about(study, scans) }),
      ...step("group/pool-objects", 1),
    }),
  ];
}
