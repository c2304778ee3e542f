import { randomBytes } from "node:crypto";
import { mkdirSync, readdirSync, renameSync, statSync } from "node:fs";
import { rm } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import type { Job, JobFile } from "../plan/job.js";
import type { Journal } from "../state/journal.js";
import { absolutePath, folderPath, STATE_FOLDER, statePath } from "../state/layout.js";

const STAGING_ON_OTHER_DISK = `${STATE_FOLDER}-staging-`;
/** Removing is mostly a wait for the disk. */
const REMOVALS_AT_ONCE = 4;

export interface StagedFile extends JobFile {
  /** Absolute. */
  readonly staged: string;
  readonly final: string;
}

/** Where one attempt writes. Outputs that will share a folder share one here, and keep their names. */
export interface Stage {
  /** Unique among all attempts of all runs. */
  readonly id: string;
  readonly outputs: readonly StagedFile[];
  readonly scratch: string;
  /** The folders that hold the outputs. */
  readonly folders: readonly string[];
  /** The folders around all of that: one on each disk. */
  readonly roots: readonly string[];
}

export function removeTree(path: string): Promise<void> {
  return rm(path, { recursive: true, force: true, maxRetries: 3 });
}

/** Lays out stages on the disks of their outputs, since only there can a rename publish them. */
export class StagingArea {
  private readonly directory: string;
  private readonly home: string;
  private readonly hostByFolder: Map<string, string> = new Map();

  /** Emptied stages. Renaming one is far cheaper than removing its folders and making new ones. */
  private readonly spares: string[] = [];
  private readonly runId: string = randomBytes(4).toString("hex");
  private readonly reusesStages: boolean;
  /** The queues of removals, the one used longest ago first. */
  private readonly removals: Promise<void>[] = Array.from({ length: REMOVALS_AT_ONCE }, () => Promise.resolve());
  private count: number = 0;

  /** Other machines remember what a folder held, so stages that they see are not reused. */
  constructor(directory: string, reusesStages: boolean) {
    this.reusesStages = reusesStages;
    this.directory = directory;
    this.home = statePath(directory, "staging");
    mkdirSync(this.home, { recursive: true });
  }

  /** Clears what killed runs have left, but for the stages with these ids. */
  async sweep(journal: Journal, kept: ReadonlySet<string>): Promise<void> {
    const elsewhere = [...journal.jobs.values()].flatMap((record) =>
      record.state === "done" ? [] : (record.staging ?? []),
    );
    const leftovers = [
      ...readdirSync(this.home).map((name) => join(this.home, name)),
      ...elsewhere
        .filter((path) => basename(path).startsWith(STAGING_ON_OTHER_DISK))
        .map((path) => absolutePath(this.directory, path)),
    ].filter((path) => !kept.has(basename(path).replace(STAGING_ON_OTHER_DISK, "")));
    // A job of the killed run may still be writing there. It cannot publish, and a later run will try again.
    await Promise.allSettled(leftovers.map(removeTree));
  }

  layOut(job: Job, id: string = `${this.runId}-${++this.count}`): Stage {
    const roots = new Set<string>();
    const folders = new Map<string, string>();
    const outputs = job.outputs.map((file): StagedFile => {
      const final = absolutePath(this.directory, file.path);
      const parent = dirname(final);
      const host = this.hostOf(parent);
      const root = host === this.home ? join(host, id) : join(host, STAGING_ON_OTHER_DISK + id);
      const folder = folders.get(parent) ?? join(root, String(folders.size));
      roots.add(root);
      folders.set(parent, folder);
      return { ...file, final, staged: join(folder, basename(final)) };
    });
    if (roots.size === 0) roots.add(join(this.home, id));
    return { id, outputs, scratch: join([...roots][0], "scratch"), folders: [...folders.values()], roots: [...roots] };
  }

  /** The roots that the journal must know of, so that they are found again. */
  rootsElsewhere({ roots }: Stage): string[] | undefined {
    const elsewhere = roots.filter((root) => dirname(root) !== this.home);
    return elsewhere.length > 0 ? elsewhere.map((root) => folderPath(this.directory, root)) : undefined;
  }

  create({ roots, folders, scratch, outputs }: Stage): void {
    const spare = dirname(roots[0]) === this.home && this.spares.pop();
    if (spare) renameSync(spare, roots[0]);
    for (const folder of [...folders, scratch]) mkdirSync(folder, { recursive: true });
    for (const { final } of outputs) mkdirSync(dirname(final), { recursive: true });
  }

  /** Clears a stage whose outputs have been published, and gives the names of the files that lay beside them. */
  async vacate(stage: Stage): Promise<string[]> {
    const { roots, folders, scratch } = stage;
    const strays = folders.flatMap((folder) => readdirSync(folder));
    const isReusable = roots.length === 1 && dirname(roots[0]) === this.home && strays.length === 0;
    if (!isReusable || !this.reusesStages) return this.discard(stage).then(() => strays);
    for (const path of readdirSync(roots[0]).map((name) => join(roots[0], name))) {
      if (path === scratch ? readdirSync(scratch).length > 0 : !folders.includes(path)) await removeTree(path);
    }
    this.spares.push(roots[0]);
    return [];
  }

  async discard({ roots }: Stage): Promise<void> {
    await Promise.all(roots.map(removeTree));
  }

  /** What cannot be removed is left to the next run. */
  removeMeanwhile(path: string): void {
    // Where there is an rm, it is several times quicker, and leaves this process free.
    const quickly = async (): Promise<unknown> =>
      (await import("execa")).execa("rm", ["-rf", "--", path], { reject: false, stdio: "ignore" });
    const earlier = this.removals.shift() as Promise<void>;
    this.removals.push(
      earlier
        .then(quickly)
        .then(() => removeTree(path))
        .catch(() => {}),
    );
  }

  async close(): Promise<void> {
    await Promise.allSettled([...this.removals, ...this.spares.splice(0).map(removeTree)]);
  }

  private hostOf(folder: string): string {
    let host = this.hostByFolder.get(folder);
    if (host === undefined) {
      const device = statSync(folder, { throwIfNoEntry: false })?.dev;
      if (device === undefined) host = dirname(folder) === folder ? this.home : this.hostOf(dirname(folder));
      else host = device === statSync(this.home).dev ? this.home : folder;
      this.hostByFolder.set(folder, host);
    }
    return host;
  }
}
