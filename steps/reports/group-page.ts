import { writeFileSync } from "node:fs";
import { readJson, writeJson } from "../../imaging/io/tables/text.js";
import { readLabels } from "../../imaging/regions/labels.js";
import { readRegionTable } from "../../imaging/regions/region-table.js";
import { groupReport, type TestedContrast } from "../../imaging/report/content/group-report.js";
import type { ScanSummary } from "../../imaging/report/content/summaries.js";
import type { PageLink } from "../../imaging/report/pages/cohort-page.js";
import { groupPage } from "../../imaging/report/pages/group-page.js";
import type { StepJob } from "../../runner/index.js";
import { type GroupStatsSidecar, stratumOf } from "../group/group-stats.js";
import { readImage } from "../shared/images.js";

export interface GroupPageParams {
  readonly label: string;
  readonly atlas: string;
  /** Each of the scans' tables belongs to one of these animals, in order. */
  readonly subjects: readonly string[];
  /** This many more contrasts were tested than the page is given. */
  readonly contrastsLeftOut: number;
  /** Paths are relative to the page. */
  readonly home: string;
  readonly files: readonly PageLink[];
}

type Job = StepJob<
  /** The first two lists have a file for each contrast, and the next two one for each scan. */
  { statistics: string[]; sidecars: string[]; tables: string[]; summaries: string[]; anat: string; dseg: string },
  { page: string; summary: string },
  GroupPageParams
>;

function readContrast(statistics: string, sidecarPath: string): TestedContrast {
  const sidecar = readJson(sidecarPath) as GroupStatsSidecar;
  const { Column, First, Second } = sidecar.Contrast;
  const name = `${Column}: ${First} vs ${Second}${stratumOf(sidecar)}`;
  return { ...sidecar, name, statistics: readRegionTable(statistics) };
}

export default async function drawGroupPage({ input, output, params }: Job): Promise<void> {
  const { report, summary } = groupReport({
    ...params,
    atlasName: params.atlas,
    contrasts: input.statistics.map((path, at) => readContrast(path, input.sidecars[at])),
    scans: params.subjects.map((subject, at) => ({
      subject,
      table: readRegionTable(input.tables[at]),
      summary: readJson(input.summaries[at]) as ScanSummary,
    })),
    anat: await readImage(input.anat),
    atlas: await readLabels(input.dseg),
  });
  writeFileSync(output.page, groupPage(report));
  writeJson(output.summary, summary);
}
