import { writeFileSync } from "node:fs";
import { basename } from "node:path";
import type { StitchingSettings } from "../../config/stitching.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import { stitchingPage } from "../../imaging/report/pages/stitching-page.js";
import { writePositions } from "../../imaging/stitching/layout/positions-table.js";
import { describeUnmatched, stitch } from "../../imaging/stitching/stitch.js";
import type { StepJob } from "../../runner/index.js";
import { budgetOf } from "../shared/budget.js";
import { openTiles, type ShiftsFile, type TilesInput, type TilesParams } from "./tiles.js";

type Params = TilesParams & { readonly scan: string; readonly matching: StitchingSettings["matching"] };
type Job = StepJob<TilesInput, { shifts: string; positions: string; page: string }, Params>;

/** Finds where a scan's tiles lie from their overlaps, and draws the page that shows the seams. */
export default async function stitchScan(job: Job): Promise<void> {
  const { input, output, params } = job;
  const stage = await openTiles(input, params);
  const stitching = await withPool(budgetOf(job), (pool) => stitch(stage, { ...params.matching, time: 0 }, pool));
  const warning = describeUnmatched(stitching);
  if (warning) job.warn(`${params.scan}: ${warning}`);
  writeJson(output.shifts, { version: 1, ...stitching.alignments[0] } satisfies ShiftsFile);
  const views = stitching.mosaic.views.map((view) => ({ ...view, tile: basename(view.path) }));
  writePositions(output.positions, { ...stitching.mosaic, views });
  writeFileSync(output.page, await stitchingPage(`Stitching of ${params.scan}, by ${params.stain}`, stage, stitching));
}
