import { type ChartFrame, chart, finiteRange, svgText } from "../kit/chart.js";
import { divergingColour } from "../kit/diverging-scale.js";
import { escapeHtml, formatNumber, shorten } from "../kit/markup.js";
import {
  byEvidence,
  type ContrastData,
  type GroupData,
  isSignificant,
  lowestP,
  type MeasureData,
  type Results,
  SIGNIFICANT,
} from "../pages/group-data.js";

/** The reader has chosen to see this. */
export interface Choice {
  readonly data: GroupData;
  readonly contrast: ContrastData;
  readonly measure: MeasureData;
  readonly results: Results;
  readonly region: number;
}

const LARGE: ChartFrame["size"] = [580, 360];
const MOST_NAMED = 8;
const HEATMAP_ROWS = 25;
const LEAST_P = 1e-300;

/** Sets names beside points, away from the middle where there is room. A name that would cover another is left out. */
function pointNames(
  points: readonly { x: number; y: number; name: string }[],
  [start, middle, end]: readonly number[],
): string {
  const taken = points.map(({ x, y }) => [x - 4, x + 4, y]);
  const texts = points.map(({ x, y, name }) => {
    const text = shorten(name, 30);
    const reach = 9 + 6.5 * text.length;
    const places = [
      { side: "start", left: x + 9, right: x + reach },
      { side: "end", left: x - reach, right: x - 9 },
    ];
    const place = (x > middle ? places : places.reverse())
      .flatMap((beside) => [0, -7, 7].map((shift) => ({ ...beside, level: y + shift })))
      .find(
        ({ left, right, level }) =>
          left > start &&
          right < end &&
          !taken.some(([from, to, line]) => Math.abs(line - level) < 12 && from < right && left < to),
      );
    if (!place) return "";
    taken.push([place.left, place.right, place.level]);
    return svgText(
      place.side === "end" ? place.right : place.left,
      place.level + 4,
      text,
      `class="label ${place.side}"`,
    );
  });
  return texts.join("");
}

/** The x axis is the fold change: d follows from t, so against p it would put every region on one curve. */
export function volcanoPlot({ data, contrast: { groups }, results, region: chosen }: Choice): string {
  const { d, p, q } = results;
  const points = byEvidence(p)
    .map((region) => ({
      region,
      effect: Math.log2((results.first[region] ?? Number.NaN) / (results.second[region] ?? Number.NaN)),
      height: -Math.log10(p[region] || LEAST_P),
    }))
    .filter(({ region, effect }) => p[region] !== null && !Number.isNaN(effect));
  const hits = points.filter(({ region }) => isSignificant(q[region]));
  const reach = 1.1 * Math.max(1, ...points.map(({ effect }) => Math.abs(effect)).filter(Number.isFinite));
  const [first, second] = groups.map(({ level }) => shorten(level, 16));
  const frame: ChartFrame = {
    description: "Volcano plot of the regions",
    x: { label: `← higher in ${second}  ·  log₂ fold change  ·  higher in ${first} →`, range: [-reach, reach] },
    y: { label: "−log₁₀ p", range: [0, 1.1 * Math.max(2, points[0]?.height ?? 0)] },
    size: LARGE,
  };
  return chart(frame, (x, y) => {
    const dots = points.toReversed().map(({ region, effect, height }) => {
      const style = !isSignificant(q[region]) ? "faint" : effect > 0 ? "higher" : "lower";
      const tip = `${data.regions[region]}: d = ${formatNumber(d[region])}, q = ${formatNumber(q[region], 2)}`;
      return `<circle data-region="${region}" class="${style}${region === chosen ? " chosen" : ""}" cx="${x(effect)}" cy="${y(height)}" r="${points.length > 100 ? 3.5 : 5.5}"><title>${escapeHtml(tip)}</title></circle>`;
    });
    // The line is at the highest p that Benjamini and Hochberg's rule lets pass.
    const limit = y(
      -Math.log10((SIGNIFICANT * Math.max(1, hits.length)) / (p.filter((value) => value !== null).length || 1)),
    );
    const named = hits
      .slice(0, MOST_NAMED)
      .map(({ region, effect, height }) => ({ x: x(effect), y: y(height), name: data.regions[region] }));
    return (
      `<path class="axis" d="M${x(0)} ${y(0)}V${y(Infinity)}"/>` +
      (hits.length > 0
        ? `<path class="mark" d="M${x(-reach)} ${limit}H${x(reach)}"/>${svgText(x(-reach) + 4, limit - 5, `q = ${SIGNIFICANT}`, 'class="start"')}`
        : "") +
      dots.join("") +
      pointNames(named, [-reach, 0, reach].map(x))
    );
  });
}

