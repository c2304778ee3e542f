import { createReadStream, statSync } from "node:fs";
import { pipeline } from "node:stream";
import { createGunzip } from "node:zlib";
import { InputError } from "../core/errors.js";
import type { ByteSource } from "./raw-array.js";

const PIECE_BYTES = 2 ** 20;
/** Deflate cannot shrink anything further than this. */
export const MAX_DEFLATE_RATIO = 1032;
/** A file that inflates to no more than this is kept once read, so that going back costs nothing. */
const KEPT_BYTES = 2 ** 26;

/** Reads what a gzip stream inflates to, from `start` in its file. Going back in a large one inflates it again. */
export class GzipFile implements ByteSource {
  private stream: AsyncIterator<Buffer> | undefined;
  private pieces: { readonly offset: number; readonly bytes: Buffer }[] = [];
  private inflated: number = 0;
  private expected: number = Number.POSITIVE_INFINITY;

  constructor(
    readonly path: string,
    private readonly start: number = 0,
  ) {}

  /** Notes where the data ends. The checksum is verified when a read gets there. */
  expect(offset: number, length: number): void {
    this.expected = offset + length;
    if (!(this.expected <= statSync(this.path).size * MAX_DEFLATE_RATIO)) throw this.cutShort();
  }

  async readInto(offset: number, into: Uint8Array): Promise<void> {
    if (offset < (this.pieces[0]?.offset ?? 0)) this.close();
    for (let at = offset; at < offset + into.length; ) {
      while (at >= this.inflated) if (!(await this.advance())) throw this.cutShort();
      const piece = this.pieces.findLast((candidate) => candidate.offset <= at) as (typeof this.pieces)[number];
      at += piece.bytes.copy(into, at - offset, at - piece.offset);
    }
    if (offset + into.length === this.expected) await this.advance();
  }

  close(): void {
    void this.stream?.return?.();
    this.stream = undefined;
    this.pieces = [];
    this.inflated = 0;
  }

  private async advance(): Promise<boolean> {
    this.stream ??= pipeline(
      createReadStream(this.path, { start: this.start, highWaterMark: PIECE_BYTES }),
      createGunzip({ chunkSize: PIECE_BYTES }),
      () => undefined, // The iterator reports the error.
    )[Symbol.asyncIterator]();
    const { done, value } = await this.stream.next();
    if (done) return false;
    if (this.inflated > KEPT_BYTES) this.pieces = [];
    this.pieces.push({ offset: this.inflated, bytes: value });
    this.inflated += value.length;
    return true;
  }

  private cutShort(): InputError {
    return new InputError(`${this.path}: the file is cut short or damaged: it holds less than its header claims.`);
  }
}
