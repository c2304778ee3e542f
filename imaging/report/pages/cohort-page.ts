// The index of a study, which flags the scans that are outliers by their median absolute deviation (MAD).
import { median } from "../../numeric/quantiles.js";
import { type ChartFrame, chart, finiteRange } from "../kit/chart.js";
import {
  type Column,
  escapeHtml,
  htmlFigure,
  htmlNotice,
  htmlPage,
  htmlSortableTable,
  htmlTiles,
} from "../kit/html.js";
import { formatNumber, htmlLink, listOf, shorten } from "../kit/markup.js";
import type { StainTotals } from "./subject-page.js";

export interface PageLink {
  /** The path is relative to the page that holds the link. */
  readonly path: string;
  readonly text: string;
}

/** Each status of a scan has a style for its badge. */
const STATUS_STYLES = {
  Done: "good",
  Check: "doubtful",
  "Poor registration": "bad",
  Failed: "bad",
  "Out of date": "doubtful",
  Registered: "",
  "Not run": "",
} as const;

export type Status = keyof typeof STATUS_STYLES;

export interface ScanEntry {
  readonly name: string;
  /** The path leads to the scan's page, or else to its folder. */
  readonly path?: string;
  readonly group?: string;
  readonly status: Status;
  readonly notes: readonly string[];
  readonly score?: number;
  readonly totals: readonly StainTotals[];
  /** The picture is a PNG in base64. */
  readonly thumbnail?: string;
  readonly reports: readonly PageLink[];
}

export interface CohortReport {
  readonly subtitle: string;
  readonly scans: readonly ScanEntry[];
  readonly stains: readonly string[];
  /** These reports and files belong to no single scan. */
  readonly groupReports: readonly (PageLink & { readonly findings: readonly string[] })[];
  readonly otherReports: readonly PageLink[];
  readonly failures: readonly string[];
  /** The section is HTML. */
  readonly methods: string;
}

interface Measure extends Column {
  /** The title names the measure in a sentence. */
  readonly title: string;
  readonly values: readonly number[];
  /** Each outlying scan maps to the median of those that it was compared with. */
  readonly outliers: ReadonlyMap<number, number>;
  readonly isCharted: boolean;
  readonly format: (value: number) => string;
}

type Matters = (value: number, median: number) => boolean;

/** Among fewer scans, there is no telling which is the odd one. */
const FEWEST_COMPARED = 4;
/** Iglewicz and Hoaglin allow this distance from the median, in standard deviations estimated by the MAD. */
const MOST_DEVIATIONS = 3.5;
const MAD_PER_DEVIATION = 0.6745;
const SCORE_DROP = 0.1;
const FOLD = 1.5;
const THUMBNAIL_BYTES = 6e6;
const MOST_CHARTED_POINTS = 20_000;

const differsByFold: Matters = (value, middle) => value > FOLD * middle || FOLD * value < middle;

/**
 * Finds the places of the values far from the others, each with the median. A few values can agree closely by chance,
 * so the difference must also be one that `matters`. Values that are not finite take no part.
 */
function findOutliers(values: readonly number[], matters: Matters): [at: number, middle: number][] {
  const known = values.filter(Number.isFinite);
  if (known.length < FEWEST_COMPARED) return [];
  const middle = median(known);
  const limit = (MOST_DEVIATIONS * median(known.map((value) => Math.abs(value - middle)))) / MAD_PER_DEVIATION;
  return values.flatMap((value, at) =>
    Number.isFinite(value) && Math.abs(value - middle) > limit && matters(value, middle) ? [[at, middle]] : [],
  );
}

/** Groups are expected to differ in their objects, so there a scan is held against its own group alone. */
function outliersWithin(groups: readonly unknown[], values: readonly number[], matters: Matters): Map<number, number> {
  const found = [...new Set(groups)].flatMap((group) =>
    findOutliers(
      values.map((value, at) => (groups[at] === group ? value : Number.NaN)),
      matters,
    ),
  );
  return new Map(found);
}

