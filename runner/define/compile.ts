import { extname, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf, WorkflowError } from "../errors.js";
import { folderPath, STATE_FOLDER } from "../state/layout.js";
import { checkedAmount, STANDARD_RESOURCES } from "./amounts.js";
import { isLiteralPath } from "./expand.js";
import type { Marked, Marks } from "./marks.js";
import { type Constraints, Pattern } from "./pattern.js";
import type { Files, NamedFiles, Rule, Workflow } from "./types.js";

const ACTIONS = ["shell", "step", "script"] as const;
const RULE_KEYS: readonly string[] = [
  ...ACTIONS,
  ...["name", "description", "input", "output", "params", "wildcardConstraints", "threads", "resources"],
  ...["retries", "priority", "checkpoint", "log", "benchmark", "container", "network", "local", "version"],
];
const WORKFLOW_KEYS: readonly string[] = ["rules", "wildcardConstraints", "ruleOrder"];

/** One input or output. The items of a list share their name. */
export interface Slot {
  readonly name: string;
  readonly path: string;
  /** Absent when `path` is literal. */
  readonly pattern?: Pattern;
  readonly marks: Marks;
}

/** The inputs or outputs of a rule, in order of name. */
export interface Slots {
  readonly slots: readonly Slot[];
  /** The names that hold a list, which may be empty. */
  readonly lists: readonly string[];
}

/** A rule that has been checked, with its patterns parsed and its code located. */
export interface CompiledRule {
  readonly name: string;
  readonly definition: Rule;
  readonly wildcardNames: readonly string[];
  readonly outputs: Slots;
  /** Absent when a function gives them. */
  readonly inputs?: Slots;
  readonly log?: Pattern;
  readonly benchmark?: Pattern;
  /** The absolute path of its step or script. */
  readonly codeFile?: string;
  /** False for a rule such as `all`, which only names files. */
  readonly doesWork: boolean;
}

export interface CompiledWorkflow {
  readonly rules: ReadonlyMap<string, CompiledRule>;
  readonly ruleOrder: readonly (readonly string[])[];
  /** Absolute. Paths inside it are kept relative, so that it can be moved. */
  readonly directory: string;
}

const NO_MARKS: Marks = {};

/** Gives the pattern of a path that has one. */
type Parse = (path: string) => Pattern | undefined;

function slotOf(name: string, file: string | Marked, directory: string, parse?: Parse): Slot {
  const text = typeof file === "string" ? file : file?.path;
  if (typeof text !== "string" || text === "" || text.includes("\0")) {
    throw new WorkflowError(`"${name}" must be a path or a list of paths, not ${JSON.stringify(file) ?? typeof file}.`);
  }
  const path = folderPath(directory, text);
  return { name, path, pattern: parse?.(path), marks: typeof file === "string" ? NO_MARKS : file };
}

/** Flattens named files. */
export function slotsOf(named: NamedFiles, directory: string, parse?: Parse): Slots {
  if (typeof named !== "object" || named === null || Array.isArray(named) || "then" in named) {
    throw new WorkflowError('Inputs and outputs need names, as in { table: "results/{sample}.tsv" }.');
  }
  const slots: Slot[] = [];
  const lists: string[] = [];
  for (const name of Object.keys(named).sort()) {
    const files: Files = named[name];
    if (Array.isArray(files)) {
      lists.push(name);
      for (const file of files.flat()) slots.push(slotOf(name, file, directory, parse));
    } else if (files !== undefined) slots.push(slotOf(name, files as string | Marked, directory, parse));
  }
  return { slots, lists };
}

function checkKeys(value: object, known: readonly string[]): void {
  const unknown = Object.keys(value).find((key) => !known.includes(key));
  if (unknown) throw new WorkflowError(`"${unknown}" is not a setting. The settings are ${known.join(", ")}.`);
}

function checkSettings(rule: Rule): void {
  checkKeys(rule, RULE_KEYS);
  const actions = ACTIONS.filter((action) => rule[action] !== undefined);
  if (actions.length > 1) throw new WorkflowError(`It has both ${actions.join(" and ")}. Keep one.`);
  if (rule.shell !== undefined && typeof rule.shell !== "function") {
    throw new WorkflowError("shell must be a function, as in ({ input, output }) => sh`…`.");
  }
  if (rule.retries !== undefined && !(Number.isInteger(rule.retries) && rule.retries >= 0)) {
    throw new WorkflowError("retries must be a whole number, 0 or more.");
  }
  if (typeof rule.threads !== "function") checkedAmount("threads", rule.threads ?? 1);
  const resources = typeof rule.resources === "function" ? undefined : rule.resources;
  for (const name of STANDARD_RESOURCES) checkedAmount(name, resources?.[name] ?? 0);
  if (!Number.isFinite(rule.priority ?? 0)) throw new WorkflowError("priority must be a number.");
  if (rule.container !== undefined && !(typeof rule.container === "string" && rule.container.trim() !== "")) {
    throw new WorkflowError('container must name an image, as in "python:3.12".');
  }
  const notBoolean = (["network", "local"] as const).find((key) => typeof (rule[key] ?? false) !== "boolean");
  if (notBoolean) throw new WorkflowError(`${notBoolean} must be true or false.`);
  if (rule.script && !/^\.(py|r)$/i.test(extname(String(rule.script)))) {
    throw new WorkflowError("A script must end in .py or .R. Use step for TypeScript, and shell for anything else.");
  }
}

