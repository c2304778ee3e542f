import { existsSync } from "node:fs";
import type { CompiledWorkflow } from "./define/compile.js";
import { hasCode, messageOf, WorkflowError } from "./errors.js";
import type { Executor } from "./executors/executor.js";
import { checkProtected, type Plan, Planner, type PlanOptions } from "./plan/planner.js";
import type { RunOptions } from "./run/coordinator.js";
import { EventLog, eventLogPath } from "./run/event-log.js";
import type { Emit, RunResult } from "./run/events.js";
import { type Disk, LocalDisk } from "./state/disk.js";
import { Journal } from "./state/journal.js";
import { statePath } from "./state/layout.js";
import { acquireLock, type Lock } from "./state/lock.js";
import { FileVersions } from "./state/versions.js";

export interface Session {
  readonly workflow: CompiledWorkflow;
  readonly options: PlanOptions & RunOptions & { readonly touch?: boolean };
  readonly executor: Executor;
  readonly emit: Emit;
  readonly signal: AbortSignal;
  readonly disk?: Disk;
}

export function createPlanner(workflow: CompiledWorkflow, options: PlanOptions, disk: Disk = new LocalDisk()): Planner {
  const { directory } = workflow;
  return new Planner(workflow, new FileVersions(directory, disk, new Journal(directory)), options);
}

async function checkedPlan({ workflow, options, disk }: Session): Promise<[Planner, Plan]> {
  const planner = createPlanner(workflow, options, disk);
  planner.checkNames(options.prioritize ?? []);
  const plan = await planner.plan();
  if (!options.touch) checkProtected(plan);
  return [planner, plan];
}

async function carryOut(session: Session, planner: Planner, plan: Plan, lock: Lock): Promise<RunResult> {
  const { workflow, options, executor } = session;
  // Loaded here, because a command that only plans has no use for them.
  const [{ acceptOutputs }, { Coordinator }] = await Promise.all([
    import("./run/accept.js"),
    import("./run/coordinator.js"),
  ]);
  const { journal } = planner.versions;
  const began = performance.now();
  const log = new EventLog(eventLogPath(workflow.directory));
  const emit: Emit = (event) => {
    log.write(event);
    session.emit(event);
  };
  let result: RunResult = "failed";
  try {
    journal.open();
    journal.commit();
    emit({ type: "run-started", version: 1, directory: workflow.directory, pid: process.pid });
    for (const text of plan.warnings) emit({ type: "warning", text });
    const signal = AbortSignal.any([session.signal, lock.lost]);
    if (options.touch) await acceptOutputs(plan, planner, emit);
    const outcome = options.touch
      ? "done"
      : await new Coordinator({ planner, executor, options, emit, signal }).run(plan);
    lock.lost.throwIfAborted();
    if (outcome === "done") journal.commit();
    result = outcome;
  } catch (error) {
    const advice = hasCode(error, "ENOSPC", "EDQUOT", "EFBIG") ? " The disk is full. Make room and run again." : "";
    emit({
      type: "run-error",
      message: `The run in ${workflow.directory} cannot go on: ${messageOf(error)}.${advice}`,
    });
  }
  emit({ type: "run-finished", result, seconds: (performance.now() - began) / 1000 });
  journal.close();
  log.close();
  return result;
}

async function lockFolder(directory: string): Promise<Lock> {
  try {
    return await acquireLock(directory);
  } catch (error) {
    if (error instanceof WorkflowError) throw error;
    throw new WorkflowError(`Cannot write to ${directory}: ${messageOf(error)}.`);
  }
}

/** Plans and runs under the folder's lock. It rejects only for faults that are found before any job starts. */
export async function runSession(session: Session): Promise<RunResult> {
  let lock: Lock | undefined;
  try {
    const { directory } = session.workflow;
    // A new folder is planned first, so that a mistake in the request leaves nothing behind.
    const early = existsSync(statePath(directory)) ? undefined : await checkedPlan(session);
    lock = await lockFolder(directory);
    const isStillNew = early && !existsSync(eventLogPath(directory));
    const [planner, plan] = isStillNew ? early : await checkedPlan(session);
    return await carryOut(session, planner, plan, lock);
  } finally {
    await session.executor.close();
    lock?.release();
  }
}
