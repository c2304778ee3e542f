// Finds the pages and records that an output folder holds now, for the index.
import { existsSync, readdirSync, statSync } from "node:fs";
import { basename, join, posix } from "node:path";
import { readJson } from "../../imaging/io/tables/text.js";
import type { Quality } from "../../imaging/registration/quality.js";
import type { CohortState } from "../../imaging/report/content/cohort-report.js";
import type { GroupSummary, ScanSummary, SettingsUsed } from "../../imaging/report/content/summaries.js";
import type { PageLink } from "../../imaging/report/pages/cohort-page.js";

/** Paths are relative to the output folder, and the files need not exist yet. */
export interface IndexedScan {
  readonly name: string;
  readonly subject: string;
  readonly folder: string;
  readonly quality: string;
  /** The page and its summary share this path, and add their extensions. */
  readonly report: string;
  readonly stains: readonly { readonly stain: string; readonly settings: SettingsUsed }[];
}

/** A page's name in the index follows from its file's name. `$1` is its stain. */
const PAGE_NAMES: readonly (readonly [RegExp, string])[] = [
  [/.*_from-T2w_.*_regqc\.html$/, "MRI"],
  [/.*_regqc\.html$/, "Registration"],
  [/.*_stain-([^_]+)_n4tunereport\.html$/, "N4 settings for $1"],
  [/.*stitch[^_]*\.html$/, "Stitching"],
  [/.*_stain-([^_]+)_.*?([^_]+)\.html$/, "$2 of $1"],
  [/.*?([^_]+)\.html$/, "$1"],
];

/** Lists the paths in a folder of the output, if it is there. */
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

/** Finds every page in the scan's folders, whichever rule made it. One scan's name may be the start of another's. */
function otherPages(out: string, { name, folder, report }: IndexedScan, all: readonly IndexedScan[]): PageLink[] {
  const longer = all.filter((other) => other.name.startsWith(`${name}_`));
  const isOf = (path: string, scan: string): boolean => basename(path).startsWith(`${scan}_`);
  return pathsIn(out, folder)
    .flatMap((subfolder) => pathsIn(out, subfolder))
    .filter((path) => path.endsWith(".html") && path !== `${report}.html`)
    .filter((path) => isOf(path, name) && !longer.some((other) => isOf(path, other.name)))
    .map(linkTo);
}

/** Finds the scans that earlier runs finished, and this one was told to skip. */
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
      const quality = pathsIn(out, `${folder}/xfm`).find((file) =>
        file.endsWith(`/${name}_from-SPIM_to-${template.name}_regqc.json`),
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

function groupPages(out: string): CohortState["groupPages"] {
  return pathsIn(out, "group")
    .flatMap((folder) => pathsIn(out, folder))
    .flatMap((path) => {
      const summary = path.endsWith("report.html") && recordAt<GroupSummary>(out, path.replace(/html$/, "json"));
      return summary ? [{ ...summary, path }] : [];
    });
}

/** If the scans are a selection, those that earlier runs finished are added to them. */
export function readOutputFolder(
  out: string,
  selected: readonly IndexedScan[],
  isSelection: boolean,
): Pick<CohortState, "scans" | "groupPages" | "otherReports"> {
  const others = isSelection ? unselectedScans(out, selected) : [];
  const scans = [...selected, ...others].sort((a, b) => (a.name < b.name ? -1 : 1));
  return {
    scans: scans.map((scan) => ({
      ...scan,
      path: [`${scan.report}.html`, `${scan.folder}/`].find((path) => existsSync(join(out, path))),
      quality: recordAt<Quality>(out, scan.quality),
      summary: recordAt<ScanSummary>(out, `${scan.report}.json`),
      reports: otherPages(out, scan, scans),
    })),
    groupPages: groupPages(out),
    otherReports: pathsIn(out, "qc")
      .filter((path) => /\.(html|yaml)$/.test(path))
      .map((path) =>
        path.endsWith("n4tune_config.yaml") ? { path, text: "the recommended N4 settings" } : linkTo(path),
      ),
  };
}
