import type { Animals } from "../imaging/statistics/animal-values.js";
import type { Wildcards } from "../runner/index.js";
import type { About } from "../steps/group/all-subjects.js";
import { FILES, fileOf } from "./files.js";
import { type Scan, type Study, segmentedOf, segmentedScans } from "./study.js";

const ENTITY_COLUMNS = { ses: "session_id", sample: "sample_id", acq: "acquisition", run: "run" };

/** Whose each scan is: the animal and its row of participants.tsv, then what tells its scans apart. */
export function about({ cohort }: Study, scans: readonly Scan[]): About {
  const { columns, rows } = cohort();
  const entities = Object.entries(ENTITY_COLUMNS).filter(
    ([key, column]) => !columns.includes(column) && new Set(scans.map((scan) => scan.entities.get(key))).size > 1,
  );
  return {
    columns: ["participant_id", ...columns, ...entities.map(([, column]) => column)],
    rows: scans.map((scan) => [
      scan.subject,
      ...(rows.get(scan.subject) ?? columns.map(() => "")),
      ...entities.map(([key]) => (scan.entities.has(key) ? `${key}-${scan.entities.get(key)}` : "")),
    ]),
  };
}

/** One scan's share of a job across scans. */
export interface Part {
  readonly subject: string;
  readonly wildcards: Wildcards;
}

/** Every scan's channel of the stain, or only those of some animals. */
export function channelsOfStain(study: Study, wildcards: Wildcards, subjects?: readonly string[]): Part[] {
  const { stain, wildcards: chosen } = segmentedOf(study, wildcards);
  return segmentedScans(study)
    .filter(({ subject }) => subjects?.includes(subject) ?? true)
    .flatMap(({ subject, segmented }) =>
      segmented
        .filter((channel) => channel.stain === stain && channel.wildcards.desc === chosen.desc)
        .map((channel) => ({ subject, wildcards: channel.wildcards })),
    );
}

export function filesOfParts(pattern: string, parts: readonly Part[], wildcards: Wildcards): string[] {
  return parts.map((part) => fileOf(pattern, wildcards, part.wildcards));
}

export function animalsOf(parts: readonly Part[], subjects: readonly string[]): Animals {
  return subjects.map((subject) => [...parts.keys()].filter((at) => parts[at].subject === subject));
}

/** Only a job that leaves flagged scans out depends on which those are. */
export function flaggedInput({ config }: Study, parts: readonly Part[]): { qualities?: string[] } {
  return config.statistics.excludesFlagged ? { qualities: filesOfParts(FILES.registrationQuality, parts, {}) } : {};
}
