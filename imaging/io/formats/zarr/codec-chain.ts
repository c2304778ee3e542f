import { canDecodeBlosc, checkBlosc, decodeBlosc } from "../../codecs/blosc.js";
import { crc32c } from "../../codecs/crc.js";
import { inflate } from "../../codecs/deflate.js";
import { copyExactly } from "../../codecs/exact.js";
import { decodeZstd } from "../../codecs/zstd.js";
import type { ArrayDocument, CodecSpec } from "./node.js";

/** Fills `into`, or returns false for a variant that it leaves to zarrita. */
type Decompressor = (packed: Buffer, into: Uint8Array) => boolean;

function always(decode: (packed: Buffer, into: Uint8Array) => void): Decompressor {
  return (packed, into) => {
    decode(packed, into);
    return true;
  };
}

const DECOMPRESSORS: ReadonlyMap<string, Decompressor> = new Map([
  ["none", always(copyExactly)],
  ["gzip", always((packed, into) => copyExactly(inflate(packed, into.length), into))],
  ["zlib", always((packed, into) => copyExactly(inflate(packed, into.length), into))],
  ["zstd", always(decodeZstd)],
  [
    "blosc",
    (packed, into) => {
      checkBlosc(packed, into.length);
      return canDecodeBlosc(packed) && always(decodeBlosc)(packed, into);
    },
  ],
]);

/** Nearly all images use such a chain: an order of axes, a byte order, one compressor, perhaps a checksum. */
export interface CodecChain {
  /** These are the array's axes as a chunk stores them, slowest first. */
  readonly order: readonly number[];
  readonly bigEndian: boolean;
  readonly decompress: Decompressor;
}

export function withoutChecksum(bytes: Buffer): Buffer {
  const body = bytes.subarray(0, -4);
  if (bytes.length < 4 || crc32c(body) !== bytes.readUInt32LE(body.length)) throw new Error("its checksum is wrong");
  return body;
}

/** Translates version 2's description of a chunk into the terms of version 3. */
export function codecsOf(document: ArrayDocument): readonly CodecSpec[] {
  if (document.zarr_format === 3) return document.codecs ?? [];
  return [
    ...(document.order === "F" ? [{ name: "transpose", configuration: { order: "F" } }] : []),
    ...(document.filters ?? []).map(() => ({ name: "filter" })),
    { name: "bytes", configuration: { endian: document.dtype?.startsWith(">") ? "big" : "little" } },
    ...(document.compressor ? [{ name: document.compressor.id }] : []),
  ];
}

function axisOrder(stated: unknown, rank: number): readonly number[] {
  const natural = Array.from({ length: rank }, (_, axis) => axis);
  if (!Array.isArray(stated)) return stated === "F" ? natural.reverse() : natural;
  if (stated.toSorted().join() !== natural.join()) throw new Error(`[${stated}] is not an order of its axes`);
  return stated;
}

/** Returns undefined for any other chain, which zarrita then decodes. */
export function fastChain(codecs: readonly CodecSpec[], rank: number): CodecChain | undefined {
  const rest = [...codecs];
  const take = (name: string): CodecSpec | undefined => (rest[0]?.name === name ? rest.shift() : undefined);
  const order = axisOrder(take("transpose")?.configuration?.order, rank);
  const bigEndian = take("bytes")?.configuration?.endian === "big";
  const checksummed = rest.at(-1)?.name === "crc32c" && Boolean(rest.pop());
  const decompress = DECOMPRESSORS.get(rest[0]?.name.replace(/^numcodecs\./, "") ?? "none");
  if (!decompress || rest.length > 1) return undefined;
  return {
    order,
    bigEndian,
    decompress: checksummed ? (packed, into) => decompress(withoutChecksum(packed), into) : decompress,
  };
}
