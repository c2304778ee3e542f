import { writeFileSync } from "node:fs";
import { readJson } from "../../imaging/io/tables/text.js";
import { OUTSIDE, readLabels } from "../../imaging/regions/labels.js";
import { listOf, shorten } from "../../imaging/report/kit/markup.js";
import type { PageLink } from "../../imaging/report/pages/cohort-page.js";
import {
  byEvidence,
  isSignificant,
  type MeasureData,
  type Results,
  SIGNIFICANT,
} from "../../imaging/report/pages/group-data.js";
import { groupPage } from "../../imaging/report/pages/group-page.js";
import type { StepJob } from "../../runner/index.js";
import { type GroupStatsSidecar, stratumOf } from "../group/group-stats.js";
import { regionalValues } from "../shared/animals.js";
import { readImage } from "../shared/images.js";
import { writeJson } from "../shared/json.js";
import { type RegionTable, readRegionTable } from "../shared/region-table.js";
import { counted, methodsSection, statisticsText } from "./methods-text.js";
import { digestOf, type GroupSummary, type ScanSummary } from "./report-summaries.js";

export interface GroupPageParams {
  readonly label: string;
  readonly atlas: string;
  /** Whose each of the scans' tables is. */
  readonly subjects: readonly string[];
  /** Those beyond the ones that the page is given. */
  readonly contrastsLeftOut: number;
  /** Paths are from the page. */
  readonly home: string;
  readonly files: readonly PageLink[];
}

type Job = StepJob<
  /** The first two are by contrast, and the next two by scan. */
  { statistics: string[]; sidecars: string[]; tables: string[]; summaries: string[]; anat: string; dseg: string },
  { page: string; summary: string },
  GroupPageParams
>;

/** The metrics that are shown, in that order, each with its name and unit. */
const SHOWN_METRICS: ReadonlyMap<string, readonly [name: string, unit: string]> = new Map([
  ["density", ["density", "per mm³"]],
  ["count", ["count", "objects"]],
  ["fieldfrac", ["field fraction", "%"]],
]);
const MOST_MEASURES = 48;
const MOST_FINDINGS = 12;
const MOST_REGIONS_NAMED = 4;

/** Each stain's measures, and then the regions' volume, which is the same for all of them. */
function measuresAmong(columns: readonly string[]): (Pick<MeasureData, "name" | "unit"> & { column: string })[] {
  const stains = [...new Set(columns.map((column) => column.slice(0, column.lastIndexOf("+"))))];
  const ofStains = stains.flatMap((stain) =>
    [...SHOWN_METRICS].map(([metric, [name, unit]]) => ({
      column: `${stain}+${metric}`,
      name: `${stain} ${name}`,
      unit,
    })),
  );
  return [
    ...ofStains.slice(0, MOST_MEASURES),
    { column: `${stains[0]}+volume`, name: "Region volume", unit: "mm³" },
  ].filter(({ column }) => columns.includes(column));
}

function resultsOf(
  table: RegionTable,
  { Groups }: GroupStatsSidecar,
  measure: string,
  ids: readonly number[],
): Results {
  const of = (suffix: string): number[] => ids.map((id) => table.column(`${measure}_${suffix}`).get(id) ?? Number.NaN);
  const [first, second] = Groups.map(({ Level }) => of(`mean_${Level}`));
  return {
    first,
    second,
    estimate: of("estimate"),
    low: of("ci_low"),
    high: of("ci_high"),
    d: of("cohensd"),
    p: of("pval"),
    q: of("pval_fdr"),
  };
}

function nameOf(sidecar: GroupStatsSidecar): string {
  const { Column, First, Second } = sidecar.Contrast;
  return `${Column}: ${First} vs ${Second}${stratumOf(sidecar)}`;
}

function findingOf(
  name: string,
  { p, q, estimate }: Results,
  levels: readonly string[],
  regions: readonly string[],
): string {
  const tested = p.filter(Number.isFinite).length;
  const hits = byEvidence(p).filter((region) => isSignificant(q[region]));
  if (tested === 0) return `${name} could not be tested in any region.`;
  if (hits.length === 0) return `${name} has q < ${SIGNIFICANT} in none of ${counted(tested, "region")}.`;
  const sides = [1, -1].flatMap((sign, side) => {
    const own = hits.filter((region) => Math.sign(estimate[region] ?? 0) === sign);
    const names = own.slice(0, MOST_REGIONS_NAMED).map((region) => shorten(regions[region], 60));
    if (own.length > names.length) names.push(`${own.length - names.length} more`);
    return own.length > 0 ? [` Higher in ${levels[side]}: ${listOf(names)}.`] : [];
  });
  return `${name} has q < ${SIGNIFICANT} in ${hits.length} of ${counted(tested, "region")}.${sides.join("")}`;
}

