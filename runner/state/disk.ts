import { type Stats, statSync } from "node:fs";
import { readdir, stat } from "node:fs/promises";
import { hasCode } from "../errors.js";

export interface FileStat {
  readonly isDirectory: boolean;
  readonly isWritable: boolean;
  readonly size: number;
  /** When the content was written. Times are compared for equality, never for order. */
  readonly modified: number;
  /** When the inode last changed, which no program can set back. */
  readonly changed: number;
}

/** How the engine looks for files. Tests put slow and forgetful disks behind it. */
export interface Disk {
  /** Follows links. Undefined when nothing is there. */
  stat(path: string): Promise<FileStat | undefined>;
  /** Undefined when the folder cannot be listed, and empty when it does not exist. */
  list(folder: string): Promise<string[] | undefined>;
}

const ABSENT: readonly string[] = ["ENOENT", "ENOTDIR", "ENAMETOOLONG", "ELOOP"];
const SLOW_STAT_MS = 0.2;
const CONCURRENT_CALLS = 64;

function fileStat(stats: Stats): FileStat {
  const { size, mtimeMs: modified, ctimeMs: changed, mode } = stats;
  return { isDirectory: stats.isDirectory(), isWritable: (mode & 0o222) !== 0, size, modified, changed };
}

/** Follows links. False too for a path that cannot be looked at. */
export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** A blocking stat is several times cheaper on a local disk; on a slow one, calls must overlap instead. */
export class LocalDisk implements Disk {
  private recentMs: number = 0;
  private calls: number = 0;

  async stat(path: string): Promise<FileStat | undefined> {
    try {
      const isProbe = this.calls++ % 32 === 0;
      if (this.recentMs > SLOW_STAT_MS && !isProbe) return fileStat(await stat(path));
      const started = isProbe ? performance.now() : 0;
      const stats = statSync(path, { throwIfNoEntry: false });
      if (isProbe) this.recentMs = (this.recentMs + Math.min(performance.now() - started, 1)) / 2;
      return stats && fileStat(stats);
    } catch (error) {
      if (hasCode(error, ...ABSENT)) return undefined;
      throw error;
    }
  }

  list(folder: string): Promise<string[] | undefined> {
    return readdir(folder).catch((error: unknown) => (hasCode(error, ...ABSENT) ? [] : undefined));
  }
}

/** Visits every item, with a bounded number of visits under way. */
export async function forEachConcurrently<Item>(
  items: readonly Item[],
  visit: (item: Item) => Promise<void>,
): Promise<void> {
  let next = 0;
  const work = async (): Promise<void> => {
    while (next < items.length) await visit(items[next++]);
  };
  await Promise.all(Array.from({ length: Math.min(CONCURRENT_CALLS, items.length) }, work));
}
