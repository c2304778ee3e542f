import type { ThresholdRecord } from "../../detection/thresholds/threshold.js";
import type { BinnedCounts } from "../../numeric/bins.js";
import { finiteRange, histogramChart } from "./chart.js";

const [WIDTH, HEIGHT] = [640, 280];
const MARGIN = { left: 56, right: 24, top: 26, bottom: 44 };
/** A file has no page.css around it, and drawing programs know no CSS variables, so it carries these rules. */
const STYLES = [
  "text{font:12px system-ui,sans-serif;fill:#5a6675;text-anchor:middle}",
  ".label{fill:#1b2430}",
  ".start{text-anchor:start}",
  ".end{text-anchor:end}",
  "path{fill:none}",
  ".grid{stroke:#e9edf1}",
  ".axis{stroke:#8a95a3}",
  ".mark{stroke:#1b2430;stroke-dasharray:4 3}",
  ".bars{fill:#b4bfcc}",
  ".positive{fill:#e07b12}",
];

/** Joins the bins that start in one column of pixels, at their highest count, so that the file stays small. */
function peakPerColumn({ edges, counts }: BinnedCounts): BinnedCounts {
  const [low, high] = finiteRange(edges);
  const column = (edge: number): number => Math.floor((WIDTH * (edge - low)) / (high - low));
  const joined = { edges: edges.slice(0, 1), counts: [] as number[] };
  let peak = 0;
  for (const [bin, count] of counts.entries()) {
    peak = Math.max(peak, count);
    if (bin < counts.length - 1 && column(edges[bin + 1]) === column(edges[bin])) continue;
    joined.edges.push(edges[bin + 1]);
    joined.counts.push(peak);
    peak = 0;
  }
  return joined;
}

/** An SVG of the counts on a log scale, where a sparse bright tail still shows, with a line at each threshold. */
export function histogramFigure(histogram: BinnedCounts, thresholds: readonly number[] = []): string {
  const marks = thresholds
    .filter(Number.isFinite)
    .map((value) => ({ value, label: `${Number(value.toPrecision(5))}` }));
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${HEIGHT}" width="${WIDTH}" height="${HEIGHT}">`,
    `<style>${STYLES.map((rule) => `.chart ${rule}`).join("")}</style>`,
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    histogramChart(peakPerColumn(histogram), marks, { size: [WIDTH, HEIGHT], margin: MARGIN }),
    "</svg>\n",
  ].join("\n");
}

/** Draws a threshold's record as an SVG file. */
export function thresholdFigure({ Histogram: { Edges, Counts }, Threshold }: ThresholdRecord): string {
  return histogramFigure({ edges: Edges, counts: Counts }, [Threshold]);
}
