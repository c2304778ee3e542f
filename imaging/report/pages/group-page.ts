import type { Image } from "../../core/voxels.js";
import { maskAbove } from "../../filters/masks.js";
import { resampleNearest } from "../../filters/resample.js";
import type { Labels } from "../../regions/labels.js";
import { finiteRange } from "../kit/chart.js";
import { colourBar } from "../kit/diverging-scale.js";
import { escapeHtml, htmlFigure, htmlImage, htmlNotice, htmlPage, htmlSortableTable } from "../kit/html.js";
import { htmlLink, shorten } from "../kit/markup.js";
import { fillMontage, type Layout } from "../kit/montage.js";
import { inlineData } from "../kit/scripts.js";
import { montageAround, slicesPng } from "../kit/slices.js";
import type { PageLink } from "./cohort-page.js";
import { byEvidence, type GroupData, lowestP, type Results, SIGNIFICANT, type Values } from "./group-data.js";

export interface GroupReport extends Pick<GroupData, "regions" | "animals" | "contrasts" | "measures"> {
  readonly title: string;
  readonly subtitle: string;
  readonly home: string;
  /** Each of `regions` has this label in the atlas. */
  readonly ids: readonly number[];
  readonly anat: Image;
  readonly atlas: Labels;
  readonly findings: readonly string[];
  readonly warnings: readonly string[];
  readonly files: readonly PageLink[];
  /** The section is HTML. */
  readonly methods: string;
}

/** A number takes up to 13 characters, so this keeps the page under 15 MB. */
const MOST_NUMBERS = 800_000;
const MOST_REGIONS = 4000;
const NUMBERS_PER_RESULT = 8;
const STORED_DIGITS = 4;
const MOST_NAME_CHARACTERS = 150;
/** A larger d says only that the groups do not overlap. */
const STRONGEST_EFFECT = 4;
const MAPS: Layout = {
  pixels: 240,
  rows: [
    [0.15, 0.3, 0.45, 0.6, 0.8].map((depth) => ["coronal", depth]),
    [
      ["horizontal", 0.35],
      ["horizontal", 0.55],
      ["horizontal", 0.75],
      ["sagittal", 0.22],
      ["sagittal", 0.4],
    ],
  ],
};

/** Picks the places of the regions that there is room for, in the atlas's order. */
function regionsShown({ measures, animals, contrasts }: GroupReport): number[] {
  const each = measures.length * (animals.length + NUMBERS_PER_RESULT * contrasts.length);
  return byEvidence(lowestP(measures.flatMap(({ results }) => results)))
    .slice(0, Math.min(MOST_REGIONS, Math.ceil(MOST_NUMBERS / each)))
    .sort((a, b) => a - b);
}

/** Shortens the values, except for a q that would round to the limit of significance. */
function rounded(values: Values): Values {
  return values.map((value) => {
    const short = value && Number(value.toPrecision(STORED_DIGITS));
    return short === SIGNIFICANT ? value : short;
  });
}

function runLengthEncode(labels: Uint32Array, ids: readonly number[]): number[] {
  const places = new Map(ids.map((id, place) => [id, place]));
  const runs: number[] = [];
  for (let first = 0, end = 0; first < labels.length; first = end) {
    while (end < labels.length && labels[end] === labels[first]) end++;
    runs.push(places.get(labels[first]) ?? -1, end - first);
  }
  return runs;
}

function scriptData(report: GroupReport, shown: readonly number[], labels: Uint32Array): GroupData {
  const kept = <Item>(items: readonly Item[]): Item[] => shown.map((region) => items[region]);
  const measures = report.measures.map((measure) => ({
    ...measure,
    values: kept(measure.values).map(rounded),
    results: measure.results.map(
      (results) =>
        Object.fromEntries(
          Object.entries(results).map(([key, values]) => [key, rounded(kept(values))]),
        ) as unknown as Results,
    ),
  }));
  const [, largest] = finiteRange(
    measures.flatMap(({ results }) => results.flatMap(({ d }) => d.map((effect) => Math.abs(effect ?? 0)))),
  );
  return {
    regions: kept(report.regions).map((name) => shorten(name, MOST_NAME_CHARACTERS)),
    animals: report.animals,
    contrasts: report.contrasts,
    measures,
    strongest: Math.min(STRONGEST_EFFECT, Math.ceil(largest) || 1),
    runs: runLengthEncode(labels, kept(report.ids)),
  };
}

