import { jobLabel } from "../plan/job.js";
import { readEvents } from "../run/event-log.js";
import type { RunResult, WorkerSummary } from "../run/events.js";
import { describeOwner, type LockOwner, lockOwner } from "../state/lock.js";
import { RunState } from "./run-state.js";
import { counted, firstOf, formatDuration, table } from "./text.js";

const MAX_LISTED = 50;

/** `jobs` is known when the list comes from Redis itself. */
type ListedWorker = WorkerSummary & { readonly jobs?: number };

/** A folder's latest run. */
export interface Status {
  /** `killed` is a run that ended without a word. */
  readonly phase: RunResult | "running" | "killed";
  readonly state: RunState;
  readonly owner?: LockOwner;
  /** The time of its last event. */
  readonly updated?: string;
  /** As they are now, if Redis was asked. */
  readonly workers?: readonly ListedWorker[];
}

/** It only reads, so it works beside a run, from any machine that sees the folder. */
export function readStatus(directory: string): Status {
  // The lock is released after the last event, so this order never takes a run that has just ended for a killed one.
  const owner = lockOwner(directory);
  let state = new RunState();
  let updated: string | undefined;
  for (const event of readEvents(directory)) {
    state.apply(event, Date.parse(event.time));
    updated = event.time;
  }
  // A new run writes no events while it plans.
  if (owner && updated !== undefined && updated < owner.since) state = new RunState();
  return { phase: state.result ?? (owner ? "running" : "killed"), state, owner, updated };
}

function headline({ phase, state, owner, updated }: Status): string {
  const when = updated ? new Date(updated).toLocaleString("sv") : "its start";
  if (phase === "running" && owner) return `Running: ${describeOwner(owner)}.`;
  if (phase === "killed")
    return `The last run was killed; it was last heard of at ${when}. The same command carries on.`;
  const verb = { done: "finished", failed: "failed", interrupted: "was interrupted", running: "" }[phase];
  return `The last run ${verb} at ${when}, after ${formatDuration(state.seconds)}.`;
}

function section(heading: string, lines: readonly string[]): string[] {
  return lines.length > 0 ? ["", heading, ...firstOf(lines, MAX_LISTED)] : [];
}

export function workerLines(workers: readonly ListedWorker[]): string[] {
  if (workers.length === 0) return ["  No worker is listening."];
  return workers.map(({ name, version, cores, memoryMb, isDraining, jobs }) => {
    const load = jobs === undefined ? [] : [jobs > 0 ? `running ${counted(jobs, "job")}` : "idle"];
    const facts = [counted(cores, "core"), `${memoryMb} MB`, `spimflow ${version}`, ...load];
    return `  ${name}: ${[...facts, ...(isDraining ? ["draining"] : [])].join(", ")}`;
  });
}

export function statusLines(status: Status): string[] {
  const { phase, state, workers = state.workers } = status;
  const rows = Object.entries(state.planned).map(([rule, total]) => [rule, state.doneByRule.get(rule) ?? 0, total]);
  const cutShort = [...state.running.values()].map(({ start }) => `  ${jobLabel(start.rule, start.wildcards)}`);
  const failures = state.failures.map(
    ({ rule, wildcards, message, log }) => `  ${jobLabel(rule, wildcards)}: ${message}; see ${log}`,
  );
  return [
    headline(status),
    `${phase === "running" ? state.progressLine() : `${state.done} of ${state.total} jobs done`}; ${state.fresh} were up to date.`,
    ...(rows.length > 0 ? ["", ...table([["rule", "done", "of"], ...rows])] : []),
    ...(phase === "running" ? section("Running:", state.runningLines(Date.now())) : section("Cut short:", cutShort)),
    ...section(
      phase === "running" || status.workers ? "Workers:" : "Workers at its end:",
      workers ? workerLines(workers) : [],
    ),
    ...section("Failed:", [...failures, ...state.errors.map((message) => `  ${message}`)]),
    ...section(
      "Warnings:",
      [...state.warnings].map((text) => `  ${text}`),
    ),
  ];
}

export function statusJson({ phase, state, owner, updated, workers = state.workers }: Status): string {
  const { total, done, fresh, secondsLeft, errors } = state;
  const running = [...state.running.values()].map(({ start: { job, rule, wildcards, log }, progress }) => {
    return {
      job,
      rule,
      wildcards,
      log,
      progress: progress && { activity: progress.activity, done: progress.done, total: progress.total },
    };
  });
  const failed = state.failures.map(({ job, rule, wildcards, log, cause, message }) => ({
    job,
    rule,
    wildcards,
    log,
    cause,
    message,
  }));
  const live = phase === "running" ? { pid: owner?.pid, host: owner?.host, secondsLeft, running } : { running: [] };
  return JSON.stringify({
    version: 1,
    state: phase,
    updated,
    total,
    done,
    fresh,
    ...live,
    workers,
    failed,
    errors,
    warnings: [...state.warnings],
  });
}
