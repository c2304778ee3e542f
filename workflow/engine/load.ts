import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import type { Warn } from "../../imaging/core/errors.js";
import { type CompiledWorkflow, compileWorkflow } from "../../runner/define/compile.js";
import { importDefault } from "../../runner/define/import.js";
import type { Workflow } from "../../runner/define/types.js";
import { describeThrown, WorkflowError } from "../../runner/errors.js";
import type { Emit } from "../../runner/run/events.js";
import type { Invocation } from "./invocation.js";

export interface Loaded {
  readonly workflow: CompiledWorkflow;
  readonly targets: readonly string[];
  readonly isPipeline: boolean;
  readonly closingMessage?: () => string;
  readonly follow?: Emit;
}

async function inWorkflowFile<Result>(file: string, load: () => Result | Promise<Result>): Promise<Result> {
  try {
    return await load();
  } catch (error) {
    throw new WorkflowError(`${file}: ${describeThrown(error)}`);
  }
}

async function loadDataset(
  invocation: Invocation,
  extension: unknown,
  codeFolder: string,
  warn: Warn,
): Promise<Loaded> {
  const { words, configfiles, overrides, targets, voxelSize, orientation } = invocation;
  if (words.length < 2 || words.length > 3) {
    throw new WorkflowError(
      "Give a dataset, an output folder and at most a level, as in: wf run DATASET OUT group. For rules of your own, use -s workflow.ts.",
    );
  }
  if (invocation.directory) throw new WorkflowError("-d is for workflows of your own. The pipeline runs in OUT.");
  const [dataset, out, level] = words;
  const { loadPipeline } = await import("../pipeline/load.js");
  const lists = { configfiles: [...configfiles], overrides: [...overrides], targets: [...targets] };
  const pipeline = await loadPipeline({ dataset, out, level, ...lists, extension, voxelSize, orientation, warn });
  const workflow = compileWorkflow(pipeline.workflow, resolve(pipeline.directory), codeFolder);
  return { ...pipeline, workflow, isPipeline: true };
}

async function loadOwnRules(
  invocation: Invocation,
  file: string,
  exported: unknown,
  directory: string,
  warn: Warn,
): Promise<Loaded> {
  const { cwd, words, targets, configfiles, overrides } = invocation;
  const hasConfig = configfiles.length + overrides.length > 0;
  const paths = configfiles.map((path) => resolve(cwd, path));
  const config = hasConfig ? (await import("./own-config.js")).ownConfig(paths, overrides) : {};
  if (hasConfig && typeof exported !== "function") {
    warn(`${file} takes no settings. To read them, write defineWorkflow((config) => ({ rules: […] })).`);
  }
  const workflow = await inWorkflowFile(file, async () => {
    const definition: Workflow = typeof exported === "function" ? await exported(config) : exported;
    return compileWorkflow(definition, directory, dirname(file));
  });
  return { workflow, targets: [...words, ...targets], isPipeline: false };
}

/** For rules of the user's own, it also moves this process to their folder, where their functions expect to be. */
export async function loadWorkflow(invocation: Invocation, warn: Warn): Promise<Loaded> {
  const { cwd } = invocation;
  process.chdir(cwd);
  if (invocation.file === undefined) return loadDataset(invocation, undefined, cwd, warn);
  const [file, directory] = [resolve(invocation.file), resolve(invocation.directory ?? ".")];
  if (!existsSync(file) || statSync(file).isDirectory())
    throw new WorkflowError(`The workflow file ${file} does not exist.`);
  const exists = existsSync(directory);
  if (exists && !statSync(directory).isDirectory()) throw new WorkflowError(`-d ${directory} is not a folder.`);
  if (exists) process.chdir(directory);
  const exported = await inWorkflowFile(file, () => importDefault(file));
  const isExtension = (exported as { kind?: unknown } | undefined)?.kind === "pipeline-extension";
  if (isExtension) return loadDataset(invocation, exported, dirname(file), warn);
  return loadOwnRules(invocation, file, exported, directory, warn);
}
