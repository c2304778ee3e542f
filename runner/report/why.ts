import { makersOf } from "../plan/dag.js";
import { explainDeadEnd } from "../plan/dead-ends.js";
import { type Job, labelOf } from "../plan/job.js";
import { RuleIndex } from "../plan/matching.js";
import type { Plan, Planner } from "../plan/planner.js";
import { logPath } from "../run/logs.js";
import { firstOf, formatDuration } from "./text.js";

const MAX_LISTED = 30;

function inputLines({ inputs }: Job, { dag }: Plan): string[] {
  const lines = inputs.map(({ name, path }) => {
    const maker = dag.makers.get(path);
    return `  ${name}: ${path}${maker ? `, from rule ${labelOf(maker)}` : ""}`;
  });
  return lines.length > 0 ? ["It is made from:", ...firstOf(lines, MAX_LISTED)] : [];
}

/** The jobs before this one that will run, the first causes first. */
function causeLines(job: Job, { dag, reasons }: Plan): string[] {
  const due = new Set([job]);
  for (const reader of due) for (const maker of makersOf(dag, reader)) if (reasons.has(maker.key)) due.add(maker);
  const lines = [...due]
    .slice(1)
    .reverse()
    .map((maker) => `  ${labelOf(maker)}: ${reasons.get(maker.key)?.text}`);
  return lines.length > 0 ? ["These run before it:", ...firstOf(lines, MAX_LISTED)] : [];
}

function jobLines(path: string, job: Job, plan: Plan, planner: Planner): string[] {
  const record = planner.versions.journal.jobs.get(job.key);
  const reason = plan.reasons.get(job.key);
  const took = record?.state === "done" ? ` It took ${formatDuration(record.seconds)}.` : "";
  return [
    `${path} is made by rule ${labelOf(job)}.`,
    reason ? `It will run, because ${reason.text}.` : `It is up to date.${took}`,
    ...causeLines(job, plan),
    ...inputLines(job, plan),
    ...(job.params === undefined ? [] : [`Params: ${JSON.stringify(job.params)}`]),
    ...(job.isDeferred ? [] : [`Code: ${planner.fingerprinter.codeOf(job)}`]),
    ...(record ? [`Log: ${logPath(job)}`] : []),
  ];
}

/** Explains a file that is the plan's one target. */
export function whyLines(path: string, plan: Plan, planner: Planner): string[] {
  const job = plan.dag.makers.get(path);
  if (job) return jobLines(path, job, plan, planner);
  const index = new RuleIndex(planner.workflow);
  const deadEnd = plan.dag.stranded.get(path);
  const details = deadEnd ? explainDeadEnd(deadEnd, index) : index.nearMisses(path);
  return [
    `${path} is a source: it exists, and no rule ${deadEnd ? "can make" : "makes"} it.`,
    ...details.map((line) => `  ${line}`),
  ];
}
