import type { Vec3 } from "../../../core/geometry/affine.js";
import type { LocalFile } from "../../../core/local-file.js";

const WINDOW_BYTES = 2 ** 17;
const MAX_TEXT_BYTES = 2 ** 16;

/** Reads a file's little-endian fields one after the other. */
export class Cursor {
  private window: Buffer = Buffer.alloc(0);
  private windowStart: number = 0;

  constructor(
    readonly file: LocalFile,
    public at: number = 0,
  ) {}

  /** The bytes stay valid, and must not be changed. */
  bytes(length: number): Buffer {
    if (this.at < this.windowStart || this.at + length > this.windowStart + this.window.length) {
      this.window = this.file.read(this.at, Math.max(length, Math.min(WINDOW_BYTES, this.file.size - this.at)));
      this.windowStart = this.at;
    }
    this.at += length;
    return this.window.subarray(this.at - length - this.windowStart, this.at - this.windowStart);
  }

  skip(length: number): void {
    this.file.expect(this.at, length);
    this.at += length;
  }

  uint8(): number {
    return this.bytes(1)[0];
  }

  uint32(): number {
    return this.bytes(4).readUInt32LE();
  }

  int64(): number {
    const bytes = this.bytes(8);
    return bytes.readInt32LE(4) * 2 ** 32 + bytes.readUInt32LE();
  }

  coordinates(): Vec3 {
    const bytes = this.bytes(12);
    return [bytes.readInt32LE(0), bytes.readInt32LE(4), bytes.readInt32LE(8)];
  }

  doubles(count: number): number[] {
    return Array.from({ length: count }, () => this.bytes(8).readDoubleLE());
  }

  /** Reads a count of things, and refuses one over `limit`. */
  count(things: string, limit: number): number {
    const count = this.uint32();
    if (count > limit) throw new Error(`it claims ${count} ${things}, and the limit is ${limit}`);
    return count;
  }

  text(): string {
    return this.bytes(this.count("bytes in a name", MAX_TEXT_BYTES)).toString();
  }
}
