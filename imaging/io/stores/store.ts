// Stores hide where a Zarr image's files lie: on a disk, on a web server, on S3 or in a zip.
import { isRemote } from "../paths.js";
import { LocalStore } from "./local.js";

/** A range is `length` bytes from `offset`, or the last `length` bytes. */
export interface ByteRange {
  readonly offset: number | "end";
  readonly length: number;
}

export interface Listing {
  readonly files: string[];
  readonly folders: string[];
}

/**
 * A store is the files under one root, named by keys with forward slashes: a folder, a web address, an S3 prefix or a
 * zip.
 */
export interface Store {
  /** This many reads are worth having under way at once. */
  readonly concurrency: number;
  /** Returns the path or address of a key, for messages. */
  locate(key: string): string;
  /**
   * Passes the bytes to `use`, which may keep them only until it returns.
   * Resolves to undefined only if the file is known not to exist; any other failure is an error.
   */
  read<Result>(key: string, range: ByteRange | undefined, use: (bytes: Buffer) => Result): Promise<Result | undefined>;
  /**
   * Lists the names directly in a folder, which is "" for the root. Returns undefined if this kind of store cannot
   * list.
   */
  list(folder: string): Promise<Listing | undefined>;
}

/** Opens a local folder, or an `https://` or `s3://` address. */
export async function openStore(location: string): Promise<Store> {
  if (!isRemote(location)) return new LocalStore(location);
  if (/^s3:/i.test(location)) return new (await import("./s3.js")).S3Store(location);
  return new (await import("./http.js")).HttpStore(location);
}

/** Returns bytes that the caller may keep. */
export function readBytes(store: Store, key: string, range?: ByteRange): Promise<Buffer | undefined> {
  return store.read(key, range, (bytes) => Buffer.from(bytes));
}
