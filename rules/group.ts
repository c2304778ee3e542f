import { columnNotes } from "../config/columns.js";
import { expand, type Rule, rule, type Wildcards } from "../runner/index.js";
import { MAPPED_STATISTICS, METRICS } from "../steps/shared/metrics.js";
import { FILES, fileOf } from "./files.js";
import { groupMapRules } from "./group-maps.js";
import { about, animalsOf, channelsOfStain, filesOfParts, flaggedInput, type Part } from "./group-scans.js";
import { inMemory } from "./sizes.js";
import { step } from "./step.js";
import { contrastOf, requireSettings, type Scan, type Study, segmentedOf, segmentedScans } from "./study.js";

const UNTESTED_OF_STAIN = FILES.statsOfStain.replace(/\.tsv$/, ".json");

/** The scans of the animals that the contrast's test uses. */
function comparedScans(study: Study, wildcards: Wildcards): Scan[] {
  const { subjects } = contrastOf(study, wildcards);
  return segmentedScans(study).filter(({ subject }) => subjects.includes(subject));
}

export function testParams(study: Study, wildcards: Wildcards, parts: readonly Part[]): Record<string, unknown> {
  const { subjects, groups, test, design } = contrastOf(study, wildcards);
  return {
    animals: animalsOf(parts, subjects),
    groups: groups.map((own) => ({ level: own.level, members: own.subjects.map((id) => subjects.indexOf(id)) })),
    test,
    design,
  };
}

export function groupStatsParams(study: Study, wildcards: Wildcards, scans: readonly Scan[]): Record<string, unknown> {
  const { column, groups, within, test, design } = contrastOf(study, wildcards);
  const { where, excludesFlagged } = study.config.statistics;
  const stratum = Object.fromEntries(within.map((own) => [own.column, own.level]));
  const contrast = { Column: column, First: groups[0].level, Second: groups[1].level, Within: stratum };
  return {
    scans: scans.map((scan) => ({ name: scan.wildcards.scan, subject: scan.subject })),
    groups,
    about: { Contrast: contrast, Test: test, Model: design?.formula, Where: where?.value },
    excludesFlagged,
    notes: columnNotes("statistics"),
  };
}

export function groupRules(study: Study): Rule[] {
  const scans = segmentedScans(study);
  return [
    rule({
      name: "all_subjects",
      description: "Stack every scan's regional table",
      input: (wildcards) => {
        requireSettings(wildcards, study.wildcards);
        return { tables: scans.map((scan) => fileOf(`${FILES.regionsOfScan}.tsv`, scan.wildcards, wildcards)) };
      },
      output: { table: `${FILES.allSubjects}.tsv`, sidecar: `${FILES.allSubjects}.json` },
      params: () => ({
        stains: study.stains.map(({ stain }) => stain),
        about: about(study, scans),
        notes: columnNotes("regions"),
      }),
      ...step("group/all-subjects", 2),
    }),
    rule({
      name: "compare_groups",
      description: "Test a stain's measures between two groups, in every region",
      input: (wildcards) => ({
        tables: filesOfParts(`${FILES.regionsOfStain}.tsv`, channelsOfStain(study, wildcards), wildcards),
        ...flaggedInput(study, channelsOfStain(study, wildcards)),
      }),
      output: { table: FILES.statsOfStain, untested: UNTESTED_OF_STAIN },
      params: (wildcards) => {
        const { stain } = segmentedOf(study, wildcards);
        const measures = METRICS.map((metric) => ({ name: `${stain}+${metric}`, column: metric }));
        return { measures, ...testParams(study, wildcards, channelsOfStain(study, wildcards)) };
      },
      ...step("group/compare-groups", 2),
    }),
    rule({
      name: "group_stats",
      description: "Put every stain's statistics into one table",
      input: (wildcards) => {
        requireSettings(wildcards, study.wildcards);
        return {
          tables: study.stains.map((channel) => fileOf(FILES.statsOfStain, wildcards, channel.wildcards)),
          untested: study.stains.map((channel) => fileOf(UNTESTED_OF_STAIN, wildcards, channel.wildcards)),
          qualities: comparedScans(study, wildcards).map((scan) => fileOf(FILES.registrationQuality, scan.wildcards)),
        };
      },
      output: { table: `${FILES.groupStats}.tsv`, sidecar: `${FILES.groupStats}.json` },
      params: (wildcards) => groupStatsParams(study, wildcards, comparedScans(study, wildcards)),
      ...step("group/group-stats", 2),
    }),
    rule({
      name: "group_heatmap",
      description: "Draw a contrast's statistics by region and measure",
      input: { table: `${FILES.groupStats}.tsv`, sidecar: `${FILES.groupStats}.json` },
      output: { heatmap: `${FILES.groupStats}.png` },
      ...step("group/group-heatmap", 1),
    }),
    rule({
      name: "statistic_maps",
      description: "Paint a stain's group statistics onto the atlas",
      input: { table: FILES.statsOfStain, dseg: FILES.atlasLabels },
      output: {
        maps: expand(
          FILES.statisticMap,
          { metric: METRICS, statistic: Object.keys(MAPPED_STATISTICS) },
          { allowMissing: true },
        ),
      },
      params: (wildcards) => {
        const { stain } = segmentedOf(study, wildcards);
        return {
          columns: METRICS.flatMap((metric) =>
            Object.values(MAPPED_STATISTICS).map((suffix) => `${stain}+${metric}_${suffix}`),
          ),
        };
      },
      ...inMemory(study),
      ...step("shared/paint-regions", 1),
    }),
    ...groupMapRules(study),
  ];
}
