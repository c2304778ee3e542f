import type { DoneRecord, Journal } from "../state/journal.js";
import { absolutePath } from "../state/layout.js";
import { folderManifest } from "../state/manifest.js";
import { versionOf } from "../state/versions.js";
import { type Dag, jobsOf } from "./dag.js";
import { ANY_VERSION, describeChanges, type Fingerprinter, isKnownByCommand, type Trigger } from "./fingerprint.js";
import type { Job } from "./job.js";
import type { Snapshot } from "./snapshot.js";

/** Why a job runs. */
export interface Reason {
  readonly text: string;
  /** It only brings back outputs that are gone. If they come back the same, their other readers stay fresh. */
  readonly restores?: boolean;
}

export interface FreshnessRequest {
  readonly dag: Dag;
  readonly snapshot: Snapshot;
  readonly fingerprinter: Fingerprinter;
  readonly triggers: readonly Trigger[];
  /** Compare every name and size in large output folders. */
  readonly deepCheck: boolean;
  /** Jobs that run whatever the disk says, by key. */
  readonly given: ReadonlyMap<string, Reason>;
  /** Jobs that this run has done already. A source that changes now is left to the next run. */
  readonly finished: ReadonlySet<string>;
  /** Files that must exist, beside the targets. */
  readonly wanted: Iterable<string>;
}

/** Decides which jobs run, and why. */
class Assessment {
  private readonly request: FreshnessRequest;
  private readonly journal: Journal;
  private readonly reasons: Map<string, Reason> = new Map();
  private readonly unspread: Job[] = [];

  constructor(request: FreshnessRequest) {
    this.request = request;
    this.journal = request.snapshot.versions.journal;
  }

  async decide(): Promise<Map<string, Reason>> {
    const { dag, snapshot, given, wanted, deepCheck } = this.request;
    const jobs = jobsOf(dag);
    const recorded = jobs.filter((job) => !given.has(job.key) && this.doneRecord(job));
    await snapshot.look(dag.makers.keys());
    await snapshot.identify(this.filesToCompare(recorded));
    for (const job of jobs) this.schedule(job, given.get(job.key) ?? this.ownReason(job));
    for (const job of deepCheck ? recorded : []) this.schedule(job, await this.damage(job));
    const unsettled = new Set(jobs.filter(({ key }) => !this.isSettled(key)));
    // In a new folder every maker runs already, and no file need be looked up.
    const hasIdleMakers = [...unsettled].some((job) => job.outputs.length > 0);
    for (const path of hasIdleMakers ? [...dag.targetFiles, ...wanted] : []) this.require(path);
    const readers = this.unspread.length > 0 ? dag.readersAmong(unsettled) : undefined;
    // The list grows while it is walked.
    for (const job of this.unspread) {
      if (hasIdleMakers) for (const { path } of job.inputs) this.require(path);
      this.spread(job, readers?.get(job) ?? []);
    }
    return this.reasons;
  }

  private filesToCompare(jobs: readonly Job[]): string[] {
    const paths: string[] = [];
    for (const { inputs, outputs } of jobs) {
      for (const { path } of outputs) paths.push(path);
      for (const { path, marks } of inputs) if (!marks.ancient && !this.request.dag.makers.has(path)) paths.push(path);
    }
    return paths;
  }

  private doneRecord(job: Job): DoneRecord | undefined {
    const record = this.journal.jobs.get(job.key);
    return record?.state === "done" ? record : undefined;
  }

  /** No further reason would replace the job's. */
  private isSettled(key: string): boolean {
    const reason = this.reasons.get(key);
    return reason !== undefined && !reason.restores;
  }

  private schedule(job: Job, reason: Reason | undefined): void {
    const earlier = this.reasons.get(job.key);
    if (!reason || (earlier && (!earlier.restores || reason.restores))) return;
    this.reasons.set(job.key, reason);
    this.unspread.push(job);
  }

  private require(path: string): void {
    const maker = this.request.dag.makers.get(path);
    if (!maker || this.reasons.has(maker.key) || this.request.snapshot.exists(path)) return;
    this.schedule(maker, { text: `output ${path} is missing`, restores: true });
  }

  private spread(job: Job, readers: Iterable<Job>): void {
    const restores = this.reasons.get(job.key)?.restores && !job.rule.definition.checkpoint;
    for (const reader of readers) {
      if ((restores && reader.rule.doesWork) || this.isSettled(reader.key)) continue;
      const input = reader.inputs.find(({ path, marks }) => !marks.ancient && this.isMadeBy(path, job));
      if (input) this.schedule(reader, { text: `input ${input.path} will be made by ${job.rule.name}` });
    }
  }

  private isMadeBy(path: string, job: Job): boolean {
    return job.outputs.some(
      (output) => path === output.path || (output.marks.directory && path.startsWith(`${output.path}/`)),
    );
  }

  /** What calls for the job, apart from other jobs and from outputs that are gone. */
  private ownReason(job: Job): Reason | undefined {
    const { snapshot, fingerprinter, triggers, finished } = this.request;
    if (job.isDeferred) return { text: "its inputs are known once a checkpoint is done" };
    if (!job.rule.doesWork) return undefined;
    if (job.outputs.length === 0)
      return finished.has(job.key) ? undefined : { text: "it has no outputs, so it always runs" };
    const record = this.journal.jobs.get(job.key);
    if (record?.state !== "done") {
      // A fault in the rule should stop the run before any job has started.
      fingerprinter.codeOf(job);
      if (record) return { text: `its last attempt ${record.state === "failed" ? "failed" : "was interrupted"}` };
      const missing = job.outputs.find(({ path }) => !snapshot.exists(path));
      return {
        text: missing
          ? `output ${missing.path} is missing`
          : `output ${job.key} exists, but no job is on record for it`,
      };
    }
    const now = fingerprinter.of(job, (path) => this.inputVersion(path, finished.has(job.key)));
    const text =
      describeChanges(record, now, triggers, isKnownByCommand(job.rule)) ??
      (finished.has(job.key) ? undefined : this.outputChange(job, record));
    return text === undefined ? undefined : { text };
  }

  /** A made file counts as its maker's record has it: whether the disk agrees is the maker's question. */
  private inputVersion(path: string, ignoreSources: boolean): string {
    const maker = this.request.dag.makers.get(path);
    if (maker) return this.doneRecord(maker)?.outputs.find((file) => file[1] === path)?.[2] ?? ANY_VERSION;
    const seen = this.request.snapshot.record(path);
    return seen && !ignoreSources ? versionOf(seen) : ANY_VERSION;
  }

  private outputChange(job: Job, record: DoneRecord): string | undefined {
    for (const [index, { name, path }] of job.outputs.entries()) {
      const made =
        record.outputs[index]?.[1] === path ? record.outputs[index] : record.outputs.find((file) => file[1] === path);
      if (made?.[0] !== name) return `output ${path} is new to the rule`;
      const seen = this.request.snapshot.record(path);
      if (seen && versionOf(seen) !== made[2]) return `output ${path} was changed after it was made`;
    }
    return undefined;
  }

  private async damage(job: Job): Promise<Reason | undefined> {
    const { snapshot } = this.request;
    for (const { path } of job.outputs) {
      const manifest = snapshot.record(path)?.manifest;
      if (manifest && manifest !== (await folderManifest(absolutePath(snapshot.versions.directory, path)))) {
        return { text: `files in output ${path} were added, removed or resized after it was made` };
      }
    }
    return undefined;
  }
}

/** The jobs that must run, by key. */
export function assessFreshness(request: FreshnessRequest): Promise<Map<string, Reason>> {
  return new Assessment(request).decide();
}
