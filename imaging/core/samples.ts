// Decodes the numbers and text that files store: their types, widths and byte orders.

import { InputError } from "./errors.js";
import { ARRAY_TYPES, type DataType, type Voxels, viewVoxels } from "./voxels.js";

/** Stored types that a volume hands out as another. 64-bit integers are labels in practice, and must fit. */
const CONVERTED = { int64: "uint32", uint64: "uint32", float16: "float32" } as const;

export type SampleName = DataType | keyof typeof CONVERTED;

/** How one number is stored in a file. */
export interface SampleType {
  readonly name: SampleName;
  readonly bigEndian: boolean;
}

export function isSampleName(name: string): name is SampleName {
  return Object.hasOwn(ARRAY_TYPES, name) || Object.hasOwn(CONVERTED, name);
}

export function sampleBytes({ name }: SampleType): number {
  return Number(name.replace(/\D+/, "")) / 8;
}

export function dataTypeFor({ name }: SampleType): DataType {
  return name in CONVERTED ? CONVERTED[name as keyof typeof CONVERTED] : (name as DataType);
}

/** Whether stored bytes can be decoded straight into the caller's array. */
export function keepsItsType(type: SampleType): boolean {
  return dataTypeFor(type) === type.name;
}

export function bytesOf(view: ArrayBufferView): Buffer {
  return Buffer.from(view.buffer, view.byteOffset, view.byteLength);
}

/** The text before the first NUL. Where a standard says ASCII, writers use UTF-8 or Latin-1. */
export function textOf(bytes: Buffer): string {
  const part = bytes.subarray(0, bytes.includes(0) ? bytes.indexOf(0) : bytes.length);
  const text = part.toString();
  return text.includes("\ufffd") ? part.toString("latin1") : text;
}

/** The decimal that a writer meant, where single precision has blurred it: 0.0018 for 0.0017999999690800905. */
export function intendedDecimal(value: number): number {
  const short = Number(value.toPrecision(7));
  return Math.fround(short) === value ? short : value;
}

export function swapBytes(bytes: Uint8Array, width: number): void {
  if (width > 1) bytesOf(bytes)[width === 2 ? "swap16" : width === 4 ? "swap32" : "swap64"]();
}

/** The numbers in `bytes`, which must be aligned. They are put into the machine's byte order in place. */
export function voxelsFrom(bytes: Uint8Array, type: SampleType, path: string): Voxels {
  const width = sampleBytes(type);
  const count = bytes.length / width;
  if (type.bigEndian) swapBytes(bytes, width);
  if (type.name === "float16") {
    return Float32Array.from(new Uint16Array(bytes.buffer, bytes.byteOffset, count), fromFloat16);
  }
  if (keepsItsType(type)) return viewVoxels(dataTypeFor(type), bytes.buffer, bytes.byteOffset, count);
  return narrowLabels(new Uint32Array(bytes.buffer, bytes.byteOffset, 2 * count), path);
}

function fromFloat16(bits: number): number {
  const exponent = (bits >> 10) & 31;
  const fraction = (bits & 1023) / 1024;
  const sign = bits >> 15 ? -1 : 1;
  if (exponent === 31) return fraction ? Number.NaN : sign * Number.POSITIVE_INFINITY;
  return sign * (exponent === 0 ? fraction * 2 ** -14 : (1 + fraction) * 2 ** (exponent - 15));
}

function narrowLabels(halves: Uint32Array, path: string): Uint32Array {
  const labels = new Uint32Array(halves.length / 2);
  for (let at = 0; at < labels.length; at++) {
    if (halves[2 * at + 1] !== 0) {
      throw new InputError(
        `${path}: its 64-bit integers are not all between 0 and 4294967295. Save it with a 32-bit or floating type.`,
      );
    }
    labels[at] = halves[2 * at];
  }
  return labels;
}

/** A buffer that is used again and again, because a fresh one costs a page fault for every 4 kB. */
export class ReusableBuffer {
  private buffer: Buffer = Buffer.alloc(0);

  /** Returns aligned bytes of unknown content, which are valid until the next call. */
  take(length: number): Buffer {
    if (this.buffer.length < length) this.buffer = Buffer.allocUnsafeSlow(Math.ceil(length * 1.125));
    return this.buffer.subarray(0, length);
  }
}
