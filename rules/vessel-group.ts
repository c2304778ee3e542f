import { columnNotes } from "../config/columns.js";
import { type Rule, rule, type Wildcards } from "../runner/index.js";
import { VESSEL_METRICS } from "../steps/vessels/vessel-metrics.js";
import { FILES, fileOf } from "./files.js";
import { groupStatsParams, testParams } from "./group.js";
import { about, filesOfParts, flaggedInput, type Part } from "./group-scans.js";
import { step } from "./step.js";
import { contrastOf, type Scan, type Study } from "./study.js";
import { allVesselChannels, VESSEL_FILES as OWN, vesselChannelOf } from "./vessel-files.js";

/** Every scan's channel of a vessel stain, or only those of some animals. */
function partsOf(study: Study, asked: Wildcards, subjects?: readonly string[]): (Part & { scan: Scan })[] {
  const { stain } = vesselChannelOf(study, asked).channel;
  return allVesselChannels(study)
    .filter(({ scan, channel }) => channel.stain === stain && (subjects?.includes(scan.subject) ?? true))
    .map(({ scan, wildcards }) => ({ scan, subject: scan.subject, wildcards }));
}

/** The measures of vessels go through the same steps as those of objects, into tables of their own. */
export function vesselGroupRules(study: Study): Rule[] {
  const tablesOf = (asked: Wildcards): string[] => filesOfParts(`${OWN.regions}.tsv`, partsOf(study, asked), asked);
  const scansOf = (asked: Wildcards, subjects?: readonly string[]): Scan[] =>
    partsOf(study, asked, subjects).map(({ scan }) => scan);
  const compared = (asked: Wildcards): Scan[] => scansOf(asked, contrastOf(study, asked).subjects);
  return [
    rule({
      name: "all_subjects_vessels",
      description: "Stack every scan's table of vessels",
      input: (asked) => ({ tables: tablesOf(asked) }),
      output: { table: `${OWN.allSubjects}.tsv`, sidecar: `${OWN.allSubjects}.json` },
      params: (asked) => ({ stains: [], about: about(study, scansOf(asked)), notes: columnNotes("regions") }),
      ...step("group/all-subjects", 2),
    }),
    rule({
      name: "compare_vessels",
      description: "Test the measures of vessels between two groups, in every region",
      input: (asked) => ({ tables: tablesOf(asked), ...flaggedInput(study, partsOf(study, asked)) }),
      output: { table: `${OWN.tests}.tsv`, untested: `${OWN.tests}.json` },
      params: (asked) => {
        const { stain } = vesselChannelOf(study, asked).channel;
        const others = new Set(scansOf(asked).flatMap(({ segmented }) => segmented.map((other) => other.stain)));
        const columns = [
          ...VESSEL_METRICS.map((metric) => `${stain}+${metric}`),
          ...[...others].map((other) => `${other}+vesseldist`),
        ];
        const measures = columns.map((column) => ({ name: column, column }));
        return { measures, ...testParams(study, asked, partsOf(study, asked)) };
      },
      ...step("group/compare-groups", 2),
    }),
    rule({
      name: "vessel_group_stats",
      description: "Describe the statistics of vessels",
      input: (asked) => ({
        tables: [fileOf(`${OWN.tests}.tsv`, asked)],
        untested: [fileOf(`${OWN.tests}.json`, asked)],
        qualities: compared(asked).map((scan) => fileOf(FILES.registrationQuality, scan.wildcards)),
      }),
      output: { table: `${OWN.groupStats}.tsv`, sidecar: `${OWN.groupStats}.json` },
      params: (asked) => groupStatsParams(study, asked, compared(asked)),
      ...step("group/group-stats", 3),
    }),
  ];
}
