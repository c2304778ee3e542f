import { InputError } from "../../../core/errors.js";
import { canDecodeBlosc, decodeBlosc } from "../../codecs/blosc.js";
import { deflate, inflate } from "../../codecs/deflate.js";
import { copyExactly, expectLength } from "../../codecs/exact.js";
import { Lz4Block } from "../../codecs/lz4.js";
import { decodeLzf } from "../../codecs/lzf.js";
import { decodeZstd } from "../../codecs/zstd.js";
import type { Compression } from "../../compression.js";
import type { Cursor } from "./file.js";

export const FILTER = {
  deflate: 1,
  shuffle: 2,
  fletcher32: 3,
  lzf: 32_000,
  blosc: 32_001,
  lz4: 32_004,
  zstd: 32_015,
} as const;
const LZ4_HEADER_BYTES = 12;

/** Returns the ids of a dataset's filters, in the order in which they were applied. */
export function parseFilters(message: Cursor | undefined): number[] {
  if (!message) return [];
  const [version, count] = message.bytes(2);
  message.skip(version === 1 ? 6 : 0);
  return Array.from({ length: count }, () => {
    const id = message.number(2);
    const nameBytes = version === 1 || id >= 256 ? message.number(2) : 0;
    const values = message.skip(2).number(2);
    message.skip(nameBytes + 4 * (version === 1 ? values + (values % 2) : values));
    return id;
  });
}

function withoutFletcher(bytes: Buffer): Buffer {
  const body = bytes.subarray(0, -4);
  let [first, second] = [0, 0];
  for (let at = 0; at < body.length; at += 2) {
    first = (first + (body[at] << 8) + (body[at + 1] ?? 0)) % 65_535;
    second = (second + first) % 65_535;
  }
  const stored = [0, 2].map((half) => bytes.readUInt16LE(body.length + half) % 65_535);
  if (stored[0] !== first || stored[1] !== second) throw new Error("a chunk's checksum is wrong");
  return body;
}

/**
 * A chunk has the big-endian sizes of the whole and of a block, then each block after its length. One that did not
 * shrink is plain.
 */
function decodeLz4(packed: Buffer, block: Lz4Block): void {
  const total = block.bytes.length;
  expectLength(Number(packed.readBigUInt64BE()), total);
  const blockBytes = packed.readUInt32BE(8);
  for (let offset = 0, at = LZ4_HEADER_BYTES; offset < total; offset += blockBytes) {
    const length = Math.min(blockBytes, total - offset);
    const stream = packed.subarray(at + 4, at + 4 + packed.readUInt32BE(at));
    if (stream.length === length) block.bytes.set(stream, offset);
    else block.decode(stream, offset, length);
    at += 4 + stream.length;
  }
}

function decompress(filter: number | undefined, packed: Buffer, into: Uint8Array, path: string): void {
  if (filter === undefined) copyExactly(packed, into);
  else if (filter === FILTER.deflate) copyExactly(inflate(packed, into.length), into);
  else if (filter === FILTER.zstd) decodeZstd(packed, into);
  else if (filter === FILTER.lzf) decodeLzf(packed, into);
  else if (filter === FILTER.blosc && canDecodeBlosc(packed)) decodeBlosc(packed, into);
  else throw unsupported([filter], path);
}

function unsupported(filters: readonly number[], path: string): InputError {
  return new InputError(
    `${path}: its compression (HDF5 filter ${filters.join(" + ")}) is not supported. Save it with gzip, LZ4 or zstd.`,
  );
}

/** Undoes an optional shuffle of items of `width` bytes, one compressor and an optional checksum. */
export function decodeChunk(
  stored: Buffer,
  filters: readonly number[],
  width: number,
  into: Uint8Array,
  path: string,
): void {
  const rest = [...filters];
  const packed = rest.at(-1) === FILTER.fletcher32 && rest.pop() ? withoutFletcher(stored) : stored;
  const shuffled = rest[0] === FILTER.shuffle && Boolean(rest.shift());
  if (rest.length > 1) throw unsupported(filters, path);
  if (rest[0] !== FILTER.lz4) decompress(rest[0], packed, into, path);
  if (rest[0] !== FILTER.lz4 && !shuffled) return;
  const block = new Lz4Block(into.length);
  if (rest[0] === FILTER.lz4) decodeLz4(packed, block);
  else block.bytes.set(into);
  block.unshuffleTo(into, shuffled ? width : 1);
}

/**
 * Returns the pieces of a stored chunk, which are valid until the next call. Items are shuffled unless `width` is 1.
 */
export function encodeChunk(bytes: Uint8Array, { codec, level }: Compression, width: number): Uint8Array[] {
  if (codec === "none") return [bytes];
  if (codec === "gzip" && width === 1) return [deflate(bytes, level)];
  const block = new Lz4Block(bytes.length);
  block.shuffleFrom(bytes, width);
  if (codec === "gzip") return [deflate(block.bytes, level)];
  const packed = block.encode(0, bytes.length);
  const stream = packed.length < bytes.length ? packed : block.bytes;
  const header = Buffer.alloc(LZ4_HEADER_BYTES + 4);
  for (const [at, value] of [0, bytes.length, bytes.length, stream.length].entries())
    header.writeUInt32BE(value, 4 * at);
  return [header, stream];
}
