// Reads a zip file, ZIP64 included. It is our own code so that it can lie in any store, a server's too, and so that a
// range of an entry, such as one chunk of a shard, is read in place.
import { inflateRawSync } from "node:zlib";
import { InputError } from "../../core/errors.js";
import { crc32 } from "../codecs/crc.js";
import { MAX_PIECE_BYTES } from "../damage.js";
import { ZARR_METADATA } from "../registry.js";
import { type ByteRange, type Listing, readBytes, type Store } from "./store.js";

export const ZIP_SIGNATURE = {
  localHeader: 0x04034b50,
  directoryEntry: 0x02014b50,
  end64: 0x06064b50,
  end64Locator: 0x07064b50,
  end: 0x06054b50,
} as const;
/** A 32-bit field with this value has its real one in a ZIP64 record. */
const IN_ZIP64 = 0xffffffff;
const LOCAL_HEADER_BYTES = 30;
const DIRECTORY_ENTRY_BYTES = 46;
/** The tail has room for the closing records and the longest comment. */
const TAIL_BYTES = 65_535 + 22 + 20;
const METHOD = { stored: 0, deflated: 8 } as const;

interface Entry {
  readonly method: number;
  readonly crc: number;
  readonly size: number;
  readonly packedSize: number;
  readonly headerOffset: number;
  dataOffset?: number;
}

async function readPart(file: Store, range: ByteRange): Promise<Buffer> {
  const bytes = await readBytes(file, "", range);
  if (!bytes) throw new InputError(`${file.locate("")}: there is no such file.`);
  return bytes;
}

async function readDirectory(file: Store): Promise<Buffer> {
  const tail = await readPart(file, { offset: "end", length: TAIL_BYTES });
  const end = tail.lastIndexOf(Buffer.from(Uint32Array.of(ZIP_SIGNATURE.end).buffer));
  if (end < 0) throw new InputError(`${file.locate("")}: this is not a zip file, or it is cut short.`);
  if (end < 20 || tail.readUInt32LE(end - 20) !== ZIP_SIGNATURE.end64Locator) {
    return readPart(file, { offset: tail.readUInt32LE(end + 16), length: tail.readUInt32LE(end + 12) });
  }
  const end64 = await readPart(file, { offset: Number(tail.readBigUInt64LE(end - 12)), length: 56 });
  return readPart(file, { offset: Number(end64.readBigUInt64LE(48)), length: Number(end64.readBigUInt64LE(40)) });
}

