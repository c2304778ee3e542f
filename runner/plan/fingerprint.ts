import { basename, isAbsolute } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { isMapping } from "../../schemas/mapping.js";
import type { CompiledRule } from "../define/compile.js";
import type { JobContext, Resources } from "../define/types.js";
import { WorkflowError } from "../errors.js";
import type { Image } from "../executors/executor.js";
import { digest } from "../state/content.js";
import type { Fingerprint, RecordedFile } from "../state/journal.js";
import { checkCodeFile, codeDigest } from "./code.js";
import { callRule, type Job, type JobFile, namedPaths } from "./job.js";

export const TRIGGERS = ["mtime", "params", "input", "code", "software-env"] as const;
/** A kind of change that reruns a job. As in Snakemake, `mtime` is a changed input and `input` a changed set of them. */
export type Trigger = (typeof TRIGGERS)[number];

/** The version of an input whose state is not to be compared. */
export const ANY_VERSION = "any";
const MAX_COMMAND_CHARACTERS = 400;
const MAX_VALUE_CHARACTERS = 200;
const MAX_CHANGES = 5;
const ANY_RESOURCES: Resources = new Proxy({}, { get: () => 1 });

export function shellCommand(job: Job, context: JobContext): string {
  return callRule(job.rule, job.wildcards, "shell function", () => {
    const bash = job.rule.definition.shell?.(context as never)?.bash;
    if (typeof bash !== "string")
      throw new WorkflowError("It must return sh`…`, which quotes the values, not plain text.");
    return bash;
  });
}

/** A path as a word of a command, where a leading dash would make an option of it. */
export function asArgument(path: string): string {
  return path[0] === "-" ? `./${path}` : path;
}

/** A job's command with its declared paths, and with stand-ins for what differs between machines and attempts. */
export function nominalCommand(job: Job, spell: (file: JobFile) => string, granted?: Partial<JobContext>): string {
  return shellCommand(job, {
    input: namedPaths(job.inputs, job.inputLists, spell),
    output: namedPaths(job.outputs, job.rule.outputs.lists, spell),
    params: job.params ?? {},
    wildcards: job.wildcards,
    threads: 1,
    resources: ANY_RESOURCES,
    attempt: 1,
    scratch: "SCRATCH",
    log: "LOG",
    ...granted,
  });
}

/** Data outside the working folder may move without harm, so only its name counts. */
function portable(path: string): string {
  return isAbsolute(path) ? `/…/${basename(path)}` : path;
}

export function isKnownByCommand({ definition }: CompiledRule): boolean {
  return definition.shell !== undefined && definition.version === undefined;
}

/** The images that a run's jobs go in. */
export interface Images {
  /** Finds the digests of these rules' images. */
  resolve(rules: ReadonlySet<CompiledRule>): Promise<void>;
  /** Undefined for a rule that runs outside any container. */
  of(rule: CompiledRule): Image | undefined;
}

export class Fingerprinter {
  readonly images: Images | undefined;
  private readonly directory: string;
  private readonly codeByRule: Map<CompiledRule, string> = new Map();

  constructor(directory: string, images?: Images) {
    this.images = images;
    this.directory = directory;
  }

  of(job: Job, versionOf: (path: string) => string): Fingerprint {
    const inputs = job.inputs.map(
      ({ name, path, marks }): RecordedFile => [name, path, marks.ancient ? ANY_VERSION : versionOf(path)],
    );
    const image = this.images?.of(job.rule);
    const container = image ? `${image.name} (${image.digest ?? "not fetched yet"})` : job.rule.definition.container;
    return { code: this.codeOf(job), params: job.params, container, inputs };
  }

  codeOf(job: Job): string {
    const { rule } = job;
    if (isKnownByCommand(rule)) {
      const command = nominalCommand(job, ({ path }) => portable(path));
      return command.length > MAX_COMMAND_CHARACTERS
        ? `${command.slice(0, MAX_VALUE_CHARACTERS)}… ${digest(command)}`
        : command;
    }
    const code = this.codeByRule.get(rule) ?? this.fixedCode(rule);
    this.codeByRule.set(rule, code);
    return code;
  }

