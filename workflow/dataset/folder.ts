import { statSync } from "node:fs";
import { resolve } from "node:path";
import { InputError } from "../../imaging/core/errors.js";
import { isRemote } from "../../imaging/io/paths.js";
import { type Listing, openStore, readBytes, type Store } from "../../imaging/io/stores/store.js";
import { decodeText, MAX_TEXT_BYTES } from "../../imaging/io/tables/text.js";

/** A dataset's folders and small files, on disk or on S3. Keys are relative to its root, with forward slashes. */
export class DatasetFolder {
  private readonly listings: Map<string, Promise<Listing>> = new Map();

  private constructor(
    readonly root: string,
    private readonly store: Store,
  ) {}

  static async open(location: string): Promise<DatasetFolder> {
    const root = isRemote(location) ? location : resolve(location);
    if (!isRemote(root) && !statSync(root, { throwIfNoEntry: false })?.isDirectory()) {
      throw new InputError(`There is no dataset folder ${root}. Check the path, or make one with wf import.`);
    }
    return new DatasetFolder(root, await openStore(root));
  }

  /** The path or address of a key. */
  locate(key: string): string {
    return this.store.locate(key);
  }

  /** Sorted. The root's key is "". */
  list(key: string): Promise<Listing> {
    const listing = this.listings.get(key) ?? this.readListing(key);
    this.listings.set(key, listing);
    return listing;
  }

  async readText(key: string): Promise<string> {
    const path = this.locate(key);
    const size = isRemote(path) ? 0 : (statSync(path, { throwIfNoEntry: false })?.size ?? 0);
    if (size > MAX_TEXT_BYTES)
      throw new InputError(`${path} is too large for a table or a sidecar. Is it the right file?`);
    const bytes = await readBytes(this.store, key);
    if (!bytes) throw new InputError(`${path} cannot be read. If it is a link, what it leads to is missing.`);
    return decodeText(bytes, path);
  }

  private async readListing(key: string): Promise<Listing> {
    const listing = await this.store.list(key);
    if (listing) return { files: listing.files.toSorted(), folders: listing.folders.toSorted() };
    throw new InputError(
      `${this.root}: a web server cannot list a dataset's scans. Use an s3:// address, or a copy on disk.`,
    );
  }
}
