import { appendFileSync, mkdirSync } from "node:fs";
import { messageOf, WorkflowError } from "../errors.js";
import {
  type Executor,
  type Failure,
  type JobReport,
  type JobSpec,
  NOT_STARTED,
  type Outcome,
  type Tracking,
} from "../executors/executor.js";
import { ANY_VERSION, type Fingerprinter } from "../plan/fingerprint.js";
import { type Job, labelOf } from "../plan/job.js";
import type { Plan } from "../plan/planner.js";
import { forEachConcurrently } from "../state/disk.js";
import type { FileRecord, RecordedFile, RemoteAttempt } from "../state/journal.js";
import { absolutePath, folderPath } from "../state/layout.js";
import { folderManifest } from "../state/manifest.js";
import { type FileVersions, versionOf } from "../state/versions.js";
import { Adoption } from "./adoption.js";
import { writeBenchmark } from "./benchmark.js";
import { logPath, startLog } from "./logs.js";
import { Publisher } from "./publish.js";
import type { Ticket } from "./queue.js";
import { specOf } from "./spec.js";
import { type Stage, StagingArea } from "./staging.js";
import { awaitOutput, checkOutput, type Delivery } from "./verify.js";

/** The version of an input that was edited while the job read it. It equals no other. */
const TORN_VERSION = "torn";
const MAX_NAMED_STRAYS = 3;

type Before = RemoteAttempt["before"];

export interface AttemptTools {
  readonly versions: FileVersions;
  readonly fingerprinter: Fingerprinter;
  readonly executor: Executor;
  readonly latencyWait: number;
  /** Keep what a failed job wrote, for inspection. */
  readonly keepIncomplete: boolean;
  warn(text: string, job?: Job): void;
}

export interface AttemptObserver {
  readonly signal: AbortSignal;
  started(spec: JobSpec): void;
  report(report: JobReport): void;
}

export interface AttemptResult {
  readonly failure?: Failure;
  readonly seconds: number;
}

/** A log and a benchmark are written in place, where nothing is set aside. */
function refuseToOverwrite(job: Job, written: Record<string, string | undefined>, directory: string): void {
  for (const [kind, file] of Object.entries(written)) {
    const path = file && folderPath(directory, file);
    if (job.inputs.some((input) => input.path === path))
      throw new WorkflowError(`its ${kind} would overwrite its input ${path}. Give the ${kind} another name`);
  }
}

/** Takes attempts from staging to their record. The order of the steps is what makes a kill at any moment harmless. */
export class Attempts {
  readonly adoption: Adoption;
  readonly staging: StagingArea;
  private readonly tools: AttemptTools;
  private readonly publisher: Publisher;

  constructor(tools: AttemptTools) {
    this.tools = tools;
    this.staging = new StagingArea(tools.versions.directory, !tools.executor.remote);
    this.publisher = new Publisher(tools.versions, tools.warn);
    this.adoption = new Adoption(tools, this.staging, (job) => this.readInputs(job));
  }

  /** Takes over from a killed run. */
  open(plan: Plan): Promise<void> {
    return this.adoption.open(plan);
  }

  async close(): Promise<void> {
    await this.adoption.close();
    await this.staging.close();
  }

  /** Rejects only when the journal cannot be written. */
  async run(ticket: Ticket, observer: AttemptObserver): Promise<AttemptResult> {
    const { job } = ticket;
    const { journal } = this.tools.versions;
    const began = performance.now();
    let stage: Stage | undefined;
    let failure: Failure | undefined;
    try {
      const adopted = this.adoption.take(job);
      stage = this.staging.layOut(job, adopted?.stage);
      journal.commit({ job: job.key, state: "started", staging: this.staging.rootsElsewhere(stage), remote: adopted });
      failure = await this.perform(ticket, stage, observer, adopted);
    } catch (error) {
      failure = { cause: "error", message: messageOf(error) };
    }
    // A stage that is half cleared must never be adopted.
    if (failure) this.adoption.forget(job.key);
    if (stage) await this.clear(job, stage, failure).catch((error) => this.tools.warn(messageOf(error), job));
    if (failure && failure !== NOT_STARTED && !observer.signal.aborted)
      journal.commit({ job: job.key, state: "failed" });
    return { failure, seconds: (performance.now() - began) / 1000 };
  }

  private async perform(
    ticket: Ticket,
    stage: Stage,
    observer: AttemptObserver,
    adopted: RemoteAttempt | undefined,
  ): Promise<Failure | undefined> {
    const { versions, fingerprinter } = this.tools;
    const { job } = ticket;
    const spec = specOf(ticket, stage, versions.directory, fingerprinter.images?.of(job.rule));
    const benchmark = job.rule.benchmark?.fill(job.wildcards);
    refuseToOverwrite(job, { log: logPath(job), benchmark }, versions.directory);
    if (!adopted) startLog(spec);
    const inputs = await this.readInputs(job);
    const before =
      adopted?.before ??
      (await Promise.all(job.outputs.map(async ({ path }) => (await versions.stat(path))?.changed ?? null)));
    this.staging.create(stage);
    const began = performance.now();
    const note = (handle: string): void => this.adoption.note(ticket, stage, { handle, inputs, before });
    const outcome = await this.execute(spec, observer, { handle: adopted?.handle, note });
    const { failure, usage, seconds = Math.round(performance.now() - began) / 1000 } = outcome;
    if (failure) {
      await this.withdrawDirectWrites(stage, before);
      return failure;
    }
    const deliveries = await this.collect(stage, before, observer.signal);
    const inputVersions = await this.confirmInputs(job, inputs);
    if (benchmark) writeBenchmark(absolutePath(versions.directory, benchmark), seconds, usage);
    this.record(job, inputVersions, await this.publish(deliveries, stage), seconds);
    return undefined;
  }

