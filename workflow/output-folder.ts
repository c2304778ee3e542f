// Commands write their results into a hidden staging folder and publish them by renaming, so that a result appears
// whole or not at all. The library's `writeNew` does the same for one new file, but leaves signals to its caller.
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmdirSync, rmSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { InputError } from "../imaging/core/errors.js";
import { EXIT_INTERRUPTED } from "./exit-codes.js";

const SIGNALS = ["SIGINT", "SIGTERM"] as const;

/** Windows does not rename a folder whose files are open. Returns the name that it has afterwards. */
function tryRename(from: string, to: string): string {
  try {
    renameSync(from, to);
    return to;
  } catch {
    return from;
  }
}

/** Removes `folder` and those above it while they are empty, up to `top`. */
function removeEmpty(folder: string, top: string): void {
  if (readdirSync(folder).length > 0) return;
  rmdirSync(folder);
  if (folder !== top) removeEmpty(dirname(folder), top);
}

/**
 * Puts a finished file or folder in place by renaming, so that no reader sees half of it. A folder cannot be renamed
 * over another, so whatever was at `target` first steps aside to `aside`, which the caller removes.
 */
export function replaceByRename(finished: string, target: string, aside: string): void {
  if (existsSync(target)) renameSync(target, aside);
  renameSync(finished, target);
}

/**
 * Lets `write` make `names` in a hidden staging folder, then moves them into `folder`.
 * Anything else that it leaves there is scratch. A failure or Ctrl-C leaves `folder` as it was.
 */
export async function writeIntoFolder<Result>(
  folder: string,
  names: readonly string[],
  force: boolean | undefined,
  write: (staging: string) => Promise<Result>,
): Promise<Result> {
  if (existsSync(folder) && !statSync(folder).isDirectory()) {
    throw new InputError(`${folder} is a file. Give a folder to write the results into.`);
  }
  const taken = names.find((name) => existsSync(join(folder, name)));
  if (taken && !force) {
    throw new InputError(`${join(folder, taken)} exists already. Choose another folder, or add --force to replace it.`);
  }
  const firstMade = mkdirSync(folder, { recursive: true });
  const staging = mkdtempSync(join(folder, ".unfinished-"));
  const clean = (): void => {
    // Threads may still be writing. Once the folder has another name, they can add nothing to it.
    const abandoned = tryRename(staging, `${staging}-abandoned`);
    rmSync(abandoned, { recursive: true, force: true, maxRetries: 5 });
    if (firstMade) removeEmpty(resolve(folder), resolve(firstMade));
  };
  const interrupt = (): void => {
    clean();
    process.exit(EXIT_INTERRUPTED);
  };
  for (const signal of SIGNALS) process.once(signal, interrupt);
  try {
    const result = await write(staging);
    for (const name of names) {
      replaceByRename(join(staging, name), join(folder, name), join(staging, `replaced-${name}`));
    }
    return result;
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
    clean();
  }
}

/** The number is taken only at the end, so that runs side by side into one folder cannot take the same. */
function renameToNextRun(finished: string, folder: string): string {
  const numbers = readdirSync(folder).map((name) => Number(/^run-(\d{1,9})$/.exec(name)?.[1] ?? 0));
  for (let number = numbers.reduce((most, taken) => Math.max(most, taken), 0) + 1; ; number++) {
    try {
      renameSync(finished, join(folder, `run-${number}`));
      return join(folder, `run-${number}`);
    } catch (error) {
      if (!["ENOTEMPTY", "EEXIST"].includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
    }
  }
}

/** Lets `write` fill a staged folder, which then becomes the next `run-N` in `folder`. Nothing is replaced. */
export function writeNextRun<Result>(
  folder: string,
  write: (staged: string) => Promise<Result>,
): Promise<{ path: string; result: Result }> {
  return writeIntoFolder(folder, [], false, async (staging) => {
    const staged = join(staging, "run");
    mkdirSync(staged);
    const result = await write(staged);
    return { path: renameToNextRun(staged, folder), result };
  });
}