function menu(id: string, label: string, choices: readonly string[]): string {
  const options = choices.map((choice) => `<option>${escapeHtml(choice)}</option>`);
  return `<label>${label}<select id="${id}" autocomplete="off">${options.join("")}</select></label>`;
}

function resultsTable(): string {
  const columns = [
    { name: "Mean", note: "first" },
    { name: "Mean", note: "second" },
    { name: "Estimate", note: "first − second" },
    { name: "95% interval", note: "from" },
    { name: "95% interval", note: "to" },
    ...["Cohen's d", "p", "q"].map((name) => ({ name })),
  ];
  return htmlSortableTable(
    [{ name: "Region" }, ...columns.map((column) => ({ ...column, numeric: true }))],
    [],
    "Find a region",
  );
}

function comparisons(report: GroupReport): string[] {
  const brain = maskAbove(report.atlas, 0);
  const montage = montageAround(brain, MAPS);
  const labels = fillMontage(
    montage,
    new Uint32Array(montage.width * montage.height),
    (panel) => resampleNearest(report.atlas, panel).data,
  );
  const data = scriptData(report, regionsShown(report), labels);
  const scale = `${colourBar(`−${data.strongest}`, `${data.strongest}`)} <span class="note direction"></span>`;
  const template = htmlImage(slicesPng(report.anat, { around: brain, layout: MAPS }), "The template");
  const left = report.regions.length - data.regions.length;
  return [
    left > 0
      ? htmlNotice(
          "warning",
          `To stay small, this page leaves out the ${left} regions with the highest p. The tables have them.`,
        )
      : "",
    '<noscript><p class="warning">The figures need JavaScript.</p></noscript><section><div class="controls">',
    menu(
      "contrast",
      "Contrast",
      data.contrasts.map(({ name }) => name),
    ),
    menu(
      "measure",
      "Measure",
      data.measures.map(({ name }) => name),
    ),
    menu("region", "Region", data.regions),
    '</div><div class="row wide">',
    htmlFigure(
      "Volcano plot",
      '<div id="volcano"></div>',
      "A point for each region; at the edge, one mean is 0. Click one to see its animals.",
    ),
    htmlFigure(
      "Region",
      '<div id="points"></div>',
      "A point for each animal, and the groups' means. Orange marks a poor registration.",
    ),
    "</div>",
    htmlFigure(
      "Effect maps: Cohen's d on the template",
      `${scale}<div class="stack">${template}<canvas id="map" width="${montage.width}" height="${montage.height}"></canvas></div>`,
      `Regions with q < ${SIGNIFICANT} are solid and the others faint; the chosen one has a yellow outline. Coronal slices from back to front, then horizontal and sagittal ones. The animal's right is on the right.`,
    ),
    htmlFigure(
      "Heatmap: Cohen's d of every measure",
      `${scale}<div id="heatmap" class="scroll"></div>`,
      `The regions with the lowest p in any measure. A star marks q < ${SIGNIFICANT}.`,
    ),
    '<h2>Points per animal</h2><p class="note">The regions with the lowest p. Choose any other above.</p>',
    '<div id="gallery" class="row few"></div>',
    `<h2>Every region</h2><div id="table">${resultsTable()}</div></section>`,
    inlineData(data),
  ];
}

/** Draws the page of every contrast in one atlas. */
export function groupPage(report: GroupReport): string {
  const { title, subtitle, home, findings, warnings, files, methods } = report;
  const hasResults = [report.contrasts, report.measures, report.regions].every(({ length }) => length > 0);
  const sections = [
    ...warnings.map((warning) => htmlNotice("warning", warning)),
    `<ul>${findings.map((finding) => `<li>${escapeHtml(finding)}</li>`).join("")}</ul>`,
    ...(hasResults ? comparisons(report) : []),
    `<h2>Files</h2><ul>${files.map(({ path, text }) => `<li>${htmlLink(path, text)}</li>`).join("")}</ul>`,
    methods,
  ];
  return htmlPage(title, sections.join("\n"), { subtitle, home, script: hasResults ? "group" : undefined });
}
