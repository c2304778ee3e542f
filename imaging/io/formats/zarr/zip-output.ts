// Writes OME-Zarr in one file: an uncompressed ZIP64 archive that lists its metadata first, as .ozx asks for. The zip
// code is our own so that all threads can append entries at once.

import { InputError } from "../../../core/errors.js";
import { vec3 } from "../../../core/geometry/affine.js";
import { pack } from "../../../core/pack.js";
import { crc32 } from "../../codecs/crc.js";
import { Appender, createSharedFile, type SharedFile, withAppender } from "../../output/appender.js";
import type { BlockWriter, ImageSpec, Output, OutputOptions } from "../../output/output.js";
import { ZIP_SIGNATURE } from "../../stores/zip.js";
import { layOut, metadataFiles, type OmeZarrLayout } from "./metadata.js";
import { DEFAULT_CHUNK, encodeFiles, zarrOptions } from "./output.js";

const ZIP64_VERSION = 45;
const ZIP64_EXTRA = 1;
/**
 * The date is 1 January 1980, the earliest that a zip can say, so that the file does not depend on when it was made.
 */
const DATE = 0x21;
const CHUNKS_PER_SHARD = [4, 2, 1] as const;
const ENTRIES_PER_WRITE = 4096;

interface Entry {
  readonly key: string;
  readonly offset: number;
  readonly size: number;
  readonly crc: number;
}

interface ZipLayout {
  readonly image: OmeZarrLayout;
  readonly file: SharedFile;
}

/** Returns the fields that an entry's own header and its line in the directory share. */
function commonFields({ key, size, crc }: Omit<Entry, "offset">): Buffer {
  return pack([2, ZIP64_VERSION], [2, 0], [2, 0], [2, 0], [2, DATE], [4, crc], [4, size], [4, size], [2, key.length]);
}

function addEntry(appender: Appender, key: string, bytes: Buffer): Entry {
  const entry = { key, size: bytes.length, crc: crc32(bytes) };
  const header = pack([4, ZIP_SIGNATURE.localHeader], commonFields(entry), [2, 0], Buffer.from(key));
  return { ...entry, offset: appender.append(header, bytes) };
}

function directoryLine(entry: Entry): Buffer {
  const extra = pack([2, ZIP64_EXTRA], [2, 8], [8, entry.offset]);
  const start = pack([4, ZIP_SIGNATURE.directoryEntry], [2, ZIP64_VERSION], commonFields(entry), [2, extra.length]);
  return pack(start, [2, 0], [2, 0], [2, 0], [4, 0], [4, -1], Buffer.from(entry.key), extra);
}

function writeDirectory(appender: Appender, entries: readonly Entry[], version: string): void {
  const start = appender.end;
  for (let at = 0; at < entries.length; at += ENTRIES_PER_WRITE) {
    appender.append(Buffer.concat(entries.slice(at, at + ENTRIES_PER_WRITE).map(directoryLine)));
  }
  const end = appender.end;
  const comment = Buffer.from(JSON.stringify({ ome: { version, zipFile: { centralDirectory: { jsonFirst: true } } } }));
  const totals = pack([8, entries.length], [8, entries.length], [8, end - start], [8, start]);
  appender.append(
    pack([4, ZIP_SIGNATURE.end64], [8, 44], [2, ZIP64_VERSION], [2, ZIP64_VERSION], [4, 0], [4, 0], totals),
    pack([4, ZIP_SIGNATURE.end64Locator], [4, 0], [8, end], [4, 1]),
    pack([4, ZIP_SIGNATURE.end], [2, 0], [2, 0], [2, -1], [2, -1], [4, -1], [4, -1], [2, comment.length], comment),
  );
}

export function createZipOutput(path: string, image: ImageSpec, given: OutputOptions): Output<ZipLayout, Entry[]> {
  const isOzx = /\.ozx$/i.test(path);
  if (isOzx && given.zarrVersion === "0.4") throw new InputError("An .ozx file holds OME-Zarr 0.5, not 0.4.");
  const { chunk = DEFAULT_CHUNK, shard = isOzx ? vec3((axis) => chunk[axis] * CHUNKS_PER_SHARD[axis]) : undefined } =
    given;
  const options = zarrOptions(image, { ...given, shard });
  const layout = { image: layOut(path, options), file: createSharedFile(path, 0) };
  const entries: Entry[] = [];
  withAppender(layout.file, (appender) => {
    for (const [key, text] of metadataFiles(layout.image, options))
      entries.push(addEntry(appender, key, Buffer.from(text)));
  });
  return {
    module: import.meta.url,
    layout,
    dataType: image.dataType,
    factors: options.factors,
    unit: shard ?? chunk,
    bytesKeptPerUnit: 150,
    collect(added) {
      for (const entry of added) entries.push(entry);
    },
    finish: () => withAppender(layout.file, (appender) => writeDirectory(appender, entries, layout.image.version)),
  };
}

export default function start({ image, file }: ZipLayout): BlockWriter<Entry[]> {
  const appender = new Appender(file);
  return {
    write: (place, block) =>
      Array.from(encodeFiles(image, place, block), ([key, bytes]) => addEntry(appender, key, bytes)),
    close: () => appender.close(),
  };
}
