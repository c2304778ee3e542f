// A Blosc 1 chunk has a header, a table of blocks, and for each block one stream, or one for each byte of an item. It
// is our own code because decoding limits every pass over a scan: zarrita's codec decodes LZ4 at about 230 MB/s, and
// this one at 1,500, into a buffer that is reused. zarrita's encoder also ignores the shuffle.
import { inflate } from "./deflate.js";
import { copyExactly, expectLength } from "./exact.js";
import { Lz4Block } from "./lz4.js";
import { decodeZstd, encodeZstd } from "./zstd.js";

const HEADER_BYTES = 16;
const FORMAT_VERSION = 2;
const FLAG = { shuffled: 1, stored: 2, bitShuffled: 4, unsplit: 16 } as const;
const COMPRESSOR = { lz4: 1, zlib: 3, zstd: 4 } as const;
const MAX_SPLITS = 16;
const MIN_SPLIT_BYTES = 128;
/** A block of this size and its shuffled copy stay in the second-level cache. */
const BLOCK_BYTES = 2 ** 18;

export type BloscCompressor = { readonly name: "lz4" } | { readonly name: "zstd"; readonly level: number };

/** Bit shuffling, BloscLZ and Snappy are left to a general decoder. */
export function canDecodeBlosc(packed: Uint8Array): boolean {
  const flags = packed[2];
  const known = Object.values<number>(COMPRESSOR).includes(flags >> 5) && !(flags & FLAG.bitShuffled);
  return known || Boolean(flags & FLAG.stored);
}

/** Refuses a chunk that is cut short, or whose header does not promise `length` bytes. */
export function checkBlosc(packed: Buffer, length: number): void {
  if (packed.length < HEADER_BYTES || packed.length < packed.readUInt32LE(12)) throw new Error("it is cut short");
  expectLength(packed.readUInt32LE(4), length);
}

function streamsIn(length: number, blockBytes: number, width: number, flags: number): number {
  const split = !(flags & FLAG.unsplit) && width <= MAX_SPLITS && blockBytes / width >= MIN_SPLIT_BYTES;
  return split && length === blockBytes ? width : 1;
}

function decodeStream(compressor: number, stream: Buffer, block: Lz4Block, offset: number, length: number): void {
  const target = block.bytes.subarray(offset, offset + length);
  if (stream.length === length) target.set(stream);
  else if (compressor === COMPRESSOR.lz4) block.decode(stream, offset, length);
  else if (compressor === COMPRESSOR.zstd) decodeZstd(stream, target);
  else copyExactly(inflate(stream, length), target);
}

export function decodeBlosc(packed: Buffer, into: Uint8Array): void {
  checkBlosc(packed, into.length);
  const [, , flags, width] = packed;
  if (flags & FLAG.stored) {
    copyExactly(packed.subarray(HEADER_BYTES, HEADER_BYTES + into.length), into);
    return;
  }
  const blockBytes = packed.readUInt32LE(8);
  if (width === 0 || blockBytes === 0) throw new Error("its Blosc header is not valid");
  const block = new Lz4Block(Math.min(blockBytes, into.length));
  for (let start = 0, index = 0; start < into.length; start += blockBytes, index++) {
    const length = Math.min(blockBytes, into.length - start);
    const streamBytes = length / streamsIn(length, blockBytes, width, flags);
    let at = packed.readUInt32LE(HEADER_BYTES + 4 * index);
    for (let offset = 0; offset < length; offset += streamBytes) {
      const end = at + 4 + packed.readUInt32LE(at);
      decodeStream(flags >> 5, packed.subarray(at + 4, end), block, offset, streamBytes);
      at = end;
    }
    block.unshuffleTo(into.subarray(start, start + length), flags & FLAG.shuffled ? width : 1);
  }
}

/** `encodeBlosc` may need this much of its `out` buffer. */
export function bloscCapacity(length: number): number {
  return HEADER_BYTES + length + 4 * (1 + MAX_SPLITS) * Math.ceil(length / BLOCK_BYTES);
}

/** Shuffles and compresses items of `width` bytes into `out`, and returns the part of it that was used. */
export function encodeBlosc(items: Uint8Array, width: number, compressor: BloscCompressor, out: Buffer): Buffer {
  const blockBytes = Math.min(BLOCK_BYTES, items.length);
  const flags = (COMPRESSOR[compressor.name] << 5) | FLAG.shuffled;
  const block = new Lz4Block(blockBytes);
  let at = HEADER_BYTES + 4 * Math.ceil(items.length / blockBytes);
  for (let start = 0, index = 0; start < items.length; start += blockBytes, index++) {
    const length = Math.min(blockBytes, items.length - start);
    const streamBytes = length / streamsIn(length, blockBytes, width, flags);
    out.writeUInt32LE(at, HEADER_BYTES + 4 * index);
    block.shuffleFrom(items.subarray(start, start + length), width);
    for (let offset = 0; offset < length; offset += streamBytes) {
      const plain = block.bytes.subarray(offset, offset + streamBytes);
      const packed =
        compressor.name === "lz4" ? block.encode(offset, streamBytes) : encodeZstd(plain, compressor.level);
      const stream = packed.length < streamBytes ? packed : plain;
      out.set(stream, out.writeUInt32LE(stream.length, at));
      at += 4 + stream.length;
    }
  }
  // Blosc's own decoder expects a chunk to be no larger than its header and its plain bytes.
  const stored = at > HEADER_BYTES + items.length;
  const total = stored ? HEADER_BYTES + items.length : at;
  if (stored) out.set(items, HEADER_BYTES);
  out.set([FORMAT_VERSION, 1, stored ? flags | FLAG.stored : flags, width]);
  out.writeUInt32LE(items.length, 4);
  out.writeUInt32LE(blockBytes, 8);
  out.writeUInt32LE(total, 12);
  return out.subarray(0, total);
}
