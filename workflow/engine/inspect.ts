import { createReadStream, existsSync, readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { stripVTControlCharacters } from "node:util";
import { WorkflowError } from "../../runner/errors.js";
import { jobLabel } from "../../runner/plan/job.js";
import type { WorkerState } from "../../runner/redis/protocol.js";
import { readStatus, statusJson, statusLines, workerLines } from "../../runner/report/status.js";
import { eventLogPath, readEvents } from "../../runner/run/event-log.js";
import { absolutePath, folderPath, statePath } from "../../runner/state/layout.js";
import { lockOwner } from "../../runner/state/lock.js";
import { redisAddress, takeRedisVariable } from "./executors.js";
import { printLines } from "./output.js";

const BATCH_LINES = 1000;

export interface InspectFlags {
  readonly directory?: string;
  readonly json?: boolean;
  readonly redis?: string;
  readonly rule?: string;
}

interface Log {
  readonly title: string;
  readonly log: string;
}

function hasRun(folder: string): boolean {
  return existsSync(eventLogPath(folder)) || lockOwner(folder) !== undefined;
}

function runFolder(out: string | undefined, { directory }: InspectFlags): string {
  const folder = resolve(out ?? directory ?? ".");
  if (hasRun(folder)) return folder;
  throw new WorkflowError(`Nothing has run in ${folder} yet. Name the output folder of a run.`);
}

async function workersAt(text: string): Promise<WorkerState[]> {
  const address = await redisAddress(text);
  const { Channels, readWorkers } = await import("../../runner/redis/protocol.js");
  const client = await (await import("../../runner/redis/connection.js")).connect(address);
  return readWorkers(client, new Channels(address)).finally(() => client.disconnect());
}

/** A folder's run says which workers it has seen. Redis says which are there now, and needs no folder. */
export async function printStatus(out: string | undefined, flags: InspectFlags): Promise<void> {
  const isFolderMeant = (out ?? flags.directory) !== undefined || hasRun(resolve("."));
  const redis = flags.redis ?? (isFolderMeant ? undefined : takeRedisVariable());
  const workers =
    redis === undefined
      ? undefined
      : (await workersAt(redis)).map(({ name, version, cores, memoryMb, isDraining, jobs }) => ({
          name,
          version,
          cores,
          memoryMb,
          isDraining,
          jobs: jobs.length,
        }));
  if (workers && !isFolderMeant) {
    return printLines(flags.json ? [JSON.stringify({ version: 1, workers })] : ["Workers:", ...workerLines(workers)]);
  }
  const status = { ...readStatus(runFolder(out, flags)), workers };
  await printLines(flags.json ? [statusJson(status)] : statusLines(status));
}

/** Those of the latest run, wherever the rule keeps them, and those that earlier runs left in the state folder. */
function logsOfRule(folder: string, rule: string): Log[] {
  const own = statePath(folder, "logs", rule);
  const paths = new Set(
    (existsSync(own) ? readdirSync(own).sort() : []).map((name) => folderPath(folder, join(own, name))),
  );
  for (const event of readEvents(folder)) if (event.type === "job-started" && event.rule === rule) paths.add(event.log);
  if (paths.size === 0) throw new WorkflowError(`${folder} holds no logs of a rule named ${rule}.`);
  return [...paths].map((log) => ({ title: rule, log }));
}

function logsOfTrouble(folder: string): Log[] {
  const { state, phase } = readStatus(folder);
  const failed = state.failures.map(({ rule, wildcards, message, log }) => ({
    title: `${jobLabel(rule, wildcards)} failed: ${message}`,
    log,
  }));
  const verb = phase === "running" ? "is running" : "was cut short";
  const open = [...state.running.values()].map(({ start }) => ({
    title: `${jobLabel(start.rule, start.wildcards)} ${verb}`,
    log: start.log,
  }));
  return failed.length > 0 ? failed : open;
}

async function printLog(path: string): Promise<void> {
  if (!existsSync(path)) return printLines(["(There is no such file.)"]);
  const batch: string[] = [];
  for await (const line of createInterface(createReadStream(path))) {
    if (batch.push(stripVTControlCharacters(line)) === BATCH_LINES) await printLines(batch.splice(0));
  }
  await printLines(batch);
}

export async function printLogs(out: string | undefined, flags: InspectFlags): Promise<void> {
  const folder = runFolder(out, flags);
  const logs = flags.rule === undefined ? logsOfTrouble(folder) : logsOfRule(folder, flags.rule);
  if (logs.length === 0)
    await printLines(["No job of the latest run has failed. For the logs of a rule, add --rule NAME."]);
  for (const { title, log } of logs) {
    await printLines([`==> ${title} (${log})`]);
    await printLog(absolutePath(folder, log));
  }
}
