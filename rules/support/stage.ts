// What the files of rules/ are written with, and how a rule that they declare becomes one of the engine's.
import { posix } from "node:path";
import type { Storage } from "../../config/exports.js";
import { directory, expand, type Rule, temp, type Wildcards } from "../../runner/index.js";
import { STEPS, type StepName, stepModule } from "../../steps/index.js";
import type { TargetName } from "../targets.js";
import { FileName, MASK_ENDING, merged } from "./file-name.js";
import { variantAsked } from "./methods.js";
import type { Size } from "./sizes.js";
import type { Exactly, Inputs, Needed, Outputs, Params } from "./step-types.js";
import type { Study } from "./study.js";
import type { Choices, Unit } from "./units.js";

/** A kind of unit that rules make one job for, such as a scan. */
export interface Scope<Job extends Unit> {
  /** Throws a `TargetError` when the study has no such unit. */
  find(study: Study, asked: Wildcards): Job;
  all(study: Study): readonly Job[];
}

/** A setting of a rule is the same for all its jobs, or follows from each job's unit. */
type Setting<Job, Value> = Value | ((job: Job) => Value);

interface Declaration<Job, Step, Input, Output, Values> {
  readonly name: string;
  readonly description: string;
  readonly step: Step;
  /** This is added to the step's version, when a change to a shared step alters the results of this rule alone. */
  readonly revision?: number;
  readonly input?: Setting<Job, Input>;
  readonly output: Output;
  readonly params?: Setting<Job, Values>;
  readonly size?: Size<Job>;
  /** These outputs are stored with the chunks, shards and ending that the config gives masks. */
  readonly storesMasks?: readonly (keyof NoInfer<Output>)[];
  readonly wildcardConstraints?: Rule["wildcardConstraints"];
  /** Its results are for these targets, in place of its stage's. With none, only a job that reads them asks for them. */
  readonly targets?: readonly TargetName[];
  /** The targets ask for its results only where this holds. */
  readonly when?: (job: Job) => boolean;
  /** The targets ask for its results with each of these values of further wildcards. By default, with every atlas. */
  readonly each?: (job: Job) => Choices;
}

type File = string | FileName;
type Files = Readonly<Record<string, File | readonly File[] | undefined>>;
type Names = Readonly<Record<string, FileName | readonly FileName[]>>;
type AnyDeclaration<Job> = Declaration<Job, StepName, Files, Names, unknown>;

/** `variants` are those of `methodVariants`. */
export interface DeclaredRule {
  readonly targets?: readonly TargetName[];
  forEngine(variants: readonly Study[]): Rule;
  /** The files that a target asks this rule for. A deleted result is made again only if it is among them. */
  results(study: Study): string[];
}

export interface Stage {
  readonly target: TargetName;
  /** It is told only what is the same for all of the study's methods. */
  readonly rules: (study: Pick<Study, "config" | "provenance" | "hierarchical">) => readonly DeclaredRule[];
}

/** The results of the stage's rules are for `target`, unless a rule names others. */
export function stage(target: TargetName, rules: Stage["rules"]): Stage {
  return { target, rules };
}

function mapFiles<Result>(files: Files, change: (file: File) => Result): Record<string, Result | Result[]> {
  const changed: Record<string, Result | Result[]> = {};
  for (const name in files) {
    const given = files[name];
    if (given !== undefined) changed[name] = Array.isArray(given) ? given.map(change) : change(given as File);
  }
  return changed;
}

function outputsForEngine(outputs: Names, { extension }: Storage): Rule["output"] {
  return mapFiles(outputs, (file) => {
    const { pattern, marks } = file as FileName;
    const path = pattern.replace(MASK_ENDING, extension);
    const isZipped = path !== pattern && extension !== "ome.zarr";
    const marked = marks.isFolder && !isZipped ? directory(path) : path;
    return marks.isTemporary ? temp(marked) : marked;
  });
}

function codeOf(step: StepName, revision: number = 0): Pick<Rule, "step" | "version"> {
  return { step: stepModule(step), version: STEPS[step].version + revision };
}

