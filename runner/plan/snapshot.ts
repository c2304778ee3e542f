import { isAbsolute } from "node:path";
import { type FileStat, forEachConcurrently } from "../state/disk.js";
import type { FileRecord } from "../state/journal.js";
import { absolutePath } from "../state/layout.js";
import type { FileVersions } from "../state/versions.js";

/** With this many questions about one folder, a listing is cheaper than asking for each absent file. */
const WORTH_LISTING = 8;

/** A folder, with its last slash, and the paths that are asked for in it. */
type Folder = [folder: string, inside: string[]];

/** Some disks ignore case and the composition of accents, so a listing may only rule out names that differ more. */
function fold(name: string): string {
  return name.normalize().toLowerCase();
}

/** What one round of planning has seen of the disk. No path is asked for twice. */
export class Snapshot {
  readonly versions: FileVersions;
  private readonly stats: Map<string, FileStat | null> = new Map();
  private readonly records: Map<string, FileRecord> = new Map();

  constructor(versions: FileVersions) {
    this.versions = versions;
  }

  /** Undefined for a path that has not been looked at. */
  exists(path: string): boolean | undefined {
    const stat = this.stats.get(path);
    return stat === undefined ? undefined : stat !== null;
  }

  stat(path: string): FileStat | undefined {
    return this.stats.get(path) ?? undefined;
  }

  /** Only for paths that were given to `identify` and exist. */
  record(path: string): FileRecord | undefined {
    return this.records.get(path);
  }

  async look(paths: Iterable<string>): Promise<void> {
    const byFolder = new Map<string, string[]>();
    for (const path of paths) {
      if (this.stats.has(path)) continue;
      this.stats.set(path, null);
      const folder = path.slice(0, path.lastIndexOf("/") + 1);
      if (!byFolder.get(folder)?.push(path)) byFolder.set(folder, [path]);
    }
    const plausible: string[][] = [];
    await forEachConcurrently(await this.withoutAbsentTrees([...byFolder]), async ([folder, inside]) => {
      plausible.push(await this.withoutAbsent(folder, inside));
    });
    await forEachConcurrently(plausible.flat(), async (path) => {
      this.stats.set(path, (await this.versions.stat(path)) ?? null);
    });
  }

  async identify(paths: readonly string[]): Promise<void> {
    await this.look(paths);
    await forEachConcurrently([...new Set(paths)], async (path) => {
      const stat = this.stats.get(path);
      if (stat && !this.records.has(path)) this.records.set(path, await this.versions.identify(path, stat));
    });
  }

  /** One listing of the working folder rules out all that lies below a name which it lacks. */
  private async withoutAbsentTrees(folders: Folder[]): Promise<Folder[]> {
    const topOf = ([folder]: Folder): string => (isAbsolute(folder) ? "" : folder.slice(0, folder.indexOf("/")));
    const tops = new Set(await this.withoutAbsent("", folders.map(topOf)));
    return folders.filter((folder) => tops.has(topOf(folder)));
  }

  private async withoutAbsent(folder: string, paths: string[]): Promise<string[]> {
    const { disk, directory, journal } = this.versions;
    if (paths.length < WORTH_LISTING) return paths;
    const listing = await disk.list(absolutePath(directory, folder || "."));
    if (!listing) return paths;
    if (listing.length >= paths.length && paths.every((path) => journal.files.has(path))) return paths;
    const names = new Set(listing.map(fold)).add(".").add("..").add("");
    return paths.filter((path) => names.has(fold(path.slice(folder.length))));
  }
}
