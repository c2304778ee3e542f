import { type CompiledRule, type CompiledWorkflow, type Slot, type Slots, slotsOf } from "../define/compile.js";
import type { Marks } from "../define/marks.js";
import type { Wildcards } from "../define/pattern.js";
import type { InputContext, NamedPaths } from "../define/types.js";
import { describeThrown, isExpected, WorkflowError } from "../errors.js";
import { absolutePath, folderPath } from "../state/layout.js";
import { asJson } from "./params.js";

/** The name under which a job lists the outputs of the checkpoints it has asked for. */
const CHECKPOINT_INPUT = "(checkpoint)";
const NO_LISTS: readonly string[] = [];

export interface JobFile {
  readonly name: string;
  readonly path: string;
  readonly marks: Marks;
}

/** One rule with values for its wildcards. */
export interface Job {
  /** Names the job in the graph and the journal: its first output. */
  readonly key: string;
  readonly rule: CompiledRule;
  readonly wildcards: Wildcards;
  readonly inputs: readonly JobFile[];
  readonly inputLists: readonly string[];
  readonly outputs: readonly JobFile[];
  readonly params: unknown;
  /** Its real inputs are unknown until a checkpoint, whose outputs stand in for them, is done. */
  readonly isDeferred: boolean;
}

export function jobLabel(rule: string, wildcards: Wildcards): string {
  const values = Object.keys(wildcards).map((name) => `${name}=${wildcards[name]}`);
  return values.length > 0 ? `${rule} (${values.join(", ")})` : rule;
}

export function labelOf(job: Job): string {
  return jobLabel(job.rule.name, job.wildcards);
}

/** Calls one of a rule's functions, and says whose it was if it throws. */
export function callRule<Result>(rule: CompiledRule, wildcards: Wildcards, what: string, call: () => Result): Result {
  try {
    return call();
  } catch (error) {
    if (error instanceof Deferral || (isExpected(error) && !(error instanceof WorkflowError))) throw error;
    throw new WorkflowError(`In the ${what} of rule ${jobLabel(rule.name, wildcards)}: ${describeThrown(error)}`);
  }
}

/** Files as a rule's functions see them: by name, and as a list where the rule gave one. */
export function namedPaths<File extends JobFile>(
  files: readonly File[],
  lists: readonly string[],
  spell: (file: File) => string,
): NamedPaths {
  const named: Record<string, string | string[]> = {};
  for (const name of lists) named[name] = [];
  for (const file of files) {
    if (lists.includes(file.name)) (named[file.name] as string[]).push(spell(file));
    else if (file.name !== CHECKPOINT_INPUT) named[file.name] = spell(file);
  }
  return named;
}

/** `first` is the first slot's path, where that is known already. */
function fill(slots: readonly Slot[], wildcards: Wildcards, directory: string, first?: string): JobFile[] {
  return slots.map((slot, at) => {
    if (!slot.pattern) return slot;
    const path = at === 0 && first !== undefined ? first : folderPath(directory, slot.pattern.fill(wildcards));
    return { name: slot.name, path, marks: slot.marks };
  });
}

/** Unwinds an input function that has asked for an unfinished checkpoint. */
class Deferral extends Error {}

/** Makes jobs of rules. */
export class JobFactory {
  private readonly workflow: CompiledWorkflow;
  private readonly settledCheckpoints: ReadonlySet<string>;
  private readonly fixedParams: Map<CompiledRule, unknown> = new Map();

  constructor(workflow: CompiledWorkflow, settledCheckpoints: ReadonlySet<string>) {
    this.workflow = workflow;
    this.settledCheckpoints = settledCheckpoints;
  }

  keyOf(rule: CompiledRule, wildcards: Wildcards): string {
    const pattern = rule.outputs.slots[0]?.pattern;
    return pattern ? folderPath(this.workflow.directory, pattern.fill(wildcards)) : `(${rule.name})`;
  }

  create(rule: CompiledRule, wildcards: Wildcards, key: string): Job {
    const { directory } = this.workflow;
    const outputs = fill(rule.outputs.slots, wildcards, directory, key);
    const asked: JobFile[] = [];
    const context: InputContext = { checkpoint: (name, values) => this.checkpoint(name, values ?? wildcards, asked) };
    try {
      const { slots, lists } = rule.inputs ?? this.callInput(rule, wildcards, context);
      const params = this.paramsOf(rule, wildcards, context);
      const own = fill(slots, wildcards, directory);
      const inputs = asked.length > 0 ? [...own, ...asked] : own;
      return { key, rule, wildcards, inputs, inputLists: lists, outputs, params, isDeferred: false };
    } catch (error) {
      if (!(error instanceof Deferral)) throw error;
      const inputs = [...fill(rule.inputs?.slots ?? [], wildcards, directory), ...asked];
      return { key, rule, wildcards, inputs, inputLists: NO_LISTS, outputs, params: undefined, isDeferred: true };
    }
  }

  private callInput(rule: CompiledRule, wildcards: Wildcards, context: InputContext): Slots {
    const { input } = rule.definition;
    const call = (): Slots =>
      slotsOf(typeof input === "function" ? input(wildcards, context) : {}, this.workflow.directory);
    return callRule(rule, wildcards, "input function", call);
  }

  private paramsOf(rule: CompiledRule, wildcards: Wildcards, context: InputContext): unknown {
    const { params } = rule.definition;
    if (typeof params === "function")
      return callRule(rule, wildcards, "params", () => asJson(params(wildcards, context)));
    if (!this.fixedParams.has(rule))
      this.fixedParams.set(
        rule,
        callRule(rule, {}, "params", () => asJson(params)),
      );
    return this.fixedParams.get(rule);
  }

  private checkpoint(name: string, wildcards: Wildcards, asked: JobFile[]): Record<string, string> {
    const rule = this.workflow.rules.get(name);
    if (!rule?.definition.checkpoint) throw new WorkflowError(`${name} is not a rule with checkpoint: true.`);
    const lacking = rule.wildcardNames.find((wildcard) => wildcards[wildcard] === undefined);
    if (lacking) throw new WorkflowError(`Checkpoint ${name} needs a value for {${lacking}}.`);
    const outputs = fill(rule.outputs.slots, wildcards, this.workflow.directory);
    asked.push(...outputs.map(({ path }) => ({ name: CHECKPOINT_INPUT, path, marks: {} })));
    if (!this.settledCheckpoints.has(this.keyOf(rule, wildcards))) throw new Deferral();
    // The function will open these paths, from wherever this process is.
    const { directory } = this.workflow;
    const spell = ({ path }: JobFile): string => (process.cwd() === directory ? path : absolutePath(directory, path));
    return namedPaths(outputs, rule.outputs.lists, spell) as Record<string, string>;
  }
}
