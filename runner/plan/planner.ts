import type { CompiledWorkflow } from "../define/compile.js";
import { WorkflowError } from "../errors.js";
import { folderPath } from "../state/layout.js";
import type { FileVersions } from "../state/versions.js";
import { buildDag, type Dag, jobsOf, makersOf, readersOf } from "./dag.js";
import { missingSource } from "./dead-ends.js";
import { Fingerprinter, type Images, TRIGGERS, type Trigger } from "./fingerprint.js";
import { assessFreshness, type Reason } from "./freshness.js";
import { type Job, labelOf } from "./job.js";
import { RuleIndex } from "./matching.js";
import { Snapshot } from "./snapshot.js";

const FORCED: Reason = { text: "it was forced" };

/** The lists hold names of rules and paths. */
export interface PlanOptions {
  /** The first rule, if empty. */
  readonly targets?: readonly string[];
  readonly force?: boolean;
  readonly forceAll?: boolean;
  readonly forceRun?: readonly string[];
  readonly until?: readonly string[];
  readonly omitFrom?: readonly string[];
  readonly triggers?: readonly Trigger[];
  readonly deepCheck?: boolean;
  /** Absent when the run uses no containers. */
  readonly images?: Images;
}

/** What a run has been through when it plans again. Both are by job key. */
export interface History {
  readonly finished: ReadonlySet<string>;
  /** Jobs that an earlier plan called for and that are not done. */
  readonly owed: ReadonlyMap<string, Reason>;
}

export interface Plan {
  readonly dag: Dag;
  /** The jobs to run, by key. */
  readonly reasons: ReadonlyMap<string, Reason>;
  /** Files that must outlast the run: targets, and inputs of the jobs that were left out. */
  readonly kept: ReadonlySet<string>;
  readonly snapshot: Snapshot;
  readonly warnings: readonly string[];
}

function closure(start: readonly Job[], next: (job: Job) => readonly Job[]): Set<Job> {
  const reached = new Set(start);
  for (const job of reached) for (const other of next(job)) reached.add(other);
  return reached;
}

/** Turns targets into a plan. It reads the disk and writes nothing. */
export class Planner {
  readonly workflow: CompiledWorkflow;
  readonly versions: FileVersions;
  readonly fingerprinter: Fingerprinter;
  private readonly options: PlanOptions;
  private readonly settledCheckpoints: Set<string> = new Set();

  constructor(workflow: CompiledWorkflow, versions: FileVersions, options: PlanOptions) {
    this.workflow = workflow;
    this.versions = versions;
    this.options = options;
    this.fingerprinter = new Fingerprinter(workflow.directory, options.images);
    this.checkNames([options.forceRun, options.until, options.omitFrom].flatMap((names) => names ?? []));
  }

  /** Each round looks past the checkpoints that the last one found fresh. */
  async plan({ finished, owed }: History = { finished: new Set(), owed: new Map() }): Promise<Plan> {
    const { targets = [], triggers = TRIGGERS, deepCheck = false, until } = this.options;
    const { workflow, fingerprinter, settledCheckpoints } = this;
    const goals = targets.length > 0 ? targets : [...workflow.rules.keys()].slice(0, 1);
    const snapshot = new Snapshot(this.versions);
    const given = new Map(owed);
    for (;;) {
      const dag = await buildDag(workflow, goals, settledCheckpoints, snapshot);
      await fingerprinter.images?.resolve(new Set(jobsOf(dag).map(({ rule }) => rule)));
      for (const { key } of this.forcedJobs(dag)) if (!finished.has(key)) given.set(key, FORCED);
      const wanted = this.select(dag, until).flatMap((job) => job.outputs.map(({ path }) => path));
      const reasons = await assessFreshness({
        dag,
        snapshot,
        fingerprinter,
        triggers,
        deepCheck,
        given,
        finished,
        wanted,
      });
      if (!this.updateCheckpoints(dag, reasons, given)) return this.finish(dag, reasons, wanted, snapshot);
    }
  }

