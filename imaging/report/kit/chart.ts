// Draws charts as SVG text, in Node and in pages alike. Their styles are in page.css.
import type { BinnedCounts } from "../../numeric/bins.js";
import { escapeHtml, formatNumber } from "./markup.js";

export interface Axis {
  readonly label: string;
  readonly range: readonly number[];
  readonly log?: boolean;
  /** The ticks default to round numbers. */
  readonly ticks?: readonly (readonly [value: number, text: string])[];
}

export interface ChartFrame {
  /** The description stands in for the chart, for those who cannot see it. */
  readonly description: string;
  readonly x: Axis;
  readonly y: Axis;
  readonly size?: readonly [width: number, height: number];
  readonly margin?: typeof MARGIN;
}

/** A scale maps a value to its place in the picture. */
export type Scale = (value: number) => number;

const MARGIN = { left: 54, right: 14, top: 16, bottom: 40 };
const MOST_TICKS = 5;
/** The labels of thresholds take turns in this many rows, so that near ones do not overlap. */
const LABEL_ROWS = 4;

export function finiteRange(values: Iterable<number>): [number, number] {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  return low <= high ? [low, high] : [0, 1];
}

/** Gives the largest of 1, 2, 5, 10, 20 … that is at most `value`. */
export function roundBelow(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((step) => step * power <= value) ?? 1);
}

function multiplesBetween(low: number, high: number, step: number): number[] {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, at) => (first + at) * step);
}

function roundValues(low: number, high: number, log: boolean | undefined): number[] {
  const decades = Math.log10(high / low);
  if (!log || decades < 0.8) return multiplesBetween(low, high, roundBelow((1.9 * (high - low)) / MOST_TICKS));
  const powers = multiplesBetween(Math.log10(low) - 1, Math.log10(high), Math.ceil(decades / MOST_TICKS));
  const steps = decades < 2 ? [1, 2, 5] : [1];
  return powers.flatMap((power) => steps.map((step) => step * 10 ** power)).filter((at) => at >= low && at <= high);
}

function tickText(value: number): string {
  const [unit, letter] = value >= 1e9 ? [1e9, "G"] : value >= 1e6 ? [1e6, "M"] : value >= 1e4 ? [1e3, "k"] : [1, ""];
  return formatNumber(value / unit, 5) + letter;
}

function layOut({ range, log, ticks }: Axis, from: number, to: number): [Scale, NonNullable<Axis["ticks"]>] {
  const low = range[0];
  const high = range[1] > low ? range[1] : low + (Math.abs(low) || 1);
  const warp: Scale = log ? Math.log : (value) => value;
  const scale: Scale = (value) => {
    const share = (warp(Math.max(low, Math.min(high, value))) - warp(low)) / (warp(high) - warp(low));
    return Math.round(10 * (from + share * (to - from))) / 10;
  };
  return [scale, ticks ?? roundValues(low, high, log).map((value) => [value, tickText(value)])];
}

export function svgText(x: number, y: number, text: string, attributes: string = ""): string {
  return `<text x="${x}" y="${y}" ${attributes}>${escapeHtml(text)}</text>`;
}

/** Draws two axes around what `draw` puts on them. */
export function chart(
  { description, x, y, size = [290, 220], margin = MARGIN }: ChartFrame,
  draw: (x: Scale, y: Scale) => string,
): string {
  const [width, height] = size;
  const [left, right, top, bottom] = [margin.left, width - margin.right, margin.top, height - margin.bottom];
  const [across, xTicks] = layOut(x, left, right);
  const [up, yTicks] = layOut(y, bottom, top);
  const parts = [
    `<path class="grid" d="${yTicks.map(([value]) => `M${left} ${up(value)}H${right}`).join("")}"/>`,
    ...yTicks.map(([value, text]) => svgText(left - 6, up(value) + 4, text, 'class="end"')),
    ...xTicks.map(([value, text]) => svgText(across(value), bottom + 17, text)),
    svgText((left + right) / 2, height - 5, x.label, 'class="label"'),
    svgText(-(top + bottom) / 2, 12, y.label, 'class="label" transform="rotate(-90)"'),
    draw(across, up),
    `<path class="axis" d="M${left} ${bottom}H${right}${xTicks.map(([value]) => `M${across(value)} ${bottom}v4`).join("")}"/>`,
  ];
  return `<svg class="chart" viewBox="0 0 ${width} ${height}" role="img" aria-label="${escapeHtml(description)}">${parts.join("")}</svg>`;
}

/** Draws a line through the points, with a gap where one is not finite. */
export function svgLine(xs: readonly number[], ys: readonly number[], x: Scale, y: Scale, style: string): string {
  const steps = ys.map((value, at) =>
    Number.isFinite(value) ? `${Number.isFinite(ys[at - 1]) ? "L" : "M"}${x(xs[at])} ${y(value)}h0` : "",
  );
  return `<path class="${style}" d="${steps.join("")}"/>`;
}

export function svgBars({ edges, counts }: BinnedCounts, x: Scale, y: Scale, style: string): string {
  if (counts.length === 0) return "";
  const steps = counts.map((count, bin) => `V${y(count)}H${x(edges[bin + 1])}`);
  return `<path class="${style}" d="M${x(edges[0])} ${y(0)}${steps.join("")}V${y(0)}Z"/>`;
}

export interface Threshold {
  readonly value: number;
  readonly label: string;
}

/**
 * Draws voxels by intensity, on a log scale so that a sparse stain shows. Each threshold gets a line, and the bars
 * above the highest are coloured.
 */
export function histogramChart(
  bins: BinnedCounts,
  thresholds: readonly Threshold[],
  { quantity = "Intensity", ...shape }: Pick<ChartFrame, "size" | "margin"> & { readonly quantity?: string },
): string {
  const { edges, counts } = bins;
  const values = thresholds.map(({ value }) => value);
  const range = finiteRange([...edges, ...values]);
  const frame: ChartFrame = {
    description: "The histogram of intensities, with the threshold",
    x: { label: quantity, range },
    y: { label: "Voxels", range: [0.5, 2 * Math.max(5, finiteRange(counts)[1])], log: true },
    ...shape,
  };
  return chart(frame, (x, y) => {
    if (thresholds.length === 0) return svgBars(bins, x, y, "bars");
    const highest = Math.max(...values);
    const above = { counts, edges: edges.map((edge) => Math.max(edge, highest)) };
    const marks = thresholds.map(({ value, label }, at) => {
      const [side, gap] = value < (range[0] + range[1]) / 2 ? ["start", 5] : ["end", -5];
      return (
        `<path d="M${x(value)} ${y(Infinity)}V${y(0)}" class="mark"/>` +
        svgText(x(value) + gap, y(Infinity) + 9 + 14 * (at % LABEL_ROWS), label, `class="label ${side}"`)
      );
    });
    return svgBars(bins, x, y, "bars") + svgBars(above, x, y, "bars positive") + marks.join("");
  });
}

/** Draws a page's histogram. A model has no threshold on intensity, and gives NaN. */
export function thresholdChart(
  bins: BinnedCounts,
  threshold: number,
  size?: ChartFrame["size"],
  quantity?: string,
): string {
  const marked = { value: threshold, label: `threshold ${formatNumber(threshold, 4)}` };
  return histogramChart(bins, Number.isNaN(threshold) ? [] : [marked], { size, quantity });
}
