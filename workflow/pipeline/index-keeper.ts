import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { FILES } from "../../rules/files.js";
import { indexParams } from "../../rules/support/pages.js";
import type { Study } from "../../rules/support/study.js";
import type { Workflow } from "../../runner/index.js";
import type { Emit } from "../../runner/run/events.js";
import { stepModule } from "../../steps/index.js";
import { indexOf, type JobFailure } from "../../steps/reports/index-page.js";

/** While a run lasts, a new page reaches the index at most this often. */
const REFRESH_MS = 20_000;

interface Request {
  readonly targets: readonly string[];
  warn(text: string): void;
}

/**
 * Follows a run and keeps index.html true. A job could not: it would have to wait for every scan, so it would never
 * show one that failed, and what it leads to depends on which levels have been run.
 */
function indexKeeper(study: Study, directory: string, { targets, warn }: Request): Emit {
  // A run for single files makes no others.
  const creates = targets.length === 0 || targets.some((target) => /^all(_\w+)?$/.test(target));
  const path = join(directory, FILES.index.path());
  const failures: JobFailure[] = [];
  let written = performance.now();
  const refresh = (): void => {
    written = performance.now();
    try {
      const before = existsSync(path) ? readFileSync(path, "utf8") : undefined;
      if (before === undefined && !creates) return;
      const page = indexOf(directory, indexParams(study), failures);
      if (page === before) return;
      const staged = join(directory, `.${FILES.index.path()}`);
      writeFileSync(staged, page);
      renameSync(staged, path);
    } catch (error) {
      warn(`${path} could not be brought up to date: ${(error as Error).message}`);
    }
  };
  return (event) => {
    if (event.type === "job-failed" && !event.willRetry) {
      const { scan, stain } = event.wildcards;
      failures.push({ scan, text: `${event.rule}${stain ? ` of ${stain}` : ""} failed: ${event.message}` });
    }
    const madePage = event.type === "job-finished" && event.job.endsWith(".html");
    if (event.type === "run-finished" || (madePage && performance.now() - written > REFRESH_MS)) refresh();
  };
}

/** Who writes index.html: the run itself, or the job of an extension that has replaced the rule index_page. */
export function indexKeeping(
  study: Study,
  { rules }: Workflow,
  directory: string,
  request: Request,
): { follow?: Emit; indexTargets: string[] } {
  const isOurs = rules.some((rule) => String(rule.step) === stepModule("reports/index-page").href);
  return isOurs
    ? { follow: indexKeeper(study, directory, request), indexTargets: [] }
    : { indexTargets: ["index_page"] };
}