/** Steps write masks as plain OME-Zarr. For any other storage, `store-masks` runs the step and converts them. */
function actionOf<Job>(
  { step, revision, params, storesMasks: stores }: AnyDeclaration<Job>,
  { extension, chunk, shard }: Storage,
  unitOf: (asked: Wildcards) => Job,
): Pick<Rule, "step" | "version" | "params"> {
  const paramsOf = (asked: Wildcards): unknown => (typeof params === "function" ? params(unitOf(asked)) : params);
  const code = codeOf(step, revision);
  if (!stores || (extension === "ome.zarr" && !chunk))
    return { ...code, params: typeof params === "function" ? paramsOf : params };
  const inner = { step: posix.basename(step), version: code.version };
  return {
    ...codeOf("shared/store-masks"),
    params: (asked: Wildcards) => ({ inner, stores, chunk, shard, params: paramsOf(asked) }),
  };
}

function inputForEngine<Job extends Unit>(
  input: Setting<Job, Files>,
  unitOf: (asked: Wildcards) => Job,
): Rule["input"] {
  if (typeof input !== "function") return mapFiles(input, (file) => (file instanceof FileName ? file.pattern : file));
  return (asked) => {
    const job = unitOf(asked);
    return mapFiles(input(job), (file) => (typeof file === "string" ? file : file.of(job)));
  };
}

function forEngine<Job extends Unit>(scope: Scope<Job>, rule: AnyDeclaration<Job>, variants: readonly Study[]): Rule {
  const { name, description, input, output, size, wildcardConstraints } = rule;
  const { storage } = variants[0].config.exports;
  // The engine asks for a job's settings one after the other, so its unit is looked up once.
  let last: { asked: Wildcards; job: Job } | undefined;
  const unitOf = (asked: Wildcards): Job => {
    if (last?.asked !== asked) last = { asked, job: scope.find(variantAsked(variants, asked), asked) };
    return last.job;
  };
  const threads = size?.threads;
  return {
    name,
    description,
    input: input && inputForEngine(input, unitOf),
    output: outputsForEngine(output, storage),
    wildcardConstraints,
    threads: typeof threads === "function" ? (asked) => threads(unitOf(asked)) : threads,
    resources: size && ((asked) => size.resources(unitOf(asked))),
    ...actionOf(rule, storage, unitOf),
  };
}

/** A large cohort has tens of thousands of results, and `expand` is much quicker with single values than with lists. */
function combinations(wildcards: Wildcards, names: readonly string[], choices: Choices): Wildcards[] {
  return names.reduce(
    (known, name) => known.flatMap((values) => choices[name].map((value) => merged(values, { [name]: value }))),
    [wildcards],
  );
}

function results<Job extends Unit>(scope: Scope<Job>, rule: AnyDeclaration<Job>, study: Study): string[] {
  const { output, when, each } = rule;
  const patterns = Object.values(output)
    .flat()
    .map(({ pattern }) => pattern)
    .filter((pattern) => !pattern.startsWith("work/"));
  const files: string[] = [];
  let used: string[] | undefined;
  for (const job of patterns.length > 0 ? scope.all(study) : []) {
    if (when && !when(job)) continue;
    const choices = each ? { ...job.choices, ...each(job) } : job.choices;
    used ??= Object.keys(choices).filter((name) => patterns.some((pattern) => pattern.includes(`{${name}}`)));
    for (const wildcards of combinations(job.wildcards, used, choices)) files.push(...expand(patterns, wildcards));
  }
  return files;
}

/** Declares a rule that has a job for each unit of one scope. */
export type Per<Job> = <
  Step extends StepName,
  Output extends Outputs<Step>,
  Input extends Inputs<Step>,
  Values extends Params<Step>,
>(
  rule: Declaration<
    Job,
    Step,
    Exactly<Input, Inputs<Step>>,
    Exactly<Output, Outputs<Step>>,
    Exactly<Values, Params<Step>>
  > &
    Needed<Step, "input"> &
    Needed<Step, "params">,
) => DeclaredRule;

export function per<Job extends Unit>(scope: Scope<Job>): Per<Job> {
  return (declared) => {
    const rule = declared as unknown as AnyDeclaration<Job>;
    return {
      targets: rule.targets,
      forEngine: (variants) => forEngine(scope, rule, variants),
      results: (study) => results(scope, rule, study),
    };
  };
}
