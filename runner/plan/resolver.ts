import type { CompiledRule } from "../define/compile.js";
import { WorkflowError } from "../errors.js";
import { type DeadEnd, isDeadEnd, type Rejection } from "./dead-ends.js";
import { type Job, type JobFactory, labelOf } from "./job.js";
import type { Match, RuleIndex } from "./matching.js";
import type { Snapshot } from "./snapshot.js";

const MAX_DEPTH = 200_000;
const MAX_PATH_LENGTH = 4096;

/** The job that makes a file, undefined for a source, or why there is neither. */
export type Origin = Job | undefined | DeadEnd;
/** A search yields the paths that it needs the origin of. Chains of any length thus leave the call stack alone. */
type Search<Result> = Generator<string, Result, Origin>;

function hasGrown(earlier: Job, later: Job): boolean {
  const grew = (name: string): boolean => later.wildcards[name].includes(earlier.wildcards[name]);
  return later.rule.wildcardNames.every(grew);
}

/**
 * One search backwards from the targets. It never waits for the disk: where it needs to know whether a file exists it
 * guesses, and the caller checks all guesses at once and searches again if one was wrong.
 */
export class Resolver {
  readonly guesses: Map<string, boolean> = new Map();
  /** Files that more than one job could make. */
  readonly ambiguous: Map<string, readonly Job[]> = new Map();
  /** Files that are taken as sources only because what they are made from is gone. */
  readonly stranded: Map<string, DeadEnd> = new Map();
  private readonly origins: Map<string, Origin> = new Map();
  private readonly jobs: Map<CompiledRule, Map<string, Job | "open">> = new Map();
  private readonly inputMakers: Map<Job, readonly Job[]> = new Map();
  private readonly latestJobs: Map<CompiledRule, Job> = new Map();
  private readonly openJobs: Map<CompiledRule, Job[]> = new Map();
  /** Counts rejections that hold only for the present chain, whose results must not be remembered. */
  private chainRejections: number = 0;
  private readonly index: RuleIndex;
  private readonly factory: JobFactory;
  private readonly snapshot: Snapshot;

  constructor(index: RuleIndex, factory: JobFactory, snapshot: Snapshot) {
    this.index = index;
    this.factory = factory;
    this.snapshot = snapshot;
  }

  resolveFile(path: string): Origin {
    return this.origins.has(path) ? this.origins.get(path) : this.drive(this.searchFile(path));
  }

  resolveRule(rule: CompiledRule): Job | Rejection {
    return this.drive(this.searchJob({ rule, wildcards: {} }));
  }

  /** The jobs that make a resolved job's inputs, in their order. It refuses an input that several could make. */
  makersFor(job: Job): readonly Job[] {
    for (const { path } of this.ambiguous.size > 0 ? job.inputs : []) {
      const rivals = this.ambiguous.get(path);
      if (rivals) throw ambiguityError(path, rivals);
    }
    return this.inputMakers.get(job) ?? [];
  }

  private drive<Result>(root: Search<Result>): Result {
    const stack: Search<unknown>[] = [root];
    let answer: unknown;
    while (stack.length > 0) {
      const { done, value } = stack[stack.length - 1].next(answer as Origin);
      answer = value;
      if (done) stack.pop();
      else if (stack.push(this.searchFile(value)) > MAX_DEPTH || value.length > MAX_PATH_LENGTH) {
        throw new WorkflowError(
          `The rules ask for ever more files, such as ${value.slice(0, 200)}. Check for recursion.`,
        );
      }
    }
    return answer as Result;
  }

  private *searchFile(path: string): Search<Origin> {
    const rejectionsBefore = this.chainRejections;
    const makers: Job[] = [];
    const rejected: Rejection[] = [];
    for (const match of this.index.matches(path)) {
      if (makers.some((job) => this.index.prefers(job.rule, match.rule))) continue;
      const result = yield* this.searchJob(match);
      // The file is being made further up the chain, so down here it is not to be had, even if it exists.
      if ("cause" in result && result.cause === "cycle") return { path, rejected: [result] };
      if ("cause" in result) rejected.push(result);
      else makers.push(result);
    }
    if (makers.length > 1) this.ambiguous.set(path, makers);
    const origin = makers[0] ?? this.asSource({ path, rejected });
    if (!isDeadEnd(origin) || this.chainRejections === rejectionsBefore) this.origins.set(path, origin);
    return origin;
  }

  private asSource(deadEnd: DeadEnd): Origin {
    const { path, rejected } = deadEnd;
    let exists = this.snapshot.exists(path);
    if (exists === undefined) {
      exists = this.guesses.get(path) ?? rejected.length === 0;
      this.guesses.set(path, exists);
    }
    if (exists && rejected.length > 0) this.stranded.set(path, deadEnd);
    return exists ? undefined : deadEnd;
  }

  private *searchJob({ rule, wildcards }: Match): Search<Job | Rejection> {
    const jobs = entryOf(this.jobs, rule, () => new Map());
    // A job's outputs tend to be asked for one after another, and comparing values is cheaper than spelling a key.
    const latest = this.latestJobs.get(rule);
    if (latest && rule.wildcardNames.every((name) => latest.wildcards[name] === wildcards[name])) return latest;
    const key = this.factory.keyOf(rule, wildcards);
    const known = jobs.get(key);
    if (known !== undefined && known !== "open") {
      this.latestJobs.set(rule, known);
      return known;
    }
    const job = this.factory.create(rule, wildcards, key);
    const chain = entryOf(this.openJobs, rule, () => []);
    // An input function may recurse on purpose, as in a tree of merges; a pattern can only repeat itself.
    const isGrowing = rule.inputs && chain.length >= 2 && hasGrown(chain[chain.length - 1], job);
    if (known === "open" || isGrowing) {
      this.chainRejections++;
      return { job, cause: known === "open" ? "cycle" : "growth" };
    }
    jobs.set(key, "open");
    chain.push(job);
    let deadEnd: DeadEnd | undefined;
    const makers: Job[] = [];
    for (const { path } of job.inputs) {
      const origin: Origin = this.origins.get(path) ?? (this.origins.has(path) ? undefined : yield path);
      if (isDeadEnd(origin)) {
        deadEnd = origin;
        break;
      }
      if (origin && origin !== makers[makers.length - 1]) makers.push(origin);
    }
    chain.pop();
    if (deadEnd) {
      jobs.delete(key);
      return { job, cause: "input", input: deadEnd };
    }
    jobs.set(key, job);
    this.latestJobs.set(rule, job);
    this.inputMakers.set(job, makers);
    return job;
  }
}

function entryOf<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  if (!map.has(key)) map.set(key, create());
  return map.get(key) as Value;
}

export function ambiguityError(path: string, jobs: readonly Job[]): WorkflowError {
  const order = JSON.stringify([jobs.map((job) => job.rule.name)]);
  return new WorkflowError(
    `The rules for ${path} are ambiguous: ${jobs.map(labelOf).join(" and ")} can each make it. ` +
      `Constrain their wildcards, or say which comes first with ruleOrder: ${order}.`,
  );
}
