import { existsSync, mkdirSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { execa } from "execa";
import { WorkflowError } from "../errors.js";
import type { Command } from "../executors/command.js";
import { isOnPath } from "../executors/programs.js";
import { digest, fileContent } from "../state/content.js";
import { statePath } from "../state/layout.js";
import type { Contained } from "./contained.js";
import type { Mount } from "./mounts.js";
import { isImageFile } from "./names.js";

/** An image from a registry is kept in the state folder, where all of a cluster's nodes see it. */
export function imageFile(name: string, directory: string): string {
  return isImageFile(name) ? resolve(directory, name) : statePath(directory, "images", `${digest(name)}.sif`);
}

export function checkApptainer(): void {
  if (isOnPath("apptainer")) return;
  throw new WorkflowError(
    "apptainer is not on the PATH. On a cluster, try `module load apptainer`; or leave out --container.",
  );
}

/** Undefined when the image is not there. A sandbox folder is known only by when it last changed at its top. */
export async function imageDigest(name: string, directory: string): Promise<string | undefined> {
  const file = imageFile(name, directory);
  const stats = statSync(file, { throwIfNoEntry: false });
  return stats && (stats.isDirectory() ? digest(String(stats.mtimeMs)) : fileContent(file, stats.size));
}

/** Apptainer shows its own progress. */
export async function pullImage(name: string, directory: string, cancelSignal?: AbortSignal): Promise<void> {
  const file = imageFile(name, directory);
  if (existsSync(file)) return;
  if (isImageFile(name)) throw new WorkflowError(`The image ${file} does not exist.`);
  const [partial, address] = [`${file}.${process.pid}.sif`, name.includes("://") ? name : `docker://${name}`];
  mkdirSync(dirname(file), { recursive: true });
  const { failed } = await execa("apptainer", ["pull", "--", partial, address], {
    stdio: ["ignore", 2, 2],
    reject: false,
    cancelSignal,
  });
  if (!failed) return renameSync(partial, file);
  rmSync(partial, { force: true });
  throw new WorkflowError(`Apptainer could not pull the image ${address}. Check its name, or give a .sif file.`);
}

/** Unlike `--bind`, `--mount` is a line of CSV, so a path may hold commas and colons. */
function mountOption({ source, target, isWritable }: Mount): string {
  const fields = ["type=bind", `source=${source}`, `destination=${target}`, ...(isWritable ? [] : ["ro"])];
  return fields.map((field) => (/[",\n]/.test(field) ? `"${field.replaceAll('"', '""')}"` : field)).join(",");
}

/** Apptainer runs as the user. Limits are left to the cluster, as few let users make control groups. */
export function apptainerCommand(contained: Contained, file: string, scratch: string): Command {
  const { argv, env, directory, log, mounts, hasNetwork } = contained;
  // The folders for /tmp and the home are otherwise in memory, and tiny.
  const workFolder = `${scratch}.work`;
  mkdirSync(workFolder, { recursive: true });
  return {
    argv: [
      ...["apptainer", "--silent", "exec", "--containall", "--no-eval", "--workdir", workFolder, "--pwd", directory],
      ...(hasNetwork ? [] : ["--net", "--network", "none"]),
      ...mounts.flatMap((mount) => ["--mount", mountOption(mount)]),
      ...[file, ...argv],
    ],
    // Unlike `--env`, these keep credentials out of the list of processes.
    env: Object.fromEntries(Object.entries(env).map(([name, value]) => [`APPTAINERENV_${name}`, value])),
    directory,
    log,
  };
}