function parseDirectory(directory: Buffer): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  for (let at = 0; at < directory.length; ) {
    if (directory.readUInt32LE(at) !== ZIP_SIGNATURE.directoryEntry) throw new Error("its list of files is broken");
    if (directory[at + 8] & 1) throw new Error("it is encrypted");
    const extraStart = at + DIRECTORY_ENTRY_BYTES + directory.readUInt16LE(at + 28);
    const extraEnd = extraStart + directory.readUInt16LE(at + 30);
    let wide = extraStart;
    while (wide < extraEnd && directory.readUInt16LE(wide) !== 1) wide += 4 + directory.readUInt16LE(wide + 2);
    let widened = 0;
    const [size, packedSize, headerOffset] = [24, 20, 42].map((field) => {
      const value = directory.readUInt32LE(at + field);
      return value === IN_ZIP64 ? Number(directory.readBigUInt64LE(wide + 4 + 8 * widened++)) : value;
    });
    const name = directory.toString("utf8", at + DIRECTORY_ENTRY_BYTES, extraStart).replaceAll("\\", "/");
    const [method, crc] = [directory.readUInt16LE(at + 10), directory.readUInt32LE(at + 16)];
    entries.set(name.replace(/^\.?\//, ""), { method, crc, size, packedSize, headerOffset });
    at = extraEnd + directory.readUInt16LE(at + 32);
  }
  return entries;
}

function cut(bytes: Buffer, range: ByteRange | undefined): Buffer {
  if (!range) return bytes;
  return range.offset === "end"
    ? bytes.subarray(-range.length)
    : bytes.subarray(range.offset, range.offset + range.length);
}

/**
 * Reads a Zarr hierarchy in a zip file, at its top or in one folder. Parts of uncompressed entries are read in place.
 */
export class ZipStore implements Store {
  readonly concurrency: number;
  private readonly root: string;
  /** The compressed entry that was last read in part is kept, since its other parts usually follow. */
  private inflated: { readonly entry: Entry; readonly bytes: Buffer } | undefined;

  private constructor(
    private readonly file: Store,
    private readonly entries: Map<string, Entry>,
  ) {
    this.concurrency = file.concurrency;
    const nodes = [...entries.keys()].filter((name) => ZARR_METADATA.test(name));
    const folders = nodes.map((name) => name.replace(ZARR_METADATA, "$1"));
    this.root = folders.reduce((a, b) => (b.length < a.length ? b : a), folders[0] ?? "");
  }

  /** `file` is a store whose root is the zip file itself. */
  static async open(file: Store): Promise<ZipStore> {
    return new ZipStore(file, parseDirectory(await readDirectory(file)));
  }

  locate(key: string): string {
    return key ? `${this.file.locate("")} (${key})` : this.file.locate("");
  }

  async read<Result>(
    key: string,
    range: ByteRange | undefined,
    use: (bytes: Buffer) => Result,
  ): Promise<Result | undefined> {
    const entry = this.entries.get(this.root + key);
    if (!entry) return undefined;
    if (entry === this.inflated?.entry) return use(cut(this.inflated.bytes, range));
    const start = await this.dataOffset(entry);
    if (range && entry.method === METHOD.stored) {
      const offset = range.offset === "end" ? entry.size - range.length : range.offset;
      if (offset < 0 || offset + range.length > entry.size) throw new Error("it is cut short");
      return this.readFile({ offset: start + offset, length: range.length }, use);
    }
    return this.readFile({ offset: start, length: entry.packedSize }, (packed) => {
      const bytes = this.unpack(entry, packed);
      if (range) this.inflated = { entry, bytes };
      return use(cut(bytes, range));
    });
  }

  async list(folder: string): Promise<Listing> {
    const prefix = this.root + (folder && `${folder}/`);
    const [files, folders] = [new Set<string>(), new Set<string>()];
    for (const name of this.entries.keys()) {
      if (!name.startsWith(prefix) || name === prefix) continue;
      const [first, ...rest] = name.slice(prefix.length).split("/");
      (rest.length > 0 ? folders : files).add(first);
    }
    return { files: [...files], folders: [...folders] };
  }

  private async readFile<Result>(range: ByteRange, use: (bytes: Buffer) => Result): Promise<Result> {
    const outcome = await this.file.read("", range, (bytes) => ({ result: use(bytes) }));
    if (!outcome) throw new InputError(`${this.locate("")}: the file has gone while it was being read.`);
    return outcome.result;
  }

  private async dataOffset(entry: Entry): Promise<number> {
    entry.dataOffset ??= await this.readFile({ offset: entry.headerOffset, length: LOCAL_HEADER_BYTES }, (header) => {
      if (header.readUInt32LE() !== ZIP_SIGNATURE.localHeader) throw new Error("a file is not where its list says");
      return entry.headerOffset + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
    });
    return entry.dataOffset;
  }

  private unpack({ method, size, crc }: Entry, packed: Buffer): Buffer {
    if (method !== METHOD.stored && method !== METHOD.deflated) {
      throw new InputError(`${this.locate("")}: zip compression ${method} is not supported. Unzip the file first.`);
    }
    const maxOutputLength = Math.min(size + 1, MAX_PIECE_BYTES);
    const bytes = method === METHOD.stored ? packed : inflateRawSync(packed, { maxOutputLength, chunkSize: 2 ** 18 });
    if (crc32(bytes) !== crc) throw new Error("its checksum is wrong");
    return bytes;
  }
}