function cohortMeasures({ scans, stains }: CohortReport): Measure[] {
  const [together, groups] = [scans.map(() => 0), scans.map(({ group }) => group)];
  const scores = scans.map(({ score }) => score ?? Number.NaN);
  const alignment: Measure = {
    name: "Alignment",
    note: "score",
    title: "Alignment score",
    values: scores,
    outliers: outliersWithin(together, scores, (value, middle) => value < middle - SCORE_DROP),
    isCharted: true,
    format: (value) => (Number.isNaN(value) ? "n/a" : value.toFixed(2)),
  };
  const stainMeasure = (stain: string, key: "threshold" | "objects" | "density", note: string): Measure => {
    const values = scans.map(({ totals }) => totals.find((total) => total.stain === stain)?.[key] ?? Number.NaN);
    // A count also follows how much of the brain a scan holds, so the density is judged in its place.
    const outliers =
      key === "objects" ? new Map() : outliersWithin(key === "density" ? groups : together, values, differsByFold);
    const isCharted = key === "density" || (key === "threshold" && new Set(values.filter(Number.isFinite)).size > 1);
    const format = (value: number): string => formatNumber(value, key === "threshold" ? 4 : 3);
    return { name: stain, note, title: `${stain} ${key}`, values, outliers, isCharted, format };
  };
  return [
    alignment,
    ...stains.flatMap((stain) => [
      stainMeasure(stain, "threshold", "threshold"),
      stainMeasure(stain, "objects", "objects"),
      stainMeasure(stain, "density", "per mm³"),
    ]),
  ];
}

function withOutliers(scan: ScanEntry, at: number, measures: readonly Measure[]): ScanEntry {
  const notes = measures.flatMap(({ title, values, outliers, format }) => {
    const middle = outliers.get(at);
    return middle === undefined ? [] : [`Outlier: ${title} is ${format(values[at])}; the median is ${format(middle)}.`];
  });
  const status = scan.status === "Done" && notes.length > 0 ? "Check" : scan.status;
  return { ...scan, status, notes: [...scan.notes, ...notes] };
}

function scanTable(scans: readonly ScanEntry[], measures: readonly Measure[]): string {
  const hasGroups = scans.some(({ group }) => group !== undefined);
  const showsPictures = scans.reduce((bytes, { thumbnail = "" }) => bytes + thumbnail.length, 0) < THUMBNAIL_BYTES;
  const rows = scans.map(({ name, path, group, status, notes, thumbnail, reports }, at) => {
    const picture =
      showsPictures && thumbnail ? `<img alt="" src="data:image/png;base64,${escapeHtml(thumbnail)}">` : "";
    const cells = [
      `<td class="scan">${picture}${path ? htmlLink(path, name) : escapeHtml(name)}</td>`,
      hasGroups ? `<td>${escapeHtml(group ?? "")}</td>` : "",
      `<td><span class="badge ${STATUS_STYLES[status]}">${status}</span>${notes.map((note) => ` <small>${escapeHtml(note)}</small>`).join("")}</td>`,
      ...measures.map(
        ({ values, outliers, format }) =>
          `<td class="n${outliers.has(at) ? " outlier" : ""}">${format(values[at])}</td>`,
      ),
      `<td>${reports.map((report) => htmlLink(report.path, report.text)).join(", ")}</td>`,
    ];
    return `<tr>${cells.join("")}</tr>`;
  });
  const columns: Column[] = [
    { name: "Scan" },
    ...(hasGroups ? [{ name: "Group" }] : []),
    { name: "Status" },
    ...measures.map(({ name, note }) => ({ name, note, numeric: true })),
    { name: "More reports" },
  ];
  return htmlSortableTable(columns, rows, "Find a scan");
}

