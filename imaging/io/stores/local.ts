import { lstatSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../../core/errors.js";
import { withFile } from "../../core/local-file.js";
import { ReusableBuffer } from "../../core/samples.js";
import { MAX_PIECE_BYTES } from "../damage.js";
import type { ByteRange, Listing, Store } from "./store.js";

/** Reads synchronously into one buffer: the threads of the block pool are the parallelism. */
export class LocalStore implements Store {
  readonly concurrency: number = 1;
  private readonly scratch: ReusableBuffer = new ReusableBuffer();

  constructor(private readonly root: string) {}

  locate(key: string): string {
    return join(this.root, key);
  }

  async read<Result>(
    key: string,
    range: ByteRange | undefined,
    use: (bytes: Buffer) => Result,
  ): Promise<Result | undefined> {
    const path = this.locate(key);
    if (this.isAbsent(path)) return undefined;
    return withFile(path, (file) => {
      const length = range?.offset === "end" ? Math.min(range.length, file.size) : (range?.length ?? file.size);
      const offset = range?.offset === "end" ? file.size - length : (range?.offset ?? 0);
      file.expect(offset, length);
      if (length > MAX_PIECE_BYTES) throw new InputError(`${path}: a chunk may have 2 GB at most.`);
      const bytes = this.scratch.take(length);
      file.readInto(offset, bytes);
      return use(bytes);
    });
  }

  async list(folder: string): Promise<Listing> {
    const path = this.locate(folder);
    const entries = this.isAbsent(path) ? [] : readdirSync(path, { withFileTypes: true });
    const listing: Listing = { files: [], folders: [] };
    for (const entry of entries) {
      const target = entry.isSymbolicLink() ? statSync(join(path, entry.name), { throwIfNoEntry: false }) : entry;
      (target?.isDirectory() ? listing.folders : listing.files).push(entry.name);
    }
    return listing;
  }

  /** A link that leads nowhere, or a drive that has gone, must not pass for a chunk that was left out. */
  private isAbsent(path: string): boolean {
    if (lstatSync(path, { throwIfNoEntry: false })) return false;
    if (statSync(this.root, { throwIfNoEntry: false })) return true;
    throw new InputError(`${this.root}: there is no such folder. Is its drive still connected?`);
  }
}
