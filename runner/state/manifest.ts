import { createHash } from "node:crypto";
import { lstat, readdir } from "node:fs/promises";
import { digest } from "./content.js";
import { type Disk, forEachConcurrently, LocalDisk } from "./disk.js";
import { isOwnEntry } from "./survey.js";

/** So many folders are read before their turn, as each read is mostly a wait. */
const FOLDERS_AHEAD = 32;

interface Listing {
  /** One for each file. */
  readonly lines: string;
  readonly folders: readonly string[];
}

async function list(disk: Disk, root: string, folder: string): Promise<Listing> {
  const entries = (await readdir(root + folder, { withFileTypes: true })).filter(({ name }) => isOwnEntry(name));
  const sizes = new Map<string, number | undefined>();
  await forEachConcurrently(entries, async (entry) => {
    const path = `${root}${folder}/${entry.name}`;
    if (!entry.isDirectory())
      sizes.set(entry.name, (await (entry.isSymbolicLink() ? lstat(path) : disk.stat(path)))?.size);
  });
  const folders: string[] = [];
  let lines = "";
  for (const name of entries.map((entry) => entry.name).sort()) {
    if (sizes.has(name)) lines += `${folder}/${name}:${sizes.get(name)}\n`;
    else folders.push(`${folder}/${name}`);
  }
  return { lines, folders };
}

/** A digest of the name and size of every file in a folder. It walks all of it, so planning never asks unbidden. */
export async function folderManifest(root: string): Promise<string> {
  const hash = createHash("sha256");
  const disk = new LocalDisk();
  const waiting: { readonly folder: string; listing?: Promise<Listing> }[] = [{ folder: "" }];
  while (waiting.length > 0) {
    for (const next of waiting.slice(-FOLDERS_AHEAD)) {
      if (next.listing) continue;
      next.listing = list(disk, root, next.folder);
      // A failure is reported when its folder's turn comes.
      next.listing.catch(() => {});
    }
    const { lines, folders } = (await waiting.splice(-1)[0].listing) as Listing;
    hash.update(lines);
    for (const folder of folders) waiting.push({ folder });
  }
  return digest(hash.digest());
}