  private async execute(
    spec: JobSpec,
    { signal, started, report }: AttemptObserver,
    tracking: Tracking,
  ): Promise<Outcome> {
    // An adopted job is running already, so its executor must hear of the stop.
    if (tracking.handle === undefined) signal.throwIfAborted();
    started(spec);
    const isEmpty = spec.action.kind === "shell" && spec.action.command === "";
    const outcome = isEmpty ? {} : await this.tools.executor.run(spec, report, signal, tracking);
    // A job that was told to stop may exit well without being finished.
    return signal.aborted ? { failure: { cause: "killed", message: "it was cancelled" } } : outcome;
  }

  private async readInputs(job: Job): Promise<FileRecord[]> {
    const records: FileRecord[] = [];
    await forEachConcurrently(job.inputs, async ({ path, marks }) => {
      if (marks.ancient) return;
      const record = await this.tools.versions.current(path);
      if (!record) throw new WorkflowError(`its input ${path} has disappeared`);
      records.push(record);
    });
    return records;
  }

  /** The version of each input that the job has read. Even an edit that was undone again may have been read. */
  private async confirmInputs(job: Job, inputs: readonly FileRecord[]): Promise<Map<string, string>> {
    const versions = new Map<string, string>();
    await forEachConcurrently(inputs, async (record) => {
      const { file, modified } = record;
      const now = await this.tools.versions.current(file);
      const isTorn = now !== undefined && now.modified !== modified;
      versions.set(file, isTorn ? TORN_VERSION : versionOf(record));
      if (isTorn)
        this.tools.warn(
          `${file} changed while rule ${labelOf(job)} was reading it. The next run will redo the job.`,
          job,
        );
    });
    return versions;
  }

  /** No output is published until all have passed their checks. */
  private async collect(stage: Stage, before: Before, signal: AbortSignal): Promise<Delivery[]> {
    const wait = { disk: this.tools.versions.disk, seconds: this.tools.latencyWait, signal };
    const deliveries: Delivery[] = [];
    for (const [index, file] of stage.outputs.entries()) {
      if (file.marks.touch && file.marks.directory) mkdirSync(file.staged, { recursive: true });
      else if (file.marks.touch) appendFileSync(file.staged, "");
      deliveries.push(await awaitOutput(file, before[index], wait));
      await checkOutput(deliveries[index]);
    }
    return deliveries;
  }

  private async publish(deliveries: readonly Delivery[], { id }: Stage): Promise<FileRecord[]> {
    // The walk can be long, so it comes before the renames, which the record should follow closely.
    const manifests = await Promise.all(
      deliveries.map(({ stat, source }) => (stat.isDirectory ? folderManifest(source) : undefined)),
    );
    for (const delivery of deliveries) await this.publisher.publish(delivery, id);
    return Promise.all(deliveries.map(({ path }, index) => this.publisher.describe(path, manifests[index])));
  }

  private record(job: Job, inputs: ReadonlyMap<string, string>, files: readonly FileRecord[], seconds: number): void {
    const { versions, fingerprinter } = this.tools;
    const fingerprint = fingerprinter.of(job, (path) => inputs.get(path) ?? ANY_VERSION);
    const outputs = files.map((file, index): RecordedFile => [job.outputs[index].name, file.file, versionOf(file)]);
    for (const file of files) versions.journal.note(file);
    versions.journal.commit({ job: job.key, state: "done", rule: job.rule.name, ...fingerprint, outputs, seconds });
  }

  /** A job that wrote to its final paths by itself, and then failed, leaves nothing there that looks like a result. */
  private async withdrawDirectWrites({ outputs, id }: Stage, before: Before): Promise<void> {
    for (const [index, { path, final }] of outputs.entries()) {
      const now = await this.tools.versions.stat(path);
      if (!now || now.changed === before[index]) continue;
      await this.publisher.setAside(path, final, id, "was written in place by a job that did not succeed");
    }
  }

  private async clear(job: Job, stage: Stage, failure: Failure | undefined): Promise<void> {
    const { versions, keepIncomplete, warn } = this.tools;
    for (const { path, staged } of failure && keepIncomplete ? stage.outputs : []) {
      if (await versions.disk.stat(staged)) await this.publisher.setAside(path, staged, stage.id, "is incomplete");
    }
    if (failure) return this.staging.discard(stage);
    const strays = (await this.staging.vacate(stage)).slice(0, MAX_NAMED_STRAYS).join(", ");
    if (strays) warn(`Rule ${job.rule.name} wrote ${strays} beside its outputs. Only declared outputs are kept.`, job);
  }
}
