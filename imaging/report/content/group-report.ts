// Gathers what a group's page shows and says, and the summary that is stored beside it.
import { OUTSIDE } from "../../regions/labels.js";
import type { RegionTable } from "../../regions/region-table.js";
import { regionalValues } from "../../statistics/animal-values.js";
import { counted, listOf, shorten } from "../kit/markup.js";
import { byEvidence, isSignificant, type MeasureData, type Results, SIGNIFICANT } from "../pages/group-data.js";
import type { GroupReport } from "../pages/group-page.js";
import { methodsSection, statisticsText } from "./methods-text.js";
import { type ContrastRecord, digestOf, type GroupSummary, type ScanSummary } from "./summaries.js";

export interface TestedContrast extends ContrastRecord {
  readonly name: string;
  readonly statistics: RegionTable;
}

export interface GroupResults extends Pick<GroupReport, "home" | "files" | "anat" | "atlas"> {
  readonly label: string;
  readonly atlasName: string;
  readonly contrasts: readonly TestedContrast[];
  /** This many more contrasts were tested, but are not shown. */
  readonly contrastsLeftOut: number;
  readonly scans: readonly { readonly subject: string; readonly table: RegionTable; readonly summary: ScanSummary }[];
}

/** These metrics are shown, in this order, each with its name and unit. */
const SHOWN_METRICS: ReadonlyMap<string, readonly [name: string, unit: string]> = new Map([
  ["density", ["density", "per mm³"]],
  ["count", ["count", "objects"]],
  ["fieldfrac", ["field fraction", "%"]],
]);
const MOST_MEASURES = 48;
const MOST_FINDINGS = 12;
const MOST_REGIONS_NAMED = 4;

/** Lists each stain's measures, and then the regions' volume, which is the same for all of them. */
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

function measureResults({ statistics, Groups }: TestedContrast, measure: string, ids: readonly number[]): Results {
  const valuesIn = (suffix: string): number[] =>
    ids.map((id) => statistics.column(`${measure}_${suffix}`).get(id) ?? Number.NaN);
  const [first, second] = Groups.map(({ Level }) => valuesIn(`mean_${Level}`));
  return {
    first,
    second,
    estimate: valuesIn("estimate"),
    low: valuesIn("ci_low"),
    high: valuesIn("ci_high"),
    d: valuesIn("cohensd"),
    p: valuesIn("pval"),
    q: valuesIn("pval_fdr"),
  };
}

function findingText(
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
    const higher = hits.filter((region) => Math.sign(estimate[region] ?? 0) === sign);
    const names = higher.slice(0, MOST_REGIONS_NAMED).map((region) => shorten(regions[region], 60));
    if (higher.length > names.length) names.push(`${higher.length - names.length} more`);
    return higher.length > 0 ? [` Higher in ${levels[side]}: ${listOf(names)}.`] : [];
  });
  return `${name} has q < ${SIGNIFICANT} in ${hits.length} of ${counted(tested, "region")}.${sides.join("")}`;
}

/** The findings cover the densities alone, so that what is said does not depend on which measure came out best. */
function densityFindings(
  contrasts: readonly TestedContrast[],
  measures: readonly MeasureData[],
  regions: readonly string[],
): string[] {
  if (contrasts.length === 0)
    return ["No groups were compared. Set contrast_column, or group_stats_pairwise, to test them."];
  const all = contrasts.flatMap((contrast, at) =>
    measures
      .filter(({ unit }) => unit === "per mm³")
      .map(({ name, results }) => {
        const subject = contrasts.length > 1 ? `${contrast.name}: ${name}` : name;
        return findingText(subject, results[at], [contrast.Contrast.First, contrast.Contrast.Second], regions);
      }),
  );
  return all.length > MOST_FINDINGS
    ? [...all.slice(0, MOST_FINDINGS), `… and ${all.length - MOST_FINDINGS} more comparisons.`]
    : all;
}

