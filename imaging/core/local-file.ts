import { closeSync, fstatSync, openSync, readSync, writeSync } from "node:fs";
import { InputError } from "./errors.js";

/** One system call moves at most 2 GiB. */
const MAX_TRANSFER_BYTES = 2 ** 30;

const REASONS: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENOTDIR: "there is no such file",
  EACCES: "you do not have permission to read it",
  EISDIR: "this is a folder, not a file",
};

/** Rewords the system's refusal to open `path`. Other errors are returned as they are. */
export function unreadable(path: string, error: unknown): unknown {
  const reason = REASONS[(error as NodeJS.ErrnoException).code ?? ""];
  return reason ? new InputError(`${path}: ${reason}.`) : error;
}

/** A file that is read at any offset. A range that it does not hold is refused before anything is allocated. */
export class LocalFile {
  readonly size: number;
  private descriptor: number;

  constructor(readonly path: string) {
    try {
      this.descriptor = openSync(path, "r");
    } catch (error) {
      throw unreadable(path, error);
    }
    const stats = fstatSync(this.descriptor);
    this.size = stats.size;
    if (stats.isDirectory()) {
      this.close();
      throw unreadable(path, { code: "EISDIR" });
    }
  }

  expect(offset: number, length: number): void {
    if (Number.isInteger(offset) && offset >= 0 && length >= 0 && offset + length <= this.size) return;
    throw new InputError(
      `${this.path}: the file is cut short or damaged. It has ${this.size} bytes, but needs ${offset + length}. ` +
        "Copy it again from its source.",
    );
  }

  read(offset: number, length: number): Buffer {
    this.expect(offset, length);
    const bytes = Buffer.allocUnsafeSlow(length);
    this.readInto(offset, bytes);
    return bytes;
  }

  readInto(offset: number, into: Uint8Array): void {
    this.expect(offset, into.length);
    for (let done = 0; done < into.length; ) {
      const count = readSync(
        this.descriptor,
        into,
        done,
        Math.min(into.length - done, MAX_TRANSFER_BYTES),
        offset + done,
      );
      if (count === 0) throw new InputError(`${this.path}: the file shrank while it was being read.`);
      done += count;
    }
  }

  close(): void {
    if (this.descriptor >= 0) closeSync(this.descriptor);
    this.descriptor = -1;
  }
}

export function withFile<Result>(path: string, use: (file: LocalFile) => Result): Result {
  const file = new LocalFile(path);
  try {
    return use(file);
  } finally {
    file.close();
  }
}

export function writeAt(descriptor: number, offset: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) {
    done += writeSync(descriptor, bytes, done, Math.min(bytes.length - done, MAX_TRANSFER_BYTES), offset + done);
  }
}