  private fixedCode({ name, codeFile, definition }: CompiledRule): string {
    if (codeFile) checkCodeFile(name, codeFile);
    if (definition.version !== undefined) return `version ${definition.version}`;
    return codeFile ? `${basename(codeFile)} ${codeDigest(codeFile, this.directory)}` : "";
  }
}

function show(value: unknown): string {
  const text = JSON.stringify(value) ?? "unset";
  return text.length > MAX_VALUE_CHARACTERS ? `${text.slice(0, MAX_VALUE_CHARACTERS)}…` : text;
}

function valueChanges(path: string, before: unknown, now: unknown): string[] {
  if (isDeepStrictEqual(before, now)) return [];
  if (!isMapping(before) || !isMapping(now)) return [`${path} changed from ${show(before)} to ${show(now)}`];
  const keys = [...new Set([...Object.keys(before), ...Object.keys(now)])];
  return keys.flatMap((key) => valueChanges(`${path}.${key}`, before[key], now[key]));
}

function isSameFile([name, path]: RecordedFile, [otherName, otherPath]: RecordedFile): boolean {
  return name === otherName && (path === otherPath || portable(path) === portable(otherPath));
}

function inputSetChanges(before: readonly RecordedFile[], now: readonly RecordedFile[]): string[] {
  if (before.length === now.length && now.every((file, index) => isSameFile(file, before[index]))) return [];
  const onlyIn = (files: readonly RecordedFile[], others: readonly RecordedFile[]): string[] => {
    const known = new Set(others.map(([, path]) => portable(path)));
    return files.map(([, path]) => path).filter((path) => !known.has(portable(path)));
  };
  const added = onlyIn(now, before).map((path) => `input ${path} was added`);
  const changes = [...added, ...onlyIn(before, now).map((path) => `input ${path} was dropped`)];
  return changes.length > 0 ? changes : ["the inputs have other names or another order"];
}

function contentChanges(before: readonly RecordedFile[], now: readonly RecordedFile[], isSameSet: boolean): string[] {
  const byPath = isSameSet ? undefined : new Map(before.map(([, path, version]) => [path, version]));
  const changed = now.filter(([, path, version], index) => {
    const earlier = byPath ? (byPath.get(path) ?? version) : before[index][2];
    return version !== earlier && version !== ANY_VERSION && earlier !== ANY_VERSION;
  });
  return changed.map(([, path]) => `input ${path} changed`);
}

/** How two fingerprints differ, in words. Undefined means that the job is fresh: deciding and explaining are one. */
export function describeChanges(
  before: Fingerprint,
  now: Fingerprint,
  triggers: readonly Trigger[],
  isCommand: boolean,
): string | undefined {
  const params = before.params === now.params ? [] : valueChanges("params", before.params ?? {}, now.params ?? {});
  const input = inputSetChanges(before.inputs, now.inputs);
  // Params and paths are part of a command's text, so a change in them is not also one of the code.
  const isOwnChange = before.code !== now.code && !(isCommand && params.length + input.length > 0);
  const found: Record<Trigger, string[]> = {
    params,
    input,
    mtime: contentChanges(before.inputs, now.inputs, input.length === 0),
    code: isOwnChange ? [`code changed from ${show(before.code)} to ${show(now.code)}`] : [],
    "software-env":
      before.container === now.container ? [] : valueChanges("container", before.container, now.container),
  };
  const changes = triggers.flatMap((trigger) => found[trigger]);
  if (changes.length <= MAX_CHANGES) return changes.join("; ") || undefined;
  return `${changes.slice(0, MAX_CHANGES).join("; ")}; and ${changes.length - MAX_CHANGES} more`;
}
