// Draws a table of statistics as a PNG heatmap, by region and measure.
import type { Rgb } from "../../core/colors.js";
import { divergingColour } from "../kit/diverging-scale.js";
import { Canvas, LINE_HEIGHT, textWidth, truncate } from "./canvas.js";

/** Both are NaN where there is no test. */
export interface HeatmapCell {
  readonly t: number;
  readonly q: number;
}

export interface HeatmapRow {
  readonly name: string;
  readonly cells: readonly HeatmapCell[];
}

export interface Heatmap {
  readonly titles: readonly string[];
  /** These name the first group and the second. */
  readonly groups: readonly string[];
  /** The statistic is named by its letter. */
  readonly statistic: string;
  /** A measure is named as in `Abeta+count`. */
  readonly measures: readonly string[];
  readonly rows: readonly HeatmapRow[];
}

const MAX_ROWS = 80;
const MAX_COLUMNS = 60;
const MAX_NAME_WIDTH = 640;
const MAX_TITLE_WIDTH = 2400;
const MAX_GROUP_WIDTH = 300;
const [MARGIN, GAP, CELL_WIDTH, CELL_HEIGHT, BAR_WIDTH] = [24, 12, 124, 32, 300];
const STARS = [0.05, 0.01, 0.001];
const LEGEND = "Benjamini-Hochberg q: * < 0.05   ** < 0.01   *** < 0.001   Grey: no test";
const [BLACK, WHITE, GREY, FADED]: readonly Rgb[] = [
  [28, 28, 28],
  [255, 255, 255],
  [221, 221, 221],
  [96, 96, 96],
];

function signed(value: number): string {
  return value.toFixed(Math.abs(value) < 100 ? 1 : 0).replace("-", "−");
}

/** Picks the regions with the lowest q, in the atlas's order. Those without a test are left out, unless all are so. */
function shownRows(rows: readonly HeatmapRow[]): HeatmapRow[] {
  const lowest = ({ cells }: HeatmapRow): number => Math.min(...cells.map(({ q }) => (Number.isNaN(q) ? 2 : q)));
  const tested = rows.filter((row) => lowest(row) <= 1).sort((a, b) => lowest(a) - lowest(b));
  const shown = new Set((tested.length > 0 ? tested : rows).slice(0, MAX_ROWS));
  return rows.filter((row) => shown.has(row));
}

function drawCell(canvas: Canvas, { t, q }: HeatmapCell, x: number, y: number, limit: number): void {
  canvas.fill(x, y, CELL_WIDTH - 2, CELL_HEIGHT - 2, Number.isNaN(t) ? GREY : divergingColour(t / limit));
  if (Number.isNaN(t)) return;
  const text = signed(t) + "*".repeat(STARS.filter((level) => q < level).length);
  canvas.write(text, x + CELL_WIDTH / 2, y + 2, Math.abs(t) > 0.8 * limit ? WHITE : BLACK, 0.5);
}

export function heatmapPng({ titles, groups, statistic, measures, rows: all }: Heatmap): Uint8Array {
  const columns = measures.slice(0, MAX_COLUMNS);
  const rows = shownRows(all.map(({ name, cells }) => ({ name, cells: cells.slice(0, MAX_COLUMNS) })));
  const sizes = rows.flatMap(({ cells }) => cells.map(({ t }) => Math.abs(t) || 0));
  const limit = Math.min(10, Math.max(3, Math.ceil(Math.max(0, ...sizes))));
  const names = rows.map(({ name }) => truncate(name, MAX_NAME_WIDTH));
  const [above, below] = groups.map((group) => `Higher in ${truncate(group, MAX_GROUP_WIDTH)}`);
  const notes = [
    ...titles.map((title) => truncate(title, MAX_TITLE_WIDTH)),
    ...(rows.length < all.length ? [`Shown: ${rows.length} of ${all.length} regions, those with the lowest q`] : []),
    ...(columns.length < measures.length ? [`Shown: the first ${columns.length} of ${measures.length} measures`] : []),
  ];
  const left = MARGIN + Math.max(0, ...names.map(textWidth)) + GAP;
  const top = MARGIN + (notes.length + 2) * LINE_HEIGHT + GAP;
  const bottom = top + rows.length * CELL_HEIGHT + MARGIN;
  const barLeft = MARGIN + textWidth(below) + GAP;
  const ends = [left + columns.length * CELL_WIDTH, barLeft + BAR_WIDTH + GAP + textWidth(above)];
  const width = Math.max(...ends, ...[...notes, LEGEND].map((text) => MARGIN + textWidth(text))) + MARGIN;
  const canvas = new Canvas(width, bottom + 3 * LINE_HEIGHT + GAP + MARGIN);

  for (const [line, note] of notes.entries())
    canvas.write(note, MARGIN, MARGIN + line * LINE_HEIGHT, line ? FADED : BLACK);
  for (const [column, measure] of columns.entries()) {
    const plus = measure.lastIndexOf("+");
    for (const [line, text] of [measure.slice(0, plus), measure.slice(plus + 1)].entries()) {
      const x = left + (column + 0.5) * CELL_WIDTH;
      canvas.write(truncate(text, CELL_WIDTH - 4), x, top + (line - 2) * LINE_HEIGHT, BLACK, 0.5);
    }
  }
  for (const [row, { cells }] of rows.entries()) {
    const y = top + row * CELL_HEIGHT;
    canvas.write(names[row], left - GAP, y + 2, BLACK, 1);
    for (const [column, cell] of cells.entries()) drawCell(canvas, cell, left + column * CELL_WIDTH, y, limit);
  }
  for (let x = 0; x < BAR_WIDTH; x++)
    canvas.fill(barLeft + x, bottom, 1, LINE_HEIGHT, divergingColour((2 * x) / BAR_WIDTH - 1));
  canvas.write(below, MARGIN, bottom, BLACK);
  canvas.write(above, barLeft + BAR_WIDTH + GAP, bottom, BLACK);
  for (const [tick, text] of [`−${limit}`, statistic, `${limit}`].entries()) {
    canvas.write(text, barLeft + (tick * BAR_WIDTH) / 2, bottom + LINE_HEIGHT, BLACK, tick / 2);
  }
  canvas.write(LEGEND, MARGIN, bottom + 2 * LINE_HEIGHT + GAP, FADED);
  return canvas.png();
}
