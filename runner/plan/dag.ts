import { DirectedGraph } from "graphology";
import type { CompiledRule, CompiledWorkflow } from "../define/compile.js";
import { WorkflowError } from "../errors.js";
import { folderPath } from "../state/layout.js";
import { type DeadEnd, explainDeadEnd, isDeadEnd } from "./dead-ends.js";
import { type Job, JobFactory, labelOf } from "./job.js";
import { RuleIndex } from "./matching.js";
import { ambiguityError, Resolver } from "./resolver.js";
import type { Snapshot } from "./snapshot.js";

/** The jobs that the targets depend on. */
export class Dag {
  /** By key, each after those it reads from. */
  readonly jobs: Map<string, Job> = new Map();
  /** By output. */
  readonly makers: Map<string, Job> = new Map();
  readonly targetJobs: ReadonlySet<Job>;
  /** Files that must exist at the end. */
  readonly targetFiles: ReadonlySet<string>;
  readonly stranded: ReadonlyMap<string, DeadEnd>;
  private readonly links: (readonly [maker: Job, reader: Job])[] = [];
  private built: DirectedGraph<{ job: Job }> | undefined;

  constructor(targetJobs: ReadonlySet<Job>, targetFiles: ReadonlySet<string>, stranded: ReadonlyMap<string, DeadEnd>) {
    this.targetJobs = targetJobs;
    this.targetFiles = targetFiles;
    this.stranded = stranded;
  }

  /** Nodes are job keys, and edges run from maker to reader. It is slow to build, and a dry run seldom needs it. */
  get graph(): DirectedGraph<{ job: Job }> {
    if (this.built) return this.built;
    const graph = new DirectedGraph<{ job: Job }>();
    for (const [key, job] of this.jobs) graph.addNode(key, { job });
    for (const [maker, reader] of this.links) graph.mergeEdge(maker.key, reader.key);
    this.built = graph;
    return graph;
  }

  /** Only while the plan is being built. */
  link(maker: Job, reader: Job): void {
    this.links.push([maker, reader]);
  }

  /** By maker, those of the given jobs that read from it. */
  readersAmong(jobs: ReadonlySet<Job>): Map<Job, Set<Job>> {
    const readers = new Map<Job, Set<Job>>();
    for (const [maker, reader] of this.links) {
      if (jobs.has(reader)) readers.set(maker, (readers.get(maker) ?? new Set<Job>()).add(reader));
    }
    return readers;
  }

  drop({ key }: Job): void {
    this.graph.dropNode(key);
    this.jobs.delete(key);
  }
}

export function jobsOf(dag: Dag): Job[] {
  return [...dag.jobs.values()];
}

export function readersOf(dag: Dag, job: Job): Job[] {
  return dag.graph.mapOutNeighbors(job.key, (_, reader) => reader.job);
}

export function makersOf(dag: Dag, job: Job): Job[] {
  return dag.graph.mapInNeighbors(job.key, (_, maker) => maker.job);
}

/** A target that can be neither found nor made. */
export class DeadEndError extends WorkflowError {}

function cannotMake(target: string, deadEnd: DeadEnd, index: RuleIndex, hint: string = ""): WorkflowError {
  return new DeadEndError([`Cannot make ${target}.${hint}`, ...explainDeadEnd(deadEnd, index)].join("\n  "));
}

function checkTargetRule(rule: CompiledRule): CompiledRule {
  if (rule.wildcardNames.length === 0) return rule;
  const example = rule.outputs.slots[0].path;
  throw new WorkflowError(`Rule ${rule.name} has wildcards, so it cannot be a target. Name a file like ${example}.`);
}

/** Searches until no guess about the disk was wrong. */
async function settle<Result>(
  start: () => Resolver,
  snapshot: Snapshot,
  search: (resolver: Resolver) => Result,
): Promise<[Resolver, Result]> {
  for (;;) {
    const resolver = start();
    const result = search(resolver);
    await snapshot.look(resolver.guesses.keys());
    if ([...resolver.guesses].every(([path, guess]) => snapshot.exists(path) === guess)) return [resolver, result];
  }
}

