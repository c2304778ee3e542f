import { existsSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { basename, join, posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { StainSettings } from "../../config/types.js";
import { readJson } from "../../imaging/io/tables/text.js";
import type { Quality } from "../../imaging/registration/quality.js";
import { listOf, shorten } from "../../imaging/report/kit/markup.js";
import {
  type CohortReport,
  cohortPage,
  type PageLink,
  type ScanEntry,
} from "../../imaging/report/pages/cohort-page.js";
import type { StepJob } from "../../runner/index.js";
import { counted, methodsSection } from "./methods-text.js";
import { digestOf, type GroupSummary, type ScanSummary } from "./report-summaries.js";

/** Paths are relative to the output folder, and the files need not exist yet. */
export interface IndexedScan {
  readonly name: string;
  readonly subject: string;
  readonly folder: string;
  readonly quality: string;
  /** Without its extension: the page and its summary share the rest. */
  readonly report: string;
  readonly stains: readonly { readonly stain: string; readonly settings: StainSettings }[];
}

export interface IndexParams {
  readonly template: string;
  readonly groupLabel: string;
  readonly scans: readonly IndexedScan[];
  /** Whether those are only some of the dataset's, picked for this run. */
  readonly isSelection: boolean;
}

export interface JobFailure {
  readonly scan?: string;
  readonly text: string;
}

/** What a page is called in the index, by its file's name. `$1` is its stain. */
const PAGE_NAMES: readonly (readonly [RegExp, string])[] = [
  [/.*_from-T2w_.*_regqc\.html$/, "MRI"],
  [/.*_regqc\.html$/, "Registration"],
  [/.*_stain-([^_]+)_n4tunereport\.html$/, "N4 settings for $1"],
  [/.*stitch[^_]*\.html$/, "Stitching"],
  [/.*_stain-([^_]+)_.*?([^_]+)\.html$/, "$2 of $1"],
  [/.*?([^_]+)\.html$/, "$1"],
];
const MOST_FAILURES_SHOWN = 3;
const MOST_FAILURE_CHARACTERS = 300;

/** The paths in a folder of the output, if it is there. */
function pathsIn(out: string, folder: string): string[] {
  if (!statSync(join(out, folder), { throwIfNoEntry: false })?.isDirectory()) return [];
  const names = readdirSync(join(out, folder)).filter((name) => !name.startsWith("."));
  return names.sort().map((name) => posix.join(folder, name));
}

/** A file that is missing, damaged or of another version counts as not made: the index has to appear regardless. */
function recordAt<Content extends { version: 1 }>(out: string, path: string): Content | undefined {
  try {
    const content = readJson(join(out, path)) as Content;
    return content.version === 1 ? content : undefined;
  } catch {
    return undefined;
  }
}

function linkTo(path: string): PageLink {
  const name = basename(path);
  const [pattern, text] = PAGE_NAMES.find(([known]) => known.test(name)) ?? ["", ""];
  return { path, text: name.replace(pattern, text) };
}

/** Every page in the scan's folders, whichever rule made it. One scan's name may be the start of another's. */
function otherPages(out: string, { name, folder, report }: IndexedScan, all: readonly IndexedScan[]): PageLink[] {
  const longer = all.filter((other) => other.name.startsWith(`${name}_`));
  const isOf = (path: string, scan: string): boolean => basename(path).startsWith(`${scan}_`);
  return pathsIn(out, folder)
    .flatMap((subfolder) => pathsIn(out, subfolder))
    .filter((path) => path.endsWith(".html") && path !== `${report}.html`)
    .filter((path) => isOf(path, name) && !longer.some((other) => isOf(path, other.name)))
    .map(linkTo);
}

function failureNotes(failures: readonly JobFailure[], scan: string | undefined): string[] {
  const texts = failures.filter((failure) => failure.scan === scan).map(({ text }) => text);
  return texts.slice(0, MOST_FAILURES_SHOWN).map((text) => shorten(text, MOST_FAILURE_CHARACTERS));
}

function statusOf(
  scan: IndexedScan,
  quality: Quality | undefined,
  summary: ScanSummary | undefined,
  failures: readonly string[],
): Pick<ScanEntry, "status" | "notes"> {
  const notes = [...(quality?.warnings ?? []), ...(summary?.stains.flatMap(({ warnings }) => warnings) ?? [])];
  if (failures.length > 0) return { status: "Failed", notes: [...failures, ...notes] };
  if (!quality) return { status: "Not run", notes: [] };
  if (quality.poor) return { status: "Poor registration", notes: ["Do not use its numbers as they are.", ...notes] };
  if (!summary) return { status: "Registered", notes };
  const [ran, wanted] = [summary, scan].map(({ stains }) =>
    JSON.parse(JSON.stringify(stains.map((own) => [own.stain, own.settings]))),
  );
  if (!isDeepStrictEqual(ran, wanted) || summary.score !== quality.score) {
    return { status: "Out of date", notes: ["Its numbers are from earlier settings. Run it again.", ...notes] };
  }
  return { status: notes.length > 0 ? "Check" : "Done", notes };
}

/** The scans that earlier runs finished, and this one was told to skip. */
function unselectedScans(out: string, selected: readonly IndexedScan[]): IndexedScan[] {
  const current = new Map(selected.flatMap(({ stains }) => stains).map(({ stain, settings }) => [stain, settings]));
  const names = new Set(selected.map(({ name }) => name));
  const subjects = pathsIn(out, ".").filter((path) => path.startsWith("sub-"));
  const folders = subjects.flatMap((subject) => [
    subject,
    ...pathsIn(out, subject).filter((path) => path.includes("/ses-")),
  ]);
  return folders.flatMap((folder) =>
    pathsIn(out, `${folder}/qc`).flatMap((path) => {
      const summary = path.endsWith("_report.json") && recordAt<ScanSummary>(out, path);
      if (!summary || names.has(summary.scan)) return [];
      const { scan: name, template } = summary;
      const quality = pathsIn(out, `${folder}/xfm`).find((own) =>
        own.endsWith(`/${name}_from-SPIM_to-${template.name}_regqc.json`),
      );
      const stains = summary.stains.map(({ stain, settings }) => ({ stain, settings: current.get(stain) ?? settings }));
      return [
        {
          name,
          subject: folder.split("/")[0],
          folder,
          quality: quality ?? "",
          report: path.replace(/\.json$/, ""),
          stains,
        },
      ];
    }),
  );
}

/** A page whose scans have been analysed anew is still listed, but no longer vouched for. */
function groupPages(out: string, scans: readonly ScanSummary[]): (PageLink & GroupSummary)[] {
  const digests = new Map(scans.map((summary) => [summary.scan, digestOf(summary)]));
  const stale = { findings: ["Out of date: scans have changed since. Run the group level again."], statistics: "" };
  return pathsIn(out, "group")
    .flatMap((folder) => pathsIn(out, folder))
    .flatMap((path) => {
      const summary = path.endsWith("report.html") && recordAt<GroupSummary>(out, path.replace(/html$/, "json"));
      if (!summary) return [];
      const isCurrent = summary.scans?.every(([scan, digest]) => (digests.get(scan) ?? digest) === digest);
      return [{ ...summary, ...(!isCurrent && stale), path, text: summary.title }];
    });
}

/** The index of whatever the output folder holds now. */
export function indexOf(out: string, params: IndexParams, failures: readonly JobFailure[] = []): string {
  const { template, groupLabel } = params;
  const others = params.isSelection ? unselectedScans(out, params.scans) : [];
  const scans = [...params.scans, ...others].sort((a, b) => (a.name < b.name ? -1 : 1));
  const summaries = scans.map(({ report }) => recordAt<ScanSummary>(out, `${report}.json`));
  const finished = summaries.filter((summary) => summary !== undefined);
  const groupReports = groupPages(out, finished);
  const current = groupReports.find(({ label }) => label === groupLabel);
  const groups = new Map(current?.groups);
  const entries = scans.map((scan, at): ScanEntry => {
    const quality = recordAt<Quality>(out, scan.quality);
    return {
      name: scan.name,
      path: [`${scan.report}.html`, `${scan.folder}/`].find((path) => existsSync(join(out, path))),
      group: groups.get(scan.subject),
      ...statusOf(scan, quality, summaries[at], failureNotes(failures, scan.name)),
      score: quality?.score,
      totals: summaries[at]?.stains ?? [],
      thumbnail: summaries[at]?.thumbnail,
      reports: otherPages(out, scan, scans),
    };
  });
  const stains = [...new Set(scans.flatMap((scan) => scan.stains.map(({ stain }) => stain)))].sort();
  const animals = new Set(scans.map(({ subject }) => subject)).size;
  const report: CohortReport = {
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
    otherReports: pathsIn(out, "qc")
      .filter((path) => /\.(html|yaml)$/.test(path))
      .map((path) =>
        path.endsWith("n4tune_config.yaml") ? { path, text: "the recommended N4 settings" } : linkTo(path),
      ),
    failures: failureNotes(failures, undefined),
    methods: methodsSection(finished, current?.statistics),
  };
  return cohortPage(report);
}

/** For when index.html itself is the target. A job runs in the output folder. */
export default async function indexPage({
  output,
  params,
}: StepJob<unknown, { page: string }, IndexParams>): Promise<void> {
  writeFileSync(output.page, indexOf(process.cwd(), params));
}
