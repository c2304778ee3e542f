// Scratch files of typed arrays, which one pass writes and a later one reads.

import { closeSync, openSync, readSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { threadId } from "node:worker_threads";

/** Where something was written. */
export interface FilePosition {
  readonly path: string;
  readonly offset: number;
}

/** One system call moves less than 2 GiB. */
const MAX_BYTES_AT_ONCE = 2 ** 30;

function bytesIn({ buffer, byteOffset, byteLength }: ArrayBufferView, from: number): Uint8Array {
  return new Uint8Array(buffer, byteOffset + from, Math.min(MAX_BYTES_AT_ONCE, byteLength - from));
}

/** Appends arrays to a new file, in the machine's byte order. */
export class ArrayWriter {
  private readonly descriptor: number;
  length: number = 0;

  constructor(readonly path: string) {
    this.descriptor = openSync(path, "w");
  }

  /** Opens a file that only the calling thread writes to. */
  static forThread(folder: string, name: string): ArrayWriter {
    return new ArrayWriter(join(folder, `${name}-${threadId}.bin`));
  }

  append(...arrays: readonly ArrayBufferView[]): FilePosition {
    const place = { path: this.path, offset: this.length };
    for (const array of arrays) {
      for (let at = 0; at < array.byteLength; at += MAX_BYTES_AT_ONCE)
        writeFileSync(this.descriptor, bytesIn(array, at));
      this.length += array.byteLength;
    }
    return place;
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

/** Reads arrays back from any number of files, which it keeps open. */
export class ArrayReader {
  private readonly descriptors: Map<string, number> = new Map();

  /** Fills `into` from `skip` bytes after the place. */
  read<Into extends ArrayBufferView>({ path, offset }: FilePosition, into: Into, skip: number = 0): Into {
    const descriptor = this.descriptors.get(path) ?? openSync(path, "r");
    this.descriptors.set(path, descriptor);
    for (let filled = 0; filled < into.byteLength; ) {
      const rest = bytesIn(into, filled);
      const count = readSync(descriptor, rest, 0, rest.length, offset + skip + filled);
      if (count === 0) throw new Error(`The work file ${path} was cut short. Delete it and run again.`);
      filled += count;
    }
    return into;
  }

  close(): void {
    for (const descriptor of this.descriptors.values()) closeSync(descriptor);
    this.descriptors.clear();
  }
}