/** Adds the roots and all that they read from. Jobs that the search tried and dropped stay out. */
function addJobs(dag: Dag, resolver: Resolver): void {
  const added = new Set<Job>();
  const visit = (job: Job): { job: Job; waitsFor: readonly Job[]; next: number } => ({
    job,
    waitsFor: resolver.makersFor(job),
    next: 0,
  });
  const stack = [...dag.targetJobs].map(visit).reverse();
  for (let top = stack.at(-1); top; top = stack.at(-1)) {
    const { job, waitsFor } = top;
    if (top.next < waitsFor.length) {
      const maker = waitsFor[top.next++];
      if (!added.has(maker)) stack.push(visit(maker));
      continue;
    }
    stack.pop();
    if (added.has(job)) continue;
    added.add(job);
    for (const { path } of job.outputs) claim(dag.makers, path, job);
    dag.jobs.set(job.key, job);
    for (const maker of waitsFor) dag.link(maker, job);
  }
}

function claim(makers: Map<string, Job>, path: string, job: Job): void {
  const other = makers.get(path);
  if (other === job) throw new WorkflowError(`Rule ${labelOf(job)} lists the output ${path} twice.`);
  if (other) throw new WorkflowError(`Rules ${labelOf(other)} and ${labelOf(job)} would both write ${path}.`);
  makers.set(path, job);
}

/** A folder is replaced whole, so it holds no other job's output, and whoever reads inside it waits for it. */
function linkFolders(dag: Dag, stranded: Map<string, DeadEnd>): void {
  const { makers } = dag;
  const jobs = jobsOf(dag);
  const folders = new Set<string>();
  for (const job of jobs) for (const { path, marks } of job.outputs) if (marks.directory) folders.add(path);
  if (folders.size === 0) return;
  // Their lengths rule out nearly every part of a path, before it is cut out and looked up.
  const lengths = [...new Set([...folders].map(({ length }) => length))].sort((a, b) => a - b);
  const folderAround = (path: string): string | undefined => {
    for (const end of lengths) {
      if (end >= path.length) break;
      if (path[end] === "/" && folders.has(path.slice(0, end))) return path.slice(0, end);
    }
    return undefined;
  };
  for (const job of jobs) {
    for (const { path } of [...job.outputs, ...job.inputs]) {
      const folder = folderAround(path);
      const owner = folder && makers.get(folder);
      if (!owner) continue;
      if (owner === job || makers.has(path)) {
        throw new WorkflowError(
          `${path} of rule ${labelOf(job)} lies in ${folder}, which rule ${labelOf(owner)} replaces whole.`,
        );
      }
      dag.link(owner, job);
      stranded.delete(path);
    }
  }
}

/** Plans backwards from targets, which are paths or names of rules. */
export async function buildDag(
  workflow: CompiledWorkflow,
  targets: readonly string[],
  settledCheckpoints: ReadonlySet<string>,
  snapshot: Snapshot,
): Promise<Dag> {
  const { rules, directory } = workflow;
  const index = new RuleIndex(workflow);
  const factory = new JobFactory(workflow, settledCheckpoints);
  const targetRules = targets.flatMap((target) => rules.get(target) ?? []).map(checkTargetRule);
  const targetFiles = new Set(
    targets.filter((target) => !rules.has(target)).map((path) => folderPath(directory, path)),
  );
  const [resolver, found] = await settle(
    () => new Resolver(index, factory, snapshot),
    snapshot,
    (search) => ({
      rules: targetRules.map((rule) => search.resolveRule(rule)),
      files: [...targetFiles].map((path) => search.resolveFile(path)),
    }),
  );
  const targetJobs = new Set<Job>();
  for (const [position, path] of [...targetFiles].entries()) {
    const [origin, rivals] = [found.files[position], resolver.ambiguous.get(path)];
    if (isDeadEnd(origin)) throw cannotMake(path, origin, index, /[./]/.test(path) ? "" : " No rule has that name.");
    if (rivals) throw ambiguityError(path, rivals);
    if (origin) targetJobs.add(origin);
  }
  for (const result of found.rules) {
    if ("cause" in result) {
      const deadEnd = result.cause === "input" ? result.input : { path: result.job.key, rejected: [result] };
      throw cannotMake(`${deadEnd.path}, which rule ${result.job.rule.name} needs`, deadEnd, index);
    }
    targetJobs.add(result);
    for (const { path } of result.rule.doesWork ? result.outputs : result.inputs) targetFiles.add(path);
  }
  const { stranded } = resolver;
  const dag = new Dag(targetJobs, targetFiles, stranded);
  addJobs(dag, resolver);
  linkFolders(dag, stranded);
  return dag;
}