/** Plots one region, with a point for each animal, and a line at each group's mean. */
export function animalPoints({ data, contrast, measure, results, region }: Choice, isLarge: boolean): string {
  const values = measure.values[region];
  const groups = contrast.groups.map(({ members }) => members.filter((animal) => values[animal] !== null));
  const [low, high] = finiteRange(groups.flat().map((animal) => values[animal] as number));
  const ticks = contrast.groups.map(({ level }, side): [number, string] => [
    side,
    `${shorten(level, isLarge ? 28 : 10)} (n = ${groups[side].length})`,
  ]);
  const frame: ChartFrame = {
    description: `${measure.name} of each animal in ${data.regions[region]}`,
    x: {
      label: `d = ${formatNumber(results.d[region], 2)}, p = ${formatNumber(results.p[region], 2)}, q = ${formatNumber(results.q[region], 2)}`,
      range: [-0.5, 1.5],
      ticks,
    },
    y: { label: isLarge ? `${measure.name} (${measure.unit})` : measure.unit, range: [Math.min(0, low), 1.1 * high] },
    size: isLarge ? LARGE : [290, 210],
  };
  return chart(frame, (x, y) =>
    groups
      .flatMap((members, side) => {
        const mean = [results.first, results.second][side][region];
        const dots = members.map((animal, place) => {
          const { name, isFlagged } = data.animals[animal];
          const tip = `${name}: ${formatNumber(values[animal], 4)}${isFlagged ? " (poor registration)" : ""}`;
          const across = x(side + 0.4 * ((place + 0.5) / members.length - 0.5));
          return `<circle class="${isFlagged ? "flagged" : ["higher", "lower"][side]}" cx="${across}" cy="${y(values[animal] as number)}" r="${isLarge ? 6 : 4.5}"><title>${escapeHtml(tip)}</title></circle>`;
        });
        return [
          mean === null ? "" : `<path class="mean" d="M${x(side - 0.28)} ${y(mean)}H${x(side + 0.28)}"/>`,
          ...dots,
        ];
      })
      .join(""),
  );
}

/** Tabulates Cohen's d of every measure, in the regions with the most evidence in any. */
export function effectHeatmap({ data, contrast, region: chosen }: Choice): string {
  const all = data.measures.map(({ results }) => results[data.contrasts.indexOf(contrast)]);
  const rows = byEvidence(lowestP(all))
    .slice(0, HEATMAP_ROWS)
    .map((region) => {
      const cells = all.map(({ d, q }, measure) => {
        const share = (d[region] ?? 0) / data.strongest;
        const style = `background:rgb(${divergingColour(share)})${Math.abs(share) > 0.7 ? ";color:#fff" : ""}`;
        const text = d[region] === null ? "n/a" : d[region].toFixed(1) + (isSignificant(q[region]) ? " *" : "");
        return `<td data-measure="${measure}" style="${style}" title="q = ${formatNumber(q[region], 2)}">${text}</td>`;
      });
      return `<tr data-region="${region}"${region === chosen ? ' class="chosen"' : ""}><td>${escapeHtml(data.regions[region])}</td>${cells.join("")}</tr>`;
    });
  const header = data.measures.map(({ name }) => `<th class="middle">${escapeHtml(name)}</th>`);
  return `<table class="heatmap"><tr><th>Region</th>${header.join("")}</tr>${rows.join("")}</table>`;
}
