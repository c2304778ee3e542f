import { existsSync, readFileSync, renameSync } from "node:fs";
import { resolve } from "node:path";
import { writeJson } from "../../imaging/io/tables/text.js";
import { quote } from "../../runner/define/shell.js";
import { WorkflowError } from "../../runner/errors.js";
import { folderPath, statePath } from "../../runner/state/layout.js";
import type { GeometryOptions } from "../options.js";
import { type ContainerFlags, settingCount, type WorkflowFlags } from "./flags.js";

const FORMAT_VERSION = 1;

/** All that it takes to load a workflow again. Paths are as typed, and relative to `cwd`. */
export interface Invocation extends GeometryOptions, ContainerFlags {
  readonly cwd: string;
  readonly file?: string;
  readonly directory?: string;
  readonly words: readonly string[];
  readonly targets: readonly string[];
  readonly configfiles: readonly string[];
  readonly overrides: readonly string[];
}

export function invocationOf(words: readonly string[], flags: WorkflowFlags): Invocation {
  const { workflow, snakefile, directory, target = [], configfile = [], config = [], voxelSize, orientation } = flags;
  const settings = settingCount(config);
  return {
    ...{ cwd: process.cwd(), file: workflow ?? snakefile, directory, voxelSize, orientation },
    ...{ container: flags.container, containerImage: flags.containerImage },
    words: [...words, ...config.slice(settings)],
    targets: target,
    configfiles: configfile,
    overrides: config.slice(0, settings),
  };
}

/** The same command with other arguments, ready to paste. */
export function commandLine(invocation: Invocation, words: readonly string[]): string {
  const { file, directory, configfiles, overrides, voxelSize, orientation } = invocation;
  const flag = (name: string, ...values: readonly (string | number | undefined)[]): string[] =>
    values[0] === undefined ? [] : [name, ...values.map(String)];
  return [
    ...["wf", "run", ...flag("-s", file), ...flag("-d", directory), ...words],
    ...configfiles.flatMap((path) => flag("--configfile", path)),
    ...[
      ...flag("-C", ...overrides),
      ...flag("--voxel-size", ...(voxelSize ?? [])),
      ...flag("--orientation", orientation),
      ...flag("--container", invocation.container),
      ...flag("--container-image", invocation.containerImage),
    ],
  ]
    .map(quote)
    .join(" ");
}

/** What lies in the folder is noted relative to it, so that the note stays true when the folder moves. */
export function rememberInvocation(invocation: Invocation, folder: string, isPipeline: boolean): void {
  const anchored = (path: string): string => folderPath(folder, resolve(invocation.cwd, path));
  const [dataset, , ...rest] = invocation.words;
  const remembered: Invocation = {
    ...invocation,
    file: invocation.file && anchored(invocation.file),
    directory: undefined,
    words: isPipeline ? [anchored(dataset), ".", ...rest] : invocation.words,
    configfiles: invocation.configfiles.map(anchored),
  };
  const path = statePath(folder, "invocation.json");
  writeJson(`${path}.new`, { version: FORMAT_VERSION, isPipeline, ...remembered });
  renameSync(`${path}.new`, path);
}

/** How the latest run in a folder was started. Undefined if none was. */
export function recallInvocation(folder: string): Invocation | undefined {
  const path = statePath(folder, "invocation.json");
  if (!existsSync(path)) return undefined;
  try {
    const { version, isPipeline, ...noted }: Invocation & { version: number; isPipeline: boolean } = JSON.parse(
      readFileSync(path, "utf8"),
    );
    if (version !== FORMAT_VERSION) throw new Error("another version");
    const located = (name: string): string => resolve(folder, name);
    return {
      ...noted,
      // Paths in -C settings are relative to where the command was typed.
      cwd: existsSync(noted.cwd) ? noted.cwd : folder,
      file: noted.file && located(noted.file),
      directory: isPipeline ? undefined : folder,
      words: noted.words.map((word, position) => (isPipeline && position < 2 ? located(word) : word)),
      configfiles: noted.configfiles.map(located),
    };
  } catch {
    throw new WorkflowError(
      `${path} is damaged, or from a newer spimflow. The next wf run in that folder rewrites it.`,
    );
  }
}
