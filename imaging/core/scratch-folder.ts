import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { InputError } from "./errors.js";

async function withTemporaryFolder<Result>(prefix: string, work: (folder: string) => Promise<Result>): Promise<Result> {
  const folder = mkdtempSync(prefix);
  try {
    return await work(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Lends an empty folder among the system's temporary files. */
export function withScratch<Result>(work: (scratch: string) => Promise<Result>): Promise<Result> {
  return withTemporaryFolder(join(tmpdir(), "spimflow-"), work);
}

function requireNew(output: string): void {
  if (existsSync(output)) throw new InputError(`${output} exists already. Choose another name.`);
}

/**
 * Has `write` make the file or store `staged`, which becomes `output` once it is whole. Nothing is replaced, and a
 * failure leaves nothing. `scratch` is an empty folder on the same disk.
 */
export async function writeNew<Result>(
  output: string,
  write: (staged: string, scratch: string) => Promise<Result>,
): Promise<Result> {
  requireNew(output);
  mkdirSync(dirname(output), { recursive: true });
  return withTemporaryFolder(join(dirname(output), ".unfinished-"), async (folder) => {
    const staged = join(folder, basename(output));
    const result = await write(staged, mkdtempSync(join(folder, "scratch-")));
    // Another run may have taken the name meanwhile.
    requireNew(output);
    renameSync(staged, output);
    return result;
  });
}