function measureChart({ title, note, values, outliers, format }: Measure, scans: readonly ScanEntry[]): string {
  const groups = [...new Set(scans.map(({ group }) => group))];
  const members = groups.map((group) => [...scans.keys()].filter((at) => scans[at].group === group));
  const [low, high] = finiteRange(values);
  const ticks = groups.map((group, at): [number, string] => [at, shorten(group ?? "", Math.ceil(40 / groups.length))]);
  const frame: ChartFrame = {
    description: `${title} of each scan`,
    x: { label: "", range: [-0.5, groups.length - 0.5], ticks },
    y: { label: note ?? "", range: [Math.min(0, low), note === "score" ? 1 : 1.15 * high] },
    size: [300, 200],
  };
  const picture = chart(frame, (x, y) =>
    members
      .flatMap((inGroup, group) =>
        inGroup.map((at, place) => {
          if (!Number.isFinite(values[at])) return "";
          const across = x(group + 0.6 * ((place + 0.5) / inGroup.length - 0.5));
          const tip = `<title>${escapeHtml(scans[at].name)}: ${format(values[at])}</title>`;
          return `<circle${outliers.has(at) ? ' class="flagged"' : ""} cx="${across}" cy="${y(values[at])}" r="5">${tip}</circle>`;
        }),
      )
      .join(""),
  );
  return htmlFigure(title, picture);
}

function groupSection({ groupReports }: CohortReport): string[] {
  if (groupReports.length === 0) return ["<p>The group level has not been run yet.</p>"];
  return groupReports.map(({ path, text, findings }) => {
    const items = findings.map((finding) => `<li>${escapeHtml(finding)}</li>`);
    return `<p><b>${htmlLink(path, text)}</b></p><ul>${items.join("")}</ul>`;
  });
}

/** Draws the page that shows how every scan fared, and leads to all other reports. */
export function cohortPage(report: CohortReport): string {
  const measures = cohortMeasures(report);
  const scans = report.scans.map((scan, at) => withOutliers(scan, at, measures));
  const named = (...statuses: Status[]): string[] =>
    scans.filter(({ status }) => statuses.includes(status)).map(({ name }) => name);
  const doubted = named("Check", "Poor registration", "Failed", "Out of date");
  const charted = measures
    .filter(({ isCharted, values }) => isCharted && values.filter(Number.isFinite).length > 1)
    .slice(0, Math.floor(MOST_CHARTED_POINTS / scans.length));
  const typical = ({ values, format }: Measure): string => [...new Set(finiteRange(values).map(format))].join(" to ");
  const headlines = measures.filter(
    ({ note, values }) => /score|objects/.test(note ?? "") && values.some(Number.isFinite),
  );
  const sections = [
    ...report.failures.map((failure) => htmlNotice("failure", failure)),
    htmlTiles([
      ["Scans finished", `${named("Done", "Check", "Poor registration").length} of ${scans.length}`, ""],
      ["To look at", String(doubted.length), shorten(listOf(doubted), 70) || "no fault or outlier was found"],
      ...headlines.map((measure): [string, string, string] => [measure.title, typical(measure), "across the scans"]),
    ]),
    "<h2>Groups</h2>",
    ...groupSection(report),
    "<h2>Scans</h2>",
    scanTable(scans, measures),
    `<p class="note">Every regional number rests on the registration, so open each scan's page. An outlier lies over ` +
      `3.5 robust standard deviations from the median of at least ${FEWEST_COMPARED} scans, and is ${FOLD} times larger ` +
      `or smaller (a score: ${SCORE_DROP} lower). Densities are compared within groups, where those are shown.</p>`,
    `<div class="row">${charted.map((measure) => measureChart(measure, scans)).join("\n")}</div>`,
    report.otherReports.length > 0
      ? `<p>Also: ${report.otherReports.map(({ path, text }) => htmlLink(path, text)).join(", ")}.</p>`
      : "",
    report.methods,
  ];
  return htmlPage("Cohort report", sections.join("\n"), { subtitle: report.subtitle, script: "widgets" });
}
