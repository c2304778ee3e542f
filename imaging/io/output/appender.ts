import { closeSync, openSync, writeFileSync } from "node:fs";
import { writeAt } from "../../core/local-file.js";

/** Many threads add to a shared file. It can be sent to a thread, which then shares its end. */
export interface SharedFile {
  readonly path: string;
  readonly end: BigInt64Array;
}

/** Creates the file, keeping `reserved` bytes at its start for a header. */
export function createSharedFile(path: string, reserved: number): SharedFile {
  writeFileSync(path, Buffer.alloc(reserved));
  return { path, end: new BigInt64Array(new SharedArrayBuffer(8)).fill(BigInt(reserved)) };
}

/**
 * An appender is one thread's handle on a shared file. Threads claim their ranges atomically and write them side by
 * side.
 */
export class Appender {
  private readonly descriptor: number;

  constructor(private readonly file: SharedFile) {
    this.descriptor = openSync(file.path, "r+");
  }

  get end(): number {
    return Number(Atomics.load(this.file.end, 0));
  }

  /** Returns the offset of `length` bytes that are the caller's to write. */
  claim(length: number): number {
    return Number(Atomics.add(this.file.end, 0, BigInt(length)));
  }

  /** Adds the pieces one after the other, and returns the offset of the first. */
  append(...pieces: Uint8Array[]): number {
    const start = this.claim(pieces.reduce((length, piece) => length + piece.length, 0));
    pieces.reduce((offset, piece) => {
      this.writeAt(offset, piece);
      return offset + piece.length;
    }, start);
    return start;
  }

  /** Pads the file to a multiple of 8 bytes. The other threads must have finished. */
  align(): number {
    this.append(Buffer.alloc((8 - (this.end % 8)) % 8));
    return this.end;
  }

  writeAt(offset: number, bytes: Uint8Array): void {
    writeAt(this.descriptor, offset, bytes);
  }

  close(): void {
    closeSync(this.descriptor);
  }
}

export function withAppender(file: SharedFile, use: (appender: Appender) => void): void {
  const appender = new Appender(file);
  try {
    use(appender);
  } finally {
    appender.close();
  }
}
