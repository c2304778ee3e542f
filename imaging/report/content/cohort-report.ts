// Judges how each scan fared, and gathers what the index shows.
import { isDeepStrictEqual } from "node:util";
import type { Quality } from "../../registration/quality.js";
import { counted, listOf, shorten } from "../kit/markup.js";
import type { CohortReport, PageLink, ScanEntry } from "../pages/cohort-page.js";
import { methodsSection } from "./methods-text.js";
import { digestOf, type GroupSummary, type ScanSummary, type SettingsUsed } from "./summaries.js";

/** What is wanted of a scan, and what has been made of it so far. */
export interface ScanState extends Pick<ScanEntry, "name" | "path" | "reports"> {
  readonly subject: string;
  readonly stains: readonly { readonly stain: string; readonly settings: SettingsUsed }[];
  readonly quality?: Quality;
  readonly summary?: ScanSummary;
}

export interface Failure {
  readonly scan?: string;
  readonly text: string;
}

export interface CohortState {
  readonly template: string;
  /** The group page of this label gives the animals their groups. */
  readonly groupLabel: string;
  readonly scans: readonly ScanState[];
  readonly groupPages: readonly (GroupSummary & { readonly path: string })[];
  readonly otherReports: readonly PageLink[];
  readonly failures: readonly Failure[];
}

const MOST_FAILURES_SHOWN = 3;
const MOST_FAILURE_CHARACTERS = 300;

function failureNotes(failures: readonly Failure[], scan: string | undefined): string[] {
  const texts = failures.filter((failure) => failure.scan === scan).map(({ text }) => text);
  return texts.slice(0, MOST_FAILURES_SHOWN).map((text) => shorten(text, MOST_FAILURE_CHARACTERS));
}

function scanStatus(scan: ScanState, failures: readonly string[]): Pick<ScanEntry, "status" | "notes"> {
  const { quality, summary } = scan;
  const notes = [...(quality?.warnings ?? []), ...(summary?.stains.flatMap(({ warnings }) => warnings) ?? [])];
  if (failures.length > 0) return { status: "Failed", notes: [...failures, ...notes] };
  if (!quality) return { status: "Not run", notes: [] };
  if (quality.poor) return { status: "Poor registration", notes: ["Do not use its numbers as they are.", ...notes] };
  if (!summary) return { status: "Registered", notes };
  const [ran, wanted] = [summary, scan].map(({ stains }) =>
    JSON.parse(JSON.stringify(stains.map(({ stain, settings }) => [stain, settings]))),
  );
  if (!isDeepStrictEqual(ran, wanted) || summary.score !== quality.score) {
    return { status: "Out of date", notes: ["Its numbers are from earlier settings. Run it again.", ...notes] };
  }
  return { status: notes.length > 0 ? "Check" : "Done", notes };
}

/** A page whose scans have been analysed anew is still listed, but no longer vouched for. */
function groupLinks(pages: CohortState["groupPages"], scans: readonly ScanSummary[]): (PageLink & GroupSummary)[] {
  const digests = new Map(scans.map((summary) => [summary.scan, digestOf(summary)]));
  const stale = { findings: ["Out of date: scans have changed since. Run the group level again."], statistics: "" };
  return pages.map((page) => {
    const isCurrent = page.scans?.every(([scan, digest]) => (digests.get(scan) ?? digest) === digest);
    return { ...page, ...(!isCurrent && stale), text: page.title };
  });
}

export function cohortReport({
  template,
  groupLabel,
  scans,
  groupPages,
  otherReports,
  failures,
}: CohortState): CohortReport {
  const finished = scans.flatMap(({ summary }) => summary ?? []);
  const groupReports = groupLinks(groupPages, finished);
  const current = groupReports.find(({ label }) => label === groupLabel);
  const groups = new Map(current?.groups);
  const entries = scans.map(
    (scan): ScanEntry => ({
      name: scan.name,
      path: scan.path,
      group: groups.get(scan.subject),
      ...scanStatus(scan, failureNotes(failures, scan.name)),
      score: scan.quality?.score,
      totals: scan.summary?.stains ?? [],
      thumbnail: scan.summary?.thumbnail,
      reports: scan.reports,
    }),
  );
  const stains = [...new Set(scans.flatMap((scan) => scan.stains.map(({ stain }) => stain)))].sort();
  const animals = new Set(scans.map(({ subject }) => subject)).size;
  return {
    subtitle: [
      `${counted(scans.length, "scan")} of ${counted(animals, "animal")}`,
      listOf(stains),
      `template ${template}`,
    ]
      .filter(Boolean)
      .join(" · "),
    scans: entries,
    stains,
    groupReports,
    otherReports,
    failures: failureNotes(failures, undefined),
    methods: methodsSection(finished, current?.statistics),
  };
}
