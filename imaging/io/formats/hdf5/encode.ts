// Encodes the messages of an object's header, in the oldest versions, which every HDF5 library reads.

import { pack } from "../../../core/pack.js";
import { bytesOf } from "../../../core/samples.js";
import { bytesPerVoxel, type DataType } from "../../../core/voxels.js";
import type { Compression } from "../../compression.js";
import { FILTER } from "./filters.js";
import { MESSAGE, TYPE_CLASS } from "./messages.js";

const VERSION_1 = 0x10;
const OPTIONAL_FILTER = 1;
const LZ4_BLOCK_BYTES = 2 ** 30;
/** Imaris moves longer texts out of attributes; ours are names, and are cut. */
const MAX_TEXT_BYTES = 1024;
const MAX_MESSAGE_BYTES = 65_528;

/** A text is written as Imaris wants it, one letter an element; a list of texts as strings of one width. */
export type AttributeValue = string | readonly string[] | Float64Array | Uint32Array;
export type Attributes = Readonly<Record<string, AttributeValue | undefined>>;

export function padded(bytes: Buffer): Buffer {
  return Buffer.concat([bytes], Math.ceil(bytes.length / 8) * 8);
}

export function message(type: number, body: Buffer): Buffer {
  if (body.length > MAX_MESSAGE_BYTES) throw new Error(`An HDF5 attribute cannot hold ${body.length} bytes.`);
  return pack([2, type], [2, padded(body).length], [4, 0], padded(body));
}

export function encodeDataspace(shape: readonly number[]): Buffer {
  return pack([1, 1], [1, shape.length], [6, 0], ...shape.map((side) => [8, side] as const));
}

export function encodeDatatype(type: DataType | "uint64"): Buffer {
  const bytes = type === "uint64" ? 8 : bytesPerVoxel(type);
  const bits = 8 * bytes;
  if (!type.startsWith("float")) {
    return pack(
      [1, VERSION_1 | TYPE_CLASS.integer],
      [3, type.startsWith("int") ? 8 : 0],
      [4, bytes],
      [2, 0],
      [2, bits],
    );
  }
  const [exponent, mantissa] = bytes === 4 ? [8, 23] : [11, 52];
  const fields = pack([1, mantissa], [1, exponent], [1, 0], [1, mantissa], [4, 2 ** (exponent - 1) - 1]);
  return pack([1, VERSION_1 | TYPE_CLASS.float], [1, 0x20], [2, bits - 1], [4, bytes], [2, 0], [2, bits], fields);
}

/** With no flags set, a string is ASCII and null-terminated. Imaris cannot read null-padded ones. */
function encodeValue(value: AttributeValue): [datatype: Buffer, count: number, data: Buffer] {
  const textType = (bytes: number): Buffer => pack([1, VERSION_1 | TYPE_CLASS.text], [3, 0], [4, bytes]);
  const bytesIn = (text: string): Buffer => Buffer.from(text).subarray(0, MAX_TEXT_BYTES);
  if (typeof value === "string") return [textType(1), bytesIn(value || "\0").length, bytesIn(value || "\0")];
  if (ArrayBuffer.isView(value)) {
    return [encodeDatatype(value instanceof Float64Array ? "float64" : "uint32"), value.length, bytesOf(value)];
  }
  const width = 1 + Math.max(...value.map((text) => bytesIn(text).length));
  return [textType(width), value.length, Buffer.concat(value.map((text) => Buffer.concat([bytesIn(text)], width)))];
}

export function attributeMessages(attributes: Attributes): Buffer[] {
  return Object.entries(attributes).flatMap(([name, value]) => {
    if (value === undefined) return [];
    const [datatype, count, data] = encodeValue(value);
    const parts = [Buffer.from(`${name}\0`), datatype, encodeDataspace([count])];
    return message(
      MESSAGE.attribute,
      pack([2, 1], ...parts.map(({ length }) => [2, length] as const), ...parts.map(padded), data),
    );
  });
}

/** Returns the filters that `encodeChunk` applies for the same arguments; none for no compression. */
export function filterMessages({ codec, level }: Compression, shuffleWidth: number): Buffer[] {
  if (codec === "none") return [];
  const filter = (id: number, value: number): Buffer => pack([2, id], [2, 0], [2, OPTIONAL_FILTER], [2, 1], [8, value]);
  const filters = [
    ...(shuffleWidth > 1 ? [filter(FILTER.shuffle, shuffleWidth)] : []),
    codec === "gzip" ? filter(FILTER.deflate, level) : filter(FILTER.lz4, LZ4_BLOCK_BYTES),
  ];
  return [message(MESSAGE.filters, pack([1, 1], [1, filters.length], [6, 0], ...filters))];
}
