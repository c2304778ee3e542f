// Gathers what a scan's page shows, and the summary that is stored beside it.
import { channelColor, type Rgb } from "../../core/colors.js";
import type { Vec3 } from "../../core/geometry/affine.js";
import type { MaskedImage } from "../../filters/masks.js";
import type { RegionTable } from "../../regions/region-table.js";
import type { Quality } from "../../registration/quality.js";
import { htmlLink } from "../kit/markup.js";
import { type Layout, threeViews } from "../kit/montage.js";
import { overviewPng, type Projection, projectBrain } from "../kit/overview.js";
import { stainSection } from "../pages/stain-section.js";
import type { RegionColumn, SubjectReport } from "../pages/subject-page.js";
import { methodsSection } from "./methods-text.js";
import { type ScanContext, type StainResults, stainReport } from "./stain-report.js";
import type { ScanSummary } from "./summaries.js";

/** The page keeps this of a stain, so that only one stain's images are in memory at a time. */
export interface DrawnStain {
  readonly totals: ScanSummary["stains"][number];
  readonly table: RegionTable;
  readonly projection: Projection;
  readonly section: string;
}

export interface ScanResults
  extends Pick<ScanSummary, "software" | "level" | "template" | "stitching" | "registeredStain"> {
  readonly name: string;
  /** The spacing is in mm, at full resolution. */
  readonly spacing: Vec3;
  /** These are the small image and brain mask of the channel that the scan is registered by. */
  readonly anatomy: MaskedImage;
  readonly quality: Quality;
  /** The registration's overlays are HTML. */
  readonly overlays: string;
  readonly stains: readonly DrawnStain[];
  readonly links: { readonly home: string; readonly table: string };
}

const OVERVIEW_PIXELS = 400;
const THUMBNAIL: Layout = { rows: [[["horizontal", 0.5]]], pixels: 96 };
const ANATOMY: Readonly<Record<string, Rgb>> = { behindStains: [90, 90, 90], alone: [200, 200, 200] };
/** Most of a stained brain is plain tissue, which would drown the other colours. */
const SHOWN_SHARES = { stain: [0.9, 0.98], anatomy: [0, 0.8] };

function stainColumns(stain: string, table: RegionTable): RegionColumn[] {
  return [
    { name: stain, note: "count", values: table.column("count") },
    { name: stain, note: "per mm³", values: table.column("density"), hasBars: true },
    { name: stain, note: "field fraction (%)", values: table.column("fieldfrac") },
  ];
}

/** Half of the regions of a hierarchy only gather others, and have no voxel of their own. */
function regionsToList(tables: readonly RegionTable[]): Map<number, string> {
  const isEmpty = (id: number): boolean =>
    tables.every((table) => table.column("volume").get(id) === 0 && table.column("count").get(id) === 0);
  return new Map([...(tables[0]?.names ?? [])].filter(([id]) => !isEmpty(id)));
}

/** `place` is the stain's place among those of the scan, and gives it its colour. */
export async function drawStain(results: StainResults, context: ScanContext, place: number): Promise<DrawnStain> {
  const { report, totals } = await stainReport(results, context);
  return {
    totals: { ...totals, settings: results.settings },
    table: results.table,
    projection: projectBrain(report.corrected, report.brain, channelColor(place, 2), SHOWN_SHARES.stain),
    section: stainSection(report),
  };
}

export function subjectReport(results: ScanResults): { report: SubjectReport; summary: ScanSummary } {
  const { name, software, spacing, level, template, stitching, registeredStain, quality, stains, links } = results;
  const { image, mask: brain } = results.anatomy;
  const anatomy = projectBrain(
    image,
    brain,
    stains.length > 0 ? ANATOMY.behindStains : ANATOMY.alone,
    SHOWN_SHARES.anatomy,
  );
  const projections = [anatomy, ...stains.map(({ projection }) => projection)];
  const summary: ScanSummary = {
    version: 1,
    scan: name,
    software,
    voxelSize: spacing.map((mm) => Number((1000 * mm).toPrecision(4))),
    level,
    template,
    stitching,
    registeredStain,
    score: quality.score,
    poor: quality.poor,
    stains: stains.map(({ totals }) => totals),
    thumbnail: Buffer.from(overviewPng(projections, brain, THUMBNAIL)).toString("base64"),
  };
  const names = [`Anatomy (${registeredStain})`, ...stains.map(({ totals }) => totals.stain)];
  const volumes = stains
    .slice(0, 1)
    .map(({ table }) => ({ name: "Volume", note: "mm³", values: table.column("volume") }));
  const report: SubjectReport = {
    scan: name,
    subtitle: `Voxels of ${summary.voxelSize.join(" × ")} µm · ${registeredStain} registered to ${template.name}`,
    home: links.home,
    quality,
    totals: summary.stains,
    overview: {
      png: overviewPng(projections, brain, threeViews(image, OVERVIEW_PIXELS)),
      key: projections.map(({ colour }, at) => [names[at], colour]),
    },
    overlays: results.overlays,
    stainSections: stains.map(({ section }) => section),
    regions: regionsToList(stains.map(({ table }) => table)),
    columns: [...volumes, ...stains.flatMap(({ totals, table }) => stainColumns(totals.stain, table))],
    tableLink: htmlLink(links.table, "The table"),
    methods: methodsSection([summary]),
  };
  return { report, summary };
}