function holdsFolder(path: string, directory: string): boolean {
  return join(directory, sep).startsWith(join(resolve(directory, path), sep));
}

function checkOutputs(
  { outputs, wildcardNames, doesWork, inputs, log, benchmark }: CompiledRule,
  directory: string,
): void {
  for (const { path, marks } of outputs.slots) {
    if (!doesWork && !marks.touch) throw new WorkflowError("It has outputs, but no shell, step or script makes them.");
    if (marks.temp && marks.protected) throw new WorkflowError(`"${path}" cannot be both temp and protected.`);
    if (holdsFolder(path, directory) || path.split("/")[0] === STATE_FOLDER)
      throw new WorkflowError(`"${path}" cannot be an output.`);
  }
  for (const pattern of [...outputs.slots.map((slot) => slot.pattern), log, benchmark]) {
    const lacking = pattern && wildcardNames.find((name) => !pattern.names.includes(name));
    if (lacking) throw new WorkflowError(`"${pattern.text}" lacks {${lacking}}, so several jobs would write it.`);
  }
  for (const pattern of [...(inputs?.slots ?? []).map((slot) => slot.pattern), log, benchmark]) {
    const unknown = pattern?.names.find((name) => !wildcardNames.includes(name));
    if (unknown) throw new WorkflowError(`{${unknown}} in "${pattern?.text}" is not a wildcard of the outputs.`);
  }
}

function compileRule(rule: Rule, shared: Constraints, directory: string, codeFolder: string): CompiledRule {
  checkSettings(rule);
  const constraints = { ...shared, ...rule.wildcardConstraints };
  const parse = (path: string): Pattern => new Pattern(path, constraints);
  const parseOptional = (path?: string): Pattern | undefined => (path ? parse(folderPath(directory, path)) : undefined);
  const outputs = slotsOf(rule.output ?? {}, directory, parse);
  const code = rule.step ?? rule.script;
  const compiled: CompiledRule = {
    name: rule.name,
    definition: rule,
    wildcardNames: [...new Set(outputs.slots.flatMap((slot) => slot.pattern?.names ?? []))],
    outputs,
    inputs:
      typeof rule.input === "function"
        ? undefined
        : slotsOf(rule.input ?? {}, directory, (path) => (isLiteralPath(path) ? undefined : parse(path))),
    log: parseOptional(rule.log),
    benchmark: parseOptional(rule.benchmark),
    codeFile: code && (String(code).startsWith("file:") ? fileURLToPath(code) : resolve(codeFolder, String(code))),
    doesWork: Boolean(rule.shell ?? code) || outputs.slots.some((slot) => slot.marks.touch),
  };
  checkOutputs(compiled, directory);
  return compiled;
}

/** Checks a workflow. A relative `step` or `script` is looked for in `codeFolder`. */
export function compileWorkflow(
  workflow: Workflow,
  directory: string,
  codeFolder: string = directory,
): CompiledWorkflow {
  if (!Array.isArray(workflow?.rules) || workflow.rules.length === 0) {
    throw new WorkflowError(
      "The workflow has no rules. End its file with: export default defineWorkflow({ rules: […] });",
    );
  }
  checkKeys(workflow, WORKFLOW_KEYS);
  const rules = new Map<string, CompiledRule>();
  for (const [index, rule] of workflow.rules.entries()) {
    if (typeof rule?.name !== "string" || !/^[\p{L}\d_][\p{L}\d_.+-]{0,99}$/u.test(rule.name)) {
      throw new WorkflowError(`Rule ${index + 1} needs a name of up to 100 letters, digits, "_", ".", "+" or "-".`);
    }
    if (rules.has(rule.name)) throw new WorkflowError(`Two rules are named ${rule.name}.`);
    try {
      rules.set(rule.name, compileRule(rule, workflow.wildcardConstraints ?? {}, directory, codeFolder));
    } catch (error) {
      throw new WorkflowError(`Rule ${rule.name}: ${messageOf(error)}`);
    }
  }
  const given: readonly unknown[] = workflow.ruleOrder ?? [];
  const ruleOrder = (given.every(Array.isArray) ? given : [given]) as string[][];
  const unknown = ruleOrder.flat().find((name) => !rules.has(name));
  if (unknown) throw new WorkflowError(`ruleOrder names ${unknown}, which is not a rule.`);
  return { rules, ruleOrder, directory };
}
