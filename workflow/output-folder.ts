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
      // A folder cannot be renamed over another, so the old one steps aside first.
      if (existsSync(join(folder, name))) renameSync(join(folder, name), join(staging, `replaced-${name}`));
      renameSync(join(staging, name), join(folder, name));
    }
    return result;
  } finally {
    for (const signal of SIGNALS) process.off(signal, interrupt);
    clean();
  }
}
