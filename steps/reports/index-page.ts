import { writeFileSync } from "node:fs";
import { cohortReport, type Failure } from "../../imaging/report/content/cohort-report.js";
import { cohortPage } from "../../imaging/report/pages/cohort-page.js";
import type { StepJob } from "../../runner/index.js";
import { type IndexedScan, readOutputFolder } from "./output-folder.js";

export interface IndexParams {
  readonly template: string;
  readonly groupLabel: string;
  readonly scans: readonly IndexedScan[];
  /** The scans may be only some of the dataset's, picked for this run. */
  readonly isSelection: boolean;
}

export type JobFailure = Failure;

/** The inputs only make the job wait for every scan. The page is drawn from all that the output folder holds. */
type Job = StepJob<{ qualities: string[]; overlays: string[] }, { page: string }, IndexParams>;

/** Draws the index of whatever the output folder holds now. */
export function indexOf(out: string, params: IndexParams, failures: readonly JobFailure[] = []): string {
  const { template, groupLabel, scans, isSelection } = params;
  return cohortPage(cohortReport({ template, groupLabel, failures, ...readOutputFolder(out, scans, isSelection) }));
}

/** This runs only when index.html itself is the target. A job runs in the output folder. */
export default async function indexPage({ output, params }: Job): Promise<void> {
  writeFileSync(output.page, indexOf(process.cwd(), params));
}
