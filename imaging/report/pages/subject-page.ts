// The page of one scan. Like the other files of this folder, it turns plain data into HTML.
import type { Rgb } from "../../core/colors.js";
import type { Quality } from "../../registration/quality.js";
import { finiteRange } from "../kit/chart.js";
import { type Column, escapeHtml, htmlFigure, htmlImage, htmlPage, htmlSortableTable, htmlTiles } from "../kit/html.js";
import { formatNumber, shorten } from "../kit/markup.js";
import { qualityNotices, qualityTable } from "./registration-page.js";

/** These few numbers sum up one stain of one scan. */
export interface StainTotals {
  readonly stain: string;
  readonly threshold: number;
  /** The count includes the objects outside the atlas. */
  readonly objects: number;
  /** The density is per mm³ and the field fraction in per cent, both of all regions together. */
  readonly density: number;
  readonly fieldfrac: number;
  readonly warnings: readonly string[];
}

export interface RegionColumn extends Omit<Column, "numeric"> {
  /** The keys are the regions' ids. */
  readonly values: ReadonlyMap<number, number>;
  /** The cells may also show their values as bars. */
  readonly hasBars?: boolean;
}

export interface SubjectReport {
  readonly scan: string;
  readonly subtitle: string;
  readonly home: string;
  readonly quality: Quality;
  readonly totals: readonly StainTotals[];
  readonly overview: { readonly png: Uint8Array; readonly key: readonly (readonly [stain: string, colour: Rgb])[] };
  /** These four are HTML. */
  readonly overlays: string;
  readonly stainSections: readonly string[];
  readonly tableLink: string;
  readonly methods: string;
  readonly regions: ReadonlyMap<number, string>;
  readonly columns: readonly RegionColumn[];
}

/** These keep the table within about 3 MB, and quick to sort. */
const MOST_CELLS = 60_000;
const MOST_ROWS = 4000;
const MOST_NAME_CHARACTERS = 150;

function regionTable({ regions, columns, tableLink }: SubjectReport): string {
  if (columns.length === 0) return "";
  const most = Math.min(MOST_ROWS, Math.floor(MOST_CELLS / columns.length));
  const sizeOf = (index: number): number => columns[0].values.get(index) || 0;
  const largest = new Set([...regions.keys()].sort((a, b) => sizeOf(b) - sizeOf(a)).slice(0, most));
  const tops = columns.map(({ values }) => finiteRange(values.values())[1]);
  const rows = [...regions]
    .filter(([index]) => largest.has(index))
    .map(([index, name]) => {
      const cells = columns.map(({ values, hasBars }, at) => {
        const value = values.get(index) ?? Number.NaN;
        const share = hasBars && value > 0 ? ` bar" style="--share:${Math.round((100 * value) / tops[at])}%` : "";
        return `<td class="n${share}">${formatNumber(value)}</td>`;
      });
      return `<tr><td>${escapeHtml(shorten(name, MOST_NAME_CHARACTERS))}</td>${cells.join("")}</tr>`;
    });
  const shown = rows.length < regions.size ? `These are the ${rows.length} largest of ${regions.size} regions. ` : "";
  const header = [{ name: "Region" }, ...columns.map(({ name, note }) => ({ name, note, numeric: true }))];
  return `<h2>Regions</h2>
<p>${shown}Click a heading to sort. ${tableLink} has every region and digit.</p>
${htmlSortableTable(header, rows, "Find a region")}`;
}

function overviewFigure({ overview: { png, key } }: SubjectReport): string {
  const swatches = key.map(
    ([stain, colour]) => `<span class="scale key"><i style="background:rgb(${colour})"></i>${escapeHtml(stain)}</span>`,
  );
  return htmlFigure(
    "Maximum projections",
    `${swatches.join(" ")}<div class="stack">${htmlImage(png, "Maximum projections of the stains, in colour")}</div>`,
    "Through the whole brain, on the small images: horizontal, coronal and sagittal.",
  );
}

/** Draws the page that shows whether one scan's numbers can be trusted. */
export function subjectPage(report: SubjectReport): string {
  const { scan, subtitle, home, quality, totals } = report;
  const sections = [
    ...qualityNotices({ ...quality, warnings: [...quality.warnings, ...totals.flatMap(({ warnings }) => warnings)] }),
    htmlTiles([
      ["Alignment score", quality.score.toFixed(2), quality.poor ? "failed its checks" : "passed its checks"],
      ...totals.map(({ stain, objects, threshold, density, fieldfrac }): [string, string, string] => [
        `${stain} objects`,
        formatNumber(objects),
        `${formatNumber(density)} per mm³ · ${formatNumber(fieldfrac, 2)}% of the brain` +
          (Number.isNaN(threshold) ? "" : ` · threshold ${formatNumber(threshold, 4)}`),
      ]),
    ]),
    overviewFigure(report),
    "<h2>Registration</h2>",
    qualityTable(quality),
    report.overlays,
    ...report.stainSections,
    regionTable(report),
    report.methods,
  ];
  return htmlPage(scan, sections.join("\n"), { subtitle, home, script: "widgets" });
}
