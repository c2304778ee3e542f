import type { ThresholdRecord } from "../../detection/thresholds/threshold.js";
import type { BinnedCounts } from "../../numeric/bins.js";

const WIDTH = 640;
const HEIGHT = 280;
const PLOT = { left: 56, right: WIDTH - 24, top: 26, bottom: HEIGHT - 44 };
const INK = "#3c4650";
const BARS = "#7fa3c4";
const MARK = "#c0392b";
const MAX_TICKS = 7;

function rounded(value: number): number {
  return Number(value.toPrecision(5));
}

/** Round numbers within a range. */
function ticksOver(low: number, high: number): number[] {
  const power = 10 ** Math.floor(Math.log10((high - low) / MAX_TICKS));
  const step = power * ([1, 2, 5].find((factor) => (high - low) / (factor * power) <= MAX_TICKS) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, tick) => (first + tick) * step);
}

function text(x: number, y: number, words: string | number, anchor: string = "middle", fill: string = INK): string {
  return `<text x="${rounded(x)}" y="${rounded(y)}" text-anchor="${anchor}" fill="${fill}">${words}</text>`;
}

/** The highest count at each pixel, so that the figure's size does not follow the number of bins. */
function columnsOf({ edges, counts }: BinnedCounts, across: (value: number) => number): number[] {
  const columns: number[] = Array.from({ length: PLOT.right - PLOT.left }, () => 0);
  for (const [bin, count] of counts.entries()) {
    const first = Math.min(columns.length - 1, Math.round(across(edges[bin]) - PLOT.left));
    const end = Math.max(first + 1, Math.round(across(edges[bin + 1]) - PLOT.left));
    for (let column = first; column < end; column++) columns[column] = Math.max(columns[column], count);
  }
  return columns;
}

/** An SVG of the counts on a log scale, where a sparse bright tail still shows, with a line at each threshold. */
export function histogramFigure(histogram: BinnedCounts, thresholds: readonly number[] = []): string {
  const ends = [histogram.edges[0] ?? 0, histogram.edges.at(-1) ?? 0, ...thresholds].filter(Number.isFinite);
  const low = Math.min(...ends);
  const high = Math.max(...ends) > low ? Math.max(...ends) : low + Math.max(1, Math.abs(low));
  const across = (value: number): number => PLOT.left + ((PLOT.right - PLOT.left) * (value - low)) / (high - low);
  const columns = columnsOf(histogram, across);
  const decades = Math.ceil(Math.log10(Math.max(10, ...columns)));
  // The axis starts below 1, so that a single voxel has a bar.
  const up = (count: number): number =>
    PLOT.bottom - ((PLOT.bottom - PLOT.top) * Math.max(0, Math.log10(count) + 0.5)) / (decades + 0.5);
  const steps = columns.map((count, column) =>
    count === columns[column - 1] ? "" : `H${PLOT.left + column}V${up(count).toFixed(1)}`,
  );
  const powers = Array.from({ length: decades + 1 }, (_, power) => power);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" height="${HEIGHT}" ` +
      'role="img" aria-label="Histogram of intensities" font-family="system-ui, sans-serif" font-size="12">',
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    `<path d="M${PLOT.left} ${PLOT.bottom}${steps.join("")}H${PLOT.right}V${PLOT.bottom}Z" fill="${BARS}"/>`,
    `<path d="M${PLOT.left} ${PLOT.top}V${PLOT.bottom}H${PLOT.right}" fill="none" stroke="${INK}"/>`,
    ...ticksOver(low, high).map((tick) => text(across(tick), PLOT.bottom + 16, Number(tick.toPrecision(12)))),
    ...powers.map((power) =>
      text(PLOT.left - 6, up(10 ** power) + 4, `10<tspan dy="-5" font-size="9">${power}</tspan>`, "end"),
    ),
    text((PLOT.left + PLOT.right) / 2, HEIGHT - 8, "Intensity"),
    `<g transform="rotate(-90)">${text(-(PLOT.top + PLOT.bottom) / 2, 16, "Voxels")}</g>`,
    ...thresholds
      .filter(Number.isFinite)
      .flatMap((threshold, at) => [
        `<path d="M${rounded(across(threshold))} ${PLOT.top}V${PLOT.bottom}" stroke="${MARK}" stroke-dasharray="5 3"/>`,
        text(across(threshold), PLOT.top - 4 - 11 * (at % 2), rounded(threshold), "middle", MARK),
      ]),
    "</svg>\n",
  ].join("\n");
}

/** An SVG of the histogram and the threshold. */
export function thresholdFigure({ Histogram: { Edges, Counts }, Threshold }: ThresholdRecord): string {
  return histogramFigure({ edges: Edges, counts: Counts }, [Threshold]);
}
