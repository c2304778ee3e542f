import { bytesOf, intendedDecimal } from "../../../core/samples.js";
import type { TypedMetadata, TypedValue } from "../../output/output.js";
import type { Cursor } from "./cursor.js";

const MAX_ENTRIES = 2 ** 12;
/** Longer values are a writer's private tables. */
const MAX_VALUE_BYTES = 2 ** 16;

export type MetadataValue = string | number | boolean | readonly number[];
export type Metadata = Readonly<Record<string, MetadataValue>>;

const DECODERS: Readonly<Record<string, (bytes: Buffer) => MetadataValue>> = {
  string: (bytes) => bytes.toString(),
  bool: (bytes) => bytes.readUInt8() !== 0,
  int32: (bytes) => bytes.readInt32LE(),
  int64: (bytes) => Number(bytes.readBigInt64LE()),
  float: (bytes) => intendedDecimal(bytes.readFloatLE()),
  double: (bytes) => bytes.readDoubleLE(),
  vec3i: (bytes) => [0, 4, 8].map((at) => bytes.readInt32LE(at)),
  vec3s: (bytes) => [0, 4, 8].map((at) => bytes.readFloatLE(at)),
  vec3d: (bytes) => [0, 8, 16].map((at) => bytes.readDoubleLE(at)),
};

/** Entries of other types, such as matrices, are left out. */
export function readMetadata(cursor: Cursor): Metadata {
  const entries: [string, MetadataValue][] = [];
  for (let left = cursor.count("entries of metadata", MAX_ENTRIES); left > 0; left--) {
    const [name, type, length] = [cursor.text(), cursor.text(), cursor.uint32()];
    if (Object.hasOwn(DECODERS, type) && length <= MAX_VALUE_BYTES) {
      entries.push([name, DECODERS[type](cursor.bytes(length))]);
    } else cursor.skip(length);
  }
  return Object.fromEntries(entries);
}

export function int32s(...values: readonly number[]): Buffer {
  return bytesOf(Int32Array.from(values));
}

export function int64s(...values: readonly number[]): Buffer {
  return bytesOf(BigInt64Array.from(values, BigInt));
}

/** Puts their length before the bytes. */
export function sized(content: string | Uint8Array): Buffer {
  const bytes = Buffer.from(content);
  return Buffer.concat([int32s(bytes.length), bytes]);
}

function encodeValue([type, value]: TypedValue): string | Uint8Array {
  switch (type) {
    case "string":
      return value;
    case "bool":
      return Uint8Array.of(Number(value));
    case "int32":
      return int32s(value);
    case "int64":
      return int64s(value);
    case "float":
      return bytesOf(Float32Array.of(value));
    case "double":
      return bytesOf(Float64Array.of(value));
    case "vec3i":
      return int32s(...value);
  }
}

export function encodeMetadata(metadata: TypedMetadata): Buffer {
  const entries = Object.entries(metadata).flatMap(([name, value]) =>
    value ? [Buffer.concat([sized(name), sized(value[0]), sized(encodeValue(value))])] : [],
  );
  return Buffer.concat([int32s(entries.length), ...entries]);
}
