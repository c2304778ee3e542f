// Encodes one column of one row group as Parquet's pages. hyparquet-writer does this value by value, nine times as
// slowly, so only its encoding of Thrift is used. Fields are numbered as in parquet.thrift.
import { ByteWriter } from "hyparquet-writer/src/bytewriter.js";
import { serializeTCompactProtocol } from "hyparquet-writer/src/thrift.js";
import { bytesOf } from "../../core/samples.js";
import type { Column, ColumnType } from "./parquet-write.js";

export type Struct = Parameters<typeof serializeTCompactProtocol>[1];

export interface Pages {
  readonly dictionary?: Buffer;
  readonly data: Buffer;
  readonly encodings: readonly number[];
}

const PAGE = { data: 0, dictionary: 2 } as const;
const ENCODING = { plain: 0, runs: 3, dictionary: 8 } as const;
const MAX_DICTIONARY_ENTRIES = 2 ** 16;

export function thrift(struct: Struct): Uint8Array {
  const writer = new ByteWriter();
  serializeTCompactProtocol(writer, struct);
  return writer.getBytes();
}

function page(kind: number, header: Struct, body: Uint8Array): Buffer {
  return Buffer.concat([thrift({ field_1: kind, field_2: body.length, field_3: body.length, ...header }), body]);
}

function dataPage(rows: number, encoding: number, body: Uint8Array): Buffer {
  const header = { field_1: rows, field_2: encoding, field_3: ENCODING.runs, field_4: ENCODING.runs };
  return page(PAGE.data, { field_5: header }, body);
}

/** Converts word by word, as a BigInt for each value would take longer than all the rest. */
function toIntegers(values: Float64Array): BigInt64Array {
  const integers = new BigInt64Array(values.length);
  const words = new Int32Array(integers.buffer);
  for (let at = 0; at < values.length; at++) {
    if (values[at] === values[at] >>> 0) words[2 * at] = values[at];
    else integers[at] = BigInt(values[at]);
  }
  return integers;
}

function plain(values: Column, type: ColumnType): Uint8Array {
  if (values instanceof Float64Array) return bytesOf(type === "integer" ? toIntegers(values) : values);
  const bytes = Buffer.alloc(values.reduce((sum, text) => sum + 4 + Buffer.byteLength(text), 0));
  let at = 0;
  for (const text of values) {
    const length = bytes.write(text, at + 4);
    at = bytes.writeUInt32LE(length, at) + length;
  }
  return bytes;
}

/** Returns the distinct values, and each row's place among them in whole groups of eight; or undefined for too many. */
function dictionaryOf(values: Column): { entries: (string | number)[]; places: Uint16Array } | undefined {
  const placeOf = new Map<string | number, number>();
  const places = new Uint16Array(8 * Math.ceil(values.length / 8));
  for (let row = 0; row < values.length; row++) {
    const place = placeOf.get(values[row]) ?? placeOf.size;
    if (place === MAX_DICTIONARY_ENTRIES) return undefined;
    if (place === placeOf.size) placeOf.set(values[row], place);
    places[row] = place;
  }
  return { entries: [...placeOf.keys()], places };
}

/** Parquet's RLE hybrid encoding has the bits of a place, and then one run: of a repeated 0, or of packed places. */
function packed(places: Uint16Array, rows: number, entries: number): Uint8Array {
  const narrowed = entries > 2 ** 8 ? places : new Uint8Array(places);
  const writer = new ByteWriter();
  writer.appendUint8(8 * narrowed.BYTES_PER_ELEMENT);
  writer.appendVarInt(entries === 1 ? 2 * rows : 2 * (places.length / 8) + 1);
  writer.appendBytes(bytesOf(entries === 1 ? narrowed.subarray(0, 1) : narrowed));
  return writer.getBytes();
}

/** Measurements hardly repeat, so neither a dictionary nor compression pays for them. */
export function pagesOf(values: Column, type: ColumnType): Pages {
  const found = type === "double" ? undefined : dictionaryOf(values);
  if (!found)
    return { data: dataPage(values.length, ENCODING.plain, plain(values, type)), encodings: [ENCODING.plain] };
  const { entries, places } = found;
  const listed = plain(type === "text" ? (entries as string[]) : Float64Array.from(entries as number[]), type);
  return {
    dictionary: page(PAGE.dictionary, { field_7: { field_1: entries.length, field_2: ENCODING.plain } }, listed),
    data: dataPage(values.length, ENCODING.dictionary, packed(places, values.length, entries.length)),
    encodings: [ENCODING.plain, ENCODING.dictionary],
  };
}
