import { InputError } from "../../../core/errors.js";
import type { LocalFile } from "../../../core/local-file.js";
import { textOf } from "../../../core/samples.js";

// biome-ignore format: a table
export const TAG = {
  subfileType: 254, width: 256, height: 257, bitsPerSample: 258, compression: 259, photometric: 262,
  description: 270, stripOffsets: 273, samplesPerPixel: 277, rowsPerStrip: 278, stripBytes: 279,
  xResolution: 282, yResolution: 283, planarConfiguration: 284, resolutionUnit: 296, predictor: 317,
  tileWidth: 322, tileHeight: 323, tileOffsets: 324, tileBytes: 325, subDirectories: 330, sampleFormat: 339,
} as const;
export const FIELD_TYPE = { text: 2, short: 3, long: 4, rational: 5, long8: 16 } as const;
export const BIG_TIFF = 43;
const CLASSIC_TIFF = 42;
/** A number of each field type has this many bytes. A rational is two numbers. */
const NUMBER_BYTES: Readonly<Record<number, number>> = { 1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 7: 1, 13: 4, 16: 8, 18: 8 };
const MAX_FIELDS = 4096;
const MAX_FIELD_BYTES = 2 ** 26;
const MAX_PAGES = 2 ** 22;

export interface TiffHeader {
  readonly bigEndian: boolean;
  /** An offset has 4 bytes, or 8 in BigTIFF. */
  readonly wordBytes: number;
  readonly firstDirectory: number;
}

function readNumber(bytes: Buffer, at: number, width: number, bigEndian: boolean): number {
  if (width === 8) return Number(bigEndian ? bytes.readBigUInt64BE(at) : bytes.readBigUInt64LE(at));
  return bigEndian ? bytes.readUIntBE(at, width) : bytes.readUIntLE(at, width);
}

export function readTiffHeader(file: LocalFile): TiffHeader {
  const bytes = file.read(0, Math.min(16, file.size));
  const order = bytes.toString("latin1", 0, 2);
  const bigEndian = order === "MM";
  const version = bytes.length === 16 && (bigEndian || order === "II") ? readNumber(bytes, 2, 2, bigEndian) : 0;
  if (version !== CLASSIC_TIFF && version !== BIG_TIFF) throw new InputError(`${file.path}: this is not a TIFF file.`);
  const wordBytes = version === BIG_TIFF ? 8 : 4;
  return { bigEndian, wordBytes, firstDirectory: readNumber(bytes, wordBytes, wordBytes, bigEndian) };
}

/**
 * An image file directory (IFD) describes one page. Long values are read when asked for, so the file must still be
 * open.
 */
export class Directory {
  /** This is the offset of the next directory, or 0. */
  readonly next: number;
  private readonly fields: Map<number, Buffer> = new Map();

  constructor(
    readonly file: LocalFile,
    readonly header: TiffHeader,
    offset: number,
  ) {
    const { wordBytes } = header;
    const countBytes = wordBytes === 8 ? 8 : 2;
    const count = this.numberAt(file.read(offset, countBytes), 0, countBytes);
    if (count > MAX_FIELDS) throw new Error(`a page claims ${count} tags`);
    const fieldBytes = 4 + 2 * wordBytes;
    const table = file.read(offset + countBytes, count * fieldBytes + wordBytes);
    for (let at = 0; at < count * fieldBytes; at += fieldBytes) {
      const tag = this.numberAt(table, at, 2);
      if (!this.fields.has(tag)) this.fields.set(tag, table.subarray(at, at + fieldBytes));
    }
    this.next = this.numberAt(table, count * fieldBytes, wordBytes);
  }

  numbers(tag: number): number[] {
    const { bytes, width } = this.value(tag);
    return Array.from({ length: bytes.length / width }, (_, at) => this.numberAt(bytes, at * width, width));
  }

  number(tag: number, fallback: number = Number.NaN): number {
    return this.numbers(tag)[0] ?? fallback;
  }

  text(tag: number): string {
    return textOf(this.value(tag).bytes);
  }

  private value(tag: number): { bytes: Buffer; width: number } {
    const field = this.fields.get(tag);
    if (!field) return { bytes: Buffer.alloc(0), width: 1 };
    const { wordBytes } = this.header;
    const type = this.numberAt(field, 2, 2);
    const width = NUMBER_BYTES[type];
    const length = this.numberAt(field, 4, wordBytes) * width * (type === FIELD_TYPE.rational ? 2 : 1);
    if (!(length <= MAX_FIELD_BYTES)) throw new Error(`its tag ${tag} is not valid`);
    const inline = field.subarray(4 + wordBytes);
    const bytes =
      length <= wordBytes ? inline.subarray(0, length) : this.file.read(this.numberAt(inline, 0, wordBytes), length);
    return { bytes, width };
  }

  private numberAt(bytes: Buffer, at: number, width: number): number {
    return readNumber(bytes, at, width, this.header.bigEndian);
  }
}

/** Returns the offsets of a file's directories, without those of previews. */
export function listPages(file: LocalFile, header: TiffHeader): number[] {
  const seen = new Set<number>();
  const pages: number[] = [];
  for (let offset = header.firstDirectory; offset !== 0; ) {
    if (seen.has(offset) || seen.size === MAX_PAGES) throw new Error("its pages never end");
    seen.add(offset);
    const directory = new Directory(file, header, offset);
    if (!(directory.number(TAG.subfileType, 0) & 1)) pages.push(offset);
    offset = directory.next;
  }
  if (seen.size === 0) throw new Error("it has no pages");
  return pages.length > 0 ? pages : [...seen];
}
