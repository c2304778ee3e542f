import { readFileSync, writeFileSync } from "node:fs";
import { channelColor, type Rgb } from "../../imaging/core/colors.js";
import { spacingOf } from "../../imaging/core/geometry/grid.js";
import type { Volume } from "../../imaging/core/volume.js";
import { readJson } from "../../imaging/io/tables/text.js";
import { readLabels } from "../../imaging/regions/labels.js";
import type { Quality } from "../../imaging/registration/quality.js";
import { htmlLink } from "../../imaging/report/kit/markup.js";
import { overviewPng, projectBrain } from "../../imaging/report/kit/overview.js";
import { type Layout, threeViews } from "../../imaging/report/kit/sheet.js";
import { STAINS_IN_FULL_DETAIL, stainSection } from "../../imaging/report/pages/stain-section.js";
import { type RegionColumn, subjectPage } from "../../imaging/report/pages/subject-page.js";
import type { StepJob } from "../../runner/index.js";
import { readSample, type SampleFiles } from "../shared/images.js";
import { writeJson } from "../shared/json.js";
import type { RegionTable } from "../shared/region-table.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";
import { methodsSection } from "./methods-text.js";
import type { ScanSummary, StitchingUsed, TemplateUsed } from "./report-summaries.js";
import { readStainReport, type StainFiles, type StainParams } from "./stain-report.js";

export interface SubjectParams {
  readonly name: string;
  /** Of the channel that the scan is registered by. */
  readonly scan: ScanParams;
  readonly registeredStain: string;
  readonly template: TemplateUsed;
  readonly stitching?: StitchingUsed;
  readonly level: number;
  readonly stains: readonly StainParams[];
  /** From the page to the index, and to the scan's regional table. */
  readonly links: { readonly home: string; readonly table: string };
}

type Input = ScanInput & SampleFiles & { quality: string; overlays: string; dseg: string; parcellation: string };
type Job = StepJob<Input, { page: string; summary: string }, SubjectParams>;

const OVERVIEW_PIXELS = 400;
const THUMBNAIL: Layout = { rows: [[["horizontal", 0.5]]], pixels: 96 };
const ANATOMY: Readonly<Record<string, Rgb>> = { behindStains: [90, 90, 90], alone: [200, 200, 200] };
/** Most of a stained brain is plain tissue, which would drown the other colours. */
const SHOWN_SHARES = { stain: [0.9, 0.98], anatomy: [0, 0.8] };

/** The files of the stain at `at` are the inputs whose names end in that number. */
function filesOf(input: Input, at: number): StainFiles {
  const own = Object.entries(input).filter(([name]) => name.endsWith(`_${at}`));
  return Object.fromEntries(own.map(([name, path]) => [name.slice(0, name.lastIndexOf("_")), path])) as StainFiles;
}

function columnsOf(stain: string, table: RegionTable): RegionColumn[] {
  return [
    { name: stain, note: "count", values: table.column("count") },
    { name: stain, note: "per mm³", values: table.column("density"), hasBars: true },
    { name: stain, note: "field fraction (%)", values: table.column("fieldfrac") },
  ];
}

/** In a hierarchy, half of the regions only gather others, and have no voxel of their own. */
function regionsToList(tables: readonly RegionTable[]): Map<number, string> {
  const isEmpty = (id: number): boolean =>
    tables.every((table) => table.column("volume").get(id) === 0 && table.column("count").get(id) === 0);
  return new Map([...(tables[0]?.names ?? [])].filter(([id]) => !isEmpty(id)));
}

export default async function drawSubjectPage(job: Job): Promise<void> {
  const { input, output, params } = job;
  const { name, registeredStain, template, level, links } = params;
  const quality = readJson(input.quality) as Quality;
  const { image, mask: brain } = await readSample(input);
  const [atlas, parcellation] = [await readLabels(input.dseg), await readLabels(input.parcellation)];
  const detail = Math.min(1, Math.sqrt(STAINS_IN_FULL_DETAIL / params.stains.length));
  const stains = [];
  for (const [at, own] of params.stains.entries()) {
    const files = filesOf(input, at);
    const { report, totals, table } = await withScan({ ...job, input: files, params: own }, (volume) =>
      readStainReport(volume, files, own, { brain, atlas, parcellation, level, detail }),
    );
    const projection = projectBrain(report.corrected, report.brain, channelColor(at, 2), SHOWN_SHARES.stain);
    stains.push({ ...own, totals, table, projection, section: stainSection(report) });
  }
  const anatomy = projectBrain(
    image,
    brain,
    stains.length > 0 ? ANATOMY.behindStains : ANATOMY.alone,
    SHOWN_SHARES.anatomy,
  );
  const projections = [anatomy, ...stains.map(({ projection }) => projection)];
  const spacing = await withScan(job, async ({ levels }: Volume) => spacingOf(levels[0]));
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  const summary: ScanSummary = {
    version: 1,
    scan: name,
    software: `spimflow ${version}`,
    voxelSize: spacing.map((mm) => Number((1000 * mm).toPrecision(4))),
    level,
    template,
    stitching: params.stitching,
    registeredStain,
    score: quality.score,
    poor: quality.poor,
    stains: stains.map(({ totals, settings }) => ({ ...totals, settings })),
    thumbnail: Buffer.from(overviewPng(projections, brain, THUMBNAIL)).toString("base64"),
  };
  const names = [`Anatomy (${registeredStain})`, ...stains.map(({ stain }) => stain)];
  const volumes = stains
    .slice(0, 1)
    .map(({ table }) => ({ name: "Volume", note: "mm³", values: table.column("volume") }));
  const page = subjectPage({
    scan: name,
    subtitle: `Voxels of ${summary.voxelSize.join(" × ")} µm · ${registeredStain} registered to ${template.name}`,
    home: links.home,
    quality,
    totals: summary.stains,
    overview: {
      png: overviewPng(projections, brain, threeViews(image, OVERVIEW_PIXELS)),
      key: projections.map(({ colour }, at) => [names[at], colour]),
    },
    overlays: readFileSync(input.overlays, "utf8"),
    stainSections: stains.map(({ section }) => section),
    regions: regionsToList(stains.map(({ table }) => table)),
    columns: [...volumes, ...stains.flatMap(({ stain, table }) => columnsOf(stain, table))],
    tableLink: htmlLink(links.table, "The table"),
    methods: methodsSection([summary]),
  });
  writeFileSync(output.page, page);
  writeJson(output.summary, summary);
}