  /** Whether any checkpoint's standing changed. */
  private updateCheckpoints(dag: Dag, reasons: ReadonlyMap<string, Reason>, given: Map<string, Reason>): boolean {
    const checkpoints = jobsOf(dag).filter((job) => job.rule.definition.checkpoint);
    const changed = checkpoints.filter(({ key }) => this.settledCheckpoints.has(key) === reasons.has(key));
    for (const { key } of changed) {
      const reason = reasons.get(key);
      // What made it stale may drop out of view once it is no longer looked past.
      if (reason) given.set(key, reason);
      if (!this.settledCheckpoints.delete(key)) this.settledCheckpoints.add(key);
    }
    return changed.length > 0;
  }

  private finish(dag: Dag, reasons: Map<string, Reason>, wanted: readonly string[], snapshot: Snapshot): Plan {
    const kept = new Set([...dag.targetFiles, ...wanted]);
    for (const job of this.leftOut(dag)) {
      if (reasons.delete(job.key)) for (const { path } of job.inputs) kept.add(path);
      dag.drop(job);
    }
    return { dag, reasons, kept, snapshot, warnings: this.strandedWarnings(dag) };
  }

  private leftOut(dag: Dag): Set<Job> {
    const { until, omitFrom } = this.options;
    const omitted = closure(this.select(dag, omitFrom), (job) => readersOf(dag, job));
    if (!until?.length) return omitted;
    const jobs = jobsOf(dag);
    // The jobs to stop at may still be hidden behind a checkpoint.
    const stops = this.select(dag, until);
    const ends = stops.length > 0 ? stops : jobs.filter((job) => job.isDeferred);
    const included = closure(ends, (job) => makersOf(dag, job));
    return new Set(jobs.filter((job) => omitted.has(job) || !included.has(job)));
  }

  private forcedJobs(dag: Dag): Job[] {
    const { force, forceAll, forceRun } = this.options;
    return forceAll ? jobsOf(dag) : [...(force ? dag.targetJobs : []), ...this.select(dag, forceRun)];
  }

  /** The jobs of the named rules, and those that make the named files. */
  select(dag: Dag, names: readonly string[] = []): Job[] {
    if (names.length === 0) return [];
    const makers = new Set(names.map((name) => dag.makers.get(folderPath(this.workflow.directory, name))));
    return jobsOf(dag).filter((job) => makers.has(job) || names.includes(job.rule.name));
  }

  checkNames(names: readonly string[]): void {
    const { rules, directory } = this.workflow;
    const index = new RuleIndex(this.workflow);
    const unknown = names.find((name) => !rules.has(name) && index.matches(folderPath(directory, name)).length === 0);
    if (unknown === undefined) return;
    throw new WorkflowError(
      `${unknown} is neither a rule nor a file that one makes. The rules are ${[...rules.keys()].join(", ")}.`,
    );
  }

  private strandedWarnings(dag: Dag): string[] {
    return [...dag.stranded].flatMap(([path, deadEnd]) => {
      const source = this.versions.journal.files.get(path)?.made && missingSource(deadEnd);
      if (!source) return [];
      return [
        `${path} is used as it is: rule ${labelOf(deadEnd.rejected[0].job)} cannot check it, because ${source} is gone.`,
      ];
    });
  }
}

/** Refuses a plan that would replace a protected file. */
export function checkProtected({ dag, reasons, snapshot }: Plan): void {
  for (const [key, reason] of reasons) {
    const job = dag.jobs.get(key) as Job;
    const file = job.outputs.find(({ path, marks }) => marks.protected && snapshot.stat(path)?.isWritable === false);
    if (!file) continue;
    throw new WorkflowError(
      `${file.path} is protected, but rule ${labelOf(job)} would replace it, because ${reason.text}. ` +
        "Delete it or make it writable to allow that, or accept it as it is with --touch.",
    );
  }
}
