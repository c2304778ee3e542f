import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { homedir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { InputError } from "../../imaging/core/errors.js";
import { WorkflowError } from "../../runner/errors.js";
import { acquireLock, describeOwner, type Lock, lockOwner } from "../../runner/state/lock.js";
import { replaceByRename } from "../output-folder.js";

export const TEMPLATE_FILE = "template.yaml";
/** Names of templates, atlases and stains go into file names. */
export const PLAIN_NAME = /^[A-Za-z0-9]{1,40}$/;
const POLL_MS = 200;

/** Takes a line of progress or advice for the user. */
export type Tell = (text: string) => void;

export function cacheFolder(env: NodeJS.ProcessEnv = process.env, platform: string = process.platform): string {
  const { SPIMFLOW_CACHE, LOCALAPPDATA, XDG_CACHE_HOME = "" } = env;
  if (SPIMFLOW_CACHE) return resolve(SPIMFLOW_CACHE.replace(/^~(?=[/\\]|$)/, homedir));
  if (platform === "win32") return join(LOCALAPPDATA || join(homedir(), "AppData", "Local"), "spimflow", "Cache");
  if (platform === "darwin") return join(homedir(), "Library", "Caches", "spimflow");
  return join(isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), ".cache"), "spimflow");
}

export function templatesFolder(): string {
  return join(cacheFolder(), "templates");
}

export function templateFolder(name: string): string {
  return join(templatesFolder(), name);
}

export function installedNames(): string[] {
  const names = existsSync(templatesFolder()) ? readdirSync(templatesFolder()) : [];
  return names.filter((name) => PLAIN_NAME.test(name) && existsSync(join(templateFolder(name), TEMPLATE_FILE))).sort();
}

async function waitForLock(staging: string, name: string, tell: Tell): Promise<Lock> {
  for (let told = false; ; await sleep(POLL_MS)) {
    const owner = lockOwner(staging);
    if (owner && !told) tell(`Waiting for another run that is installing ${name}: ${describeOwner(owner)}.`);
    told ||= owner !== undefined;
    try {
      if (!owner) return await acquireLock(staging);
    } catch (error) {
      if (!(error instanceof WorkflowError)) throw error;
    }
  }
}

/** Runs `work` while no other run installs the template, in a folder that keeps unfinished downloads between runs. */
export async function withStagingFolder(
  name: string,
  tell: Tell,
  work: (staging: string) => Promise<void>,
): Promise<void> {
  const staging = join(templatesFolder(), ".installing", name.toLowerCase());
  let lock: Lock | undefined;
  try {
    mkdirSync(staging, { recursive: true });
    lock = await waitForLock(staging, name, tell);
    await work(staging);
  } catch (error) {
    const { syscall, message } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    throw new InputError(
      `The template ${name} cannot be saved in ${cacheFolder()} (${message}). ` +
        "Set SPIMFLOW_CACHE to a folder that has room and that you may write to.",
    );
  } finally {
    lock?.release();
  }
}

/** Puts a finished folder in place by renaming, so that no reader sees half a template. */
export function publish(finished: string, name: string): void {
  const replaced = `${finished}.replaced`;
  rmSync(replaced, { recursive: true, force: true });
  replaceByRename(finished, templateFolder(name), replaced);
  rmSync(replaced, { recursive: true, force: true });
}