function groupWarnings(contrasts: readonly TestedContrast[], contrastsLeftOut: number): string[] {
  const poor = [...new Set(contrasts.flatMap(({ PoorRegistrations }) => PoorRegistrations.Scans))];
  const fate = contrasts[0]?.PoorRegistrations.Excluded ? "Left out for" : "Included despite";
  return [
    ...(poor.length > 0 ? [`${fate} a poor registration: ${listOf(poor)}.`] : []),
    ...(contrastsLeftOut > 0
      ? [`${counted(contrastsLeftOut, "more contrast")} can be found in the tables alone.`]
      : []),
  ];
}

/** Names each animal's group, as finely as the contrasts tell them apart. */
function animalGroups(contrasts: readonly TestedContrast[]): GroupSummary["groups"] {
  const levels = new Map<string, Map<string, string>>();
  for (const { Contrast, Groups } of contrasts) {
    for (const { Level, Subjects } of Groups) {
      const known = [[Contrast.Column, Level], ...Object.entries(Contrast.Within)] as [string, string][];
      for (const subject of Subjects) levels.set(subject, new Map([...(levels.get(subject) ?? []), ...known]));
    }
  }
  return [...levels].map(([subject, byColumn]) => [subject, [...byColumn.values()].join(", ")]);
}

export function groupReport(results: GroupResults): { report: GroupReport; summary: GroupSummary } {
  const { label, atlasName, contrasts, scans, home, files, anat, atlas } = results;
  const summaries = scans.map(({ summary }) => summary);
  const tables = scans.map(({ table }) => table);
  const used = new Set(contrasts.flatMap(({ Scans }) => Scans));
  const groups = animalGroups(contrasts);
  const names = groups.map(([subject]) => subject);
  const scansOf = names.map((name) =>
    [...scans.keys()].filter((at) => scans[at].subject === name && used.has(summaries[at].scan)),
  );
  const shown = measuresAmong(contrasts[0]?.Measures ?? []);
  const hasTissue = (id: number): boolean =>
    tables.some((table) =>
      shown.some(({ column }) => column.endsWith("+density") && (table.column(column).get(id) ?? -1) >= 0),
    );
  const hasTest = (id: number): boolean =>
    contrasts.some(({ statistics }) =>
      shown.some(({ column }) => (statistics.column(`${column}_pval`).get(id) ?? -1) >= 0),
    );
  const ids = [...tables[0].names.keys()].filter((id) => id !== OUTSIDE && (hasTissue(id) || hasTest(id)));
  const regions = ids.map((id) => tables[0].names.get(id) as string);
  const measures = shown.map(({ column, ...about }) => ({
    ...about,
    values: regionalValues(scansOf, tables, column, ids),
    results: contrasts.map((contrast) => measureResults(contrast, column, ids)),
  }));
  const summary: GroupSummary = {
    version: 1,
    label,
    title: `Group report ${label}, atlas “${atlasName}”`,
    findings: densityFindings(contrasts, measures, regions),
    statistics: statisticsText(contrasts),
    scans: summaries.map((scan) => [scan.scan, digestOf(scan)]),
    groups,
  };
  const report: GroupReport = {
    title: contrasts.length === 1 ? contrasts[0].name : "Group comparisons",
    subtitle: [
      summary.title,
      ...contrasts.slice(0, 1).map(({ Method }) => `${counted(names.length, "animal")}, by ${Method}`),
    ].join(" · "),
    home,
    ids,
    regions,
    animals: names.map((name, at) => ({ name, isFlagged: scansOf[at].some((scan) => summaries[scan].poor) })),
    contrasts: contrasts.map((contrast) => ({
      name: contrast.name,
      groups: contrast.Groups.map(({ Level, Subjects }) => ({
        level: Level,
        members: Subjects.map((subject) => names.indexOf(subject)),
      })),
    })),
    measures,
    anat,
    atlas,
    findings: summary.findings,
    warnings: groupWarnings(contrasts, results.contrastsLeftOut),
    files,
    methods: methodsSection(
      used.size > 0 ? summaries.filter(({ scan }) => used.has(scan)) : summaries,
      summary.statistics,
    ),
  };
  return { report, summary };
}