/** The densities alone, so that what is said does not depend on which measure came out best. */
function findingsOf(
  sidecars: readonly GroupStatsSidecar[],
  measures: readonly MeasureData[],
  regions: readonly string[],
): string[] {
  if (sidecars.length === 0)
    return ["No groups were compared. Set contrast_column, or group_stats_pairwise, to test them."];
  const all = sidecars.flatMap((sidecar, at) =>
    measures
      .filter(({ unit }) => unit === "per mm³")
      .map(({ name, results }) => {
        const subject = sidecars.length > 1 ? `${nameOf(sidecar)}: ${name}` : name;
        return findingOf(subject, results[at], [sidecar.Contrast.First, sidecar.Contrast.Second], regions);
      }),
  );
  return all.length > MOST_FINDINGS
    ? [...all.slice(0, MOST_FINDINGS), `… and ${all.length - MOST_FINDINGS} more comparisons.`]
    : all;
}

function warningsOf(sidecars: readonly GroupStatsSidecar[], contrastsLeftOut: number): string[] {
  const poor = [...new Set(sidecars.flatMap(({ PoorRegistrations }) => PoorRegistrations.Scans))];
  const fate = sidecars[0]?.PoorRegistrations.Excluded ? "Left out for" : "Included despite";
  return [
    ...(poor.length > 0 ? [`${fate} a poor registration: ${listOf(poor)}.`] : []),
    ...(contrastsLeftOut > 0
      ? [`${counted(contrastsLeftOut, "more contrast")} can be found in the tables alone.`]
      : []),
  ];
}

/** Each animal's group, as finely as the contrasts tell them apart. */
function groupsOf(sidecars: readonly GroupStatsSidecar[]): GroupSummary["groups"] {
  const levels = new Map<string, Map<string, string>>();
  for (const { Contrast, Groups } of sidecars) {
    for (const { Level, Subjects } of Groups) {
      const known = [[Contrast.Column, Level], ...Object.entries(Contrast.Within)] as [string, string][];
      for (const subject of Subjects) levels.set(subject, new Map([...(levels.get(subject) ?? []), ...known]));
    }
  }
  return [...levels].map(([subject, own]) => [subject, [...own.values()].join(", ")]);
}

export default async function drawGroupPage({ input, output, params }: Job): Promise<void> {
  const { label, atlas, subjects, home, files } = params;
  const sidecars = input.sidecars.map((path) => readJson(path) as GroupStatsSidecar);
  const summaries = input.summaries.map((path) => readJson(path) as ScanSummary);
  const used = new Set(sidecars.flatMap(({ Scans }) => Scans));
  const groups = groupsOf(sidecars);
  const names = groups.map(([subject]) => subject);
  const scansOf = names.map((name) =>
    [...subjects.keys()].filter((at) => subjects[at] === name && used.has(summaries[at].scan)),
  );
  const [tables, statistics] = [input.tables, input.statistics].map((paths) => paths.map(readRegionTable));
  const shown = measuresAmong(sidecars[0]?.Measures ?? []);
  const hasTissue = (id: number): boolean =>
    tables.some((table) =>
      shown.some(({ column }) => column.endsWith("+density") && (table.column(column).get(id) ?? -1) >= 0),
    );
  const hasTest = (id: number): boolean =>
    statistics.some((table) => shown.some(({ column }) => (table.column(`${column}_pval`).get(id) ?? -1) >= 0));
  const ids = [...tables[0].names.keys()].filter((id) => id !== OUTSIDE && (hasTissue(id) || hasTest(id)));
  const regions = ids.map((id) => tables[0].names.get(id) as string);
  const measures = shown.map(({ column, ...about }) => ({
    ...about,
    values: regionalValues(scansOf, tables, column, ids),
    results: statistics.map((table, at) => resultsOf(table, sidecars[at], column, ids)),
  }));
  const summary: GroupSummary = {
    version: 1,
    label,
    title: `Group report ${label}, atlas “${atlas}”`,
    findings: findingsOf(sidecars, measures, regions),
    statistics: statisticsText(sidecars),
    scans: summaries.map((own) => [own.scan, digestOf(own)]),
    groups,
  };
  const page = groupPage({
    title: sidecars.length === 1 ? nameOf(sidecars[0]) : "Group comparisons",
    subtitle: [
      summary.title,
      ...sidecars.slice(0, 1).map(({ Method }) => `${counted(names.length, "animal")}, by ${Method}`),
    ].join(" · "),
    home,
    ids,
    regions,
    animals: names.map((name, at) => ({ name, isFlagged: scansOf[at].some((scan) => summaries[scan].poor) })),
    contrasts: sidecars.map((sidecar) => ({
      name: nameOf(sidecar),
      groups: sidecar.Groups.map(({ Level, Subjects }) => ({
        level: Level,
        members: Subjects.map((own) => names.indexOf(own)),
      })),
    })),
    measures,
    anat: await readImage(input.anat),
    atlas: await readLabels(input.dseg),
    findings: summary.findings,
    warnings: warningsOf(sidecars, params.contrastsLeftOut),
    files,
    methods: methodsSection(
      used.size > 0 ? summaries.filter(({ scan }) => used.has(scan)) : summaries,
      summary.statistics,
    ),
  });
  writeFileSync(output.page, page);
  writeJson(output.summary, summary);
}
