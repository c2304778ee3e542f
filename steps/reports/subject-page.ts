import { readFileSync, writeFileSync } from "node:fs";
import type { StainSettings } from "../../config/types.js";
import { spacingOf } from "../../imaging/core/geometry/grid.js";
import type { Volume } from "../../imaging/core/volume.js";
import type { ThresholdRecord } from "../../imaging/detection/thresholds/threshold.js";
import { withVolume } from "../../imaging/io/open.js";
import { readParquet } from "../../imaging/io/tables/parquet-read.js";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { readLabels } from "../../imaging/regions/labels.js";
import { readRegionTable } from "../../imaging/regions/region-table.js";
import type { Quality } from "../../imaging/registration/quality.js";
import type { ObjectBatch } from "../../imaging/report/content/pick-crops.js";
import type { StainResults } from "../../imaging/report/content/stain-report.js";
import { type DrawnStain, drawStain, subjectReport } from "../../imaging/report/content/subject-report.js";
import type { StitchingUsed, TemplateUsed } from "../../imaging/report/content/summaries.js";
import { STAINS_IN_FULL_DETAIL } from "../../imaging/report/pages/stain-section.js";
import { subjectPage } from "../../imaging/report/pages/subject-page.js";
import type { StepJob } from "../../runner/index.js";
import { readImage, readSample, type SampleFiles } from "../shared/images.js";
import { inTemplate, type LocatedObjects } from "../shared/located-objects.js";
import { type ScanInput, type ScanParams, withScan } from "../shared/scan.js";

export type { TemplateUsed };

export type StainFiles = ScanInput & {
  readonly small: string;
  readonly biasField?: string;
  /** Only an automatic threshold has this record. */
  readonly threshold?: string;
  readonly mask: string;
  readonly fraction: string;
  readonly located: string;
  readonly regions: string;
};

interface StainParams {
  readonly stain: string;
  readonly scan: ScanParams;
  readonly settings: StainSettings;
}

export interface SubjectParams {
  readonly name: string;
  /** This is the channel that the scan is registered by. */
  readonly scan: ScanParams;
  readonly registeredStain: string;
  readonly template: TemplateUsed;
  readonly stitching?: StitchingUsed;
  readonly level: number;
  readonly stains: readonly StainParams[];
  /** The links lead from the page to the index, and to the scan's regional table. */
  readonly links: { readonly home: string; readonly table: string };
}

/** A stain's inputs end in its place among the stains, as in `small_0` and `mask_1`. */
export type NumberedStainFiles = { readonly [name: `${keyof StainFiles}_${number}`]: string | undefined };

type Input = ScanInput &
  SampleFiles &
  NumberedStainFiles & { quality: string; overlays: string; dseg: string; parcellation: string };
type Job = StepJob<Input, { page: string; summary: string }, SubjectParams>;

function stainFiles(input: NumberedStainFiles, place: number): StainFiles {
  const optional = (name: keyof StainFiles): string | undefined => input[`${name}_${place}`];
  const required = (name: keyof StainFiles): string => optional(name) as string;
  return {
    scan: optional("scan"),
    orientation: optional("orientation"),
    small: required("small"),
    biasField: optional("biasField"),
    threshold: optional("threshold"),
    mask: required("mask"),
    fraction: required("fraction"),
    located: required("located"),
    regions: required("regions"),
  };
}

async function* readObjects(path: string): AsyncGenerator<ObjectBatch> {
  for await (const objects of readParquet<LocatedObjects>(path)) {
    const { pos_x, pos_y, pos_z, nvoxels } = objects;
    yield { inScan: [pos_x, pos_y, pos_z], inTemplate: inTemplate(objects), nvoxels };
  }
}

async function readStain(
  files: StainFiles,
  { stain, scan, settings }: StainParams,
): Promise<Omit<StainResults, "volume" | "mask">> {
  return {
    stain,
    settings,
    channel: scan.channel,
    small: await readImage(files.small),
    biasField: files.biasField ? await readImage(files.biasField) : undefined,
    chosen: files.threshold ? (readJson(files.threshold) as ThresholdRecord) : undefined,
    fraction: await readImage(files.fraction),
    objects: readObjects(files.located),
    table: readRegionTable(files.regions),
  };
}

export default async function drawSubjectPage(job: Job): Promise<void> {
  const { input, output, params } = job;
  const anatomy = await readSample(input);
  const context = {
    brain: anatomy.mask,
    atlas: await readLabels(input.dseg),
    parcellation: await readLabels(input.parcellation),
    level: params.level,
    detail: Math.min(1, Math.sqrt(STAINS_IN_FULL_DETAIL / params.stains.length)),
  };
  const stains: DrawnStain[] = [];
  for (const [place, stain] of params.stains.entries()) {
    const files = stainFiles(input, place);
    await withScan({ ...job, input: files, params: stain }, (volume) =>
      withVolume({ path: files.mask }, async (mask) => {
        stains.push(await drawStain({ ...(await readStain(files, stain)), volume, mask }, context, place));
      }),
    );
  }
  const { version } = JSON.parse(readFileSync(new URL("../../../package.json", import.meta.url), "utf8"));
  const { report, summary } = subjectReport({
    ...params,
    software: `spimflow ${version}`,
    spacing: await withScan(job, async ({ levels }: Volume) => spacingOf(levels[0])),
    anatomy,
    quality: readJson(input.quality) as Quality,
    overlays: readFileSync(input.overlays, "utf8"),
    stains,
  });
  writeFileSync(output.page, subjectPage(report));
  writeJson(output.summary, summary);
}
