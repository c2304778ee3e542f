// Writes tiled BigTIFF with OME metadata. Threads append tiles as they come; the directories follow at the end.

import { type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { coarsenGrid } from "../../../core/geometry/grid.js";
import { Tiling } from "../../../core/geometry/tiling.js";
import { pack } from "../../../core/pack.js";
import { bytesOf } from "../../../core/samples.js";
import { bytesPerVoxel } from "../../../core/voxels.js";
import { deflate } from "../../codecs/deflate.js";
import { encodeZstd } from "../../codecs/zstd.js";
import { type Compression, chooseCompression } from "../../compression.js";
import { Appender, createSharedFile, type SharedFile, withAppender } from "../../output/appender.js";
import { cutChunks } from "../../output/cut.js";
import type { BlockWriter, ImageSpec, Output, OutputOptions } from "../../output/output.js";
import { type PieceReceipt, PieceTable } from "../../output/piece-table.js";
import { BIG_TIFF, FIELD_TYPE, TAG } from "./directory.js";
import { omeXml } from "./ome-xml.js";
import { COMPRESSION, SAMPLE_KINDS } from "./page.js";

const HEADER_BYTES = 16;
const TILE_SIDE = 256;
/** TIFF wants the sides of tiles to be multiples of this. */
const TILE_STEP = 16;
const COARSEST_SIDE = 512;
const BLACK_IS_ZERO = 1;
const CODES: Readonly<Record<string, number>> = {
  none: COMPRESSION.none,
  gzip: COMPRESSION.deflate,
  zstd: COMPRESSION.zstd,
};

interface TiffLayout {
  readonly file: SharedFile;
  readonly sizes: readonly Vec3[];
  readonly tile: Vec3;
  readonly compression: Compression;
}

type Field = readonly [tag: number, type: keyof typeof FIELD_TYPE, count: number, value: Buffer];

function short(tag: number, value: number): Field {
  return [tag, "short", 1, pack([2, value])];
}

function long(tag: number, value: number): Field {
  return [tag, "long", 1, pack([4, value])];
}

function offsets(tag: number, values: ArrayLike<number>): Field {
  return [tag, "long8", values.length, bytesOf(BigUint64Array.from(values, BigInt))];
}

/** Returns the directory's offset, and that of its pointer to the next. */
function appendDirectory(appender: Appender, fields: readonly Field[]): { offset: number; link: number } {
  const entries = fields
    .toSorted(([a], [b]) => a - b)
    .map(([tag, type, count, value]) => {
      const inline = value.length <= 8 ? Buffer.concat([value], 8) : pack([8, appender.align()]);
      if (value.length > 8) appender.append(value);
      return pack([2, tag], [2, FIELD_TYPE[type]], [8, count], inline);
    });
  const offset = appender.align();
  appender.append(pack([8, entries.length], ...entries, [8, 0]));
  return { offset, link: appender.end - 8 };
}

function writeDirectories(appender: Appender, image: ImageSpec, layout: TiffLayout, tiles: PieceTable): void {
  const { dataType, channels, timepoints, grid } = image;
  const { sizes, tile, compression } = layout;
  const xml = Buffer.from(`${omeXml(image)}\0`);
  appender.writeAt(0, pack(Buffer.from("II"), [2, BIG_TIFF], [2, 8], [2, 0]));
  let link = HEADER_BYTES - 8;
  for (let page = 0; page < grid.size[2] * channels.length * timepoints; page++) {
    const [z, stack] = [page % grid.size[2], Math.floor(page / grid.size[2])];
    const [finest, ...coarser] = sizes.map((size, level): Field[] => {
      const pieces = tiles.of({ level, channel: stack % channels.length, time: Math.floor(stack / channels.length) });
      const count = pieces.offsets.length / size[2];
      return [
        long(TAG.subfileType, level > 0 ? 1 : 0),
        long(TAG.width, size[0]),
        long(TAG.height, size[1]),
        short(TAG.bitsPerSample, 8 * bytesPerVoxel(dataType)),
        short(TAG.compression, CODES[compression.codec]),
        short(TAG.photometric, BLACK_IS_ZERO),
        short(TAG.samplesPerPixel, 1),
        long(TAG.tileWidth, tile[0]),
        long(TAG.tileHeight, tile[1]),
        offsets(TAG.tileOffsets, pieces.offsets.subarray(z * count, (z + 1) * count)),
        offsets(TAG.tileBytes, pieces.lengths.subarray(z * count, (z + 1) * count)),
        short(
          TAG.sampleFormat,
          SAMPLE_KINDS.findIndex((kind, code) => code > 0 && dataType.startsWith(kind)),
        ),
      ];
    });
    const levels = coarser.map((fields) => appendDirectory(appender, fields).offset);
    if (levels.length > 0) finest.push(offsets(TAG.subDirectories, levels));
    if (page === 0) finest.push([TAG.description, "text", xml.length, xml]);
    const directory = appendDirectory(appender, finest);
    appender.writeAt(link, pack([8, directory.offset]));
    link = directory.link;
  }
}

/** Only a name with `.ome.` gets a pyramid, which in TIFF halves x and y alone. */
export function createTiffOutput(
  path: string,
  image: ImageSpec,
  options: OutputOptions,
): Output<TiffLayout, PieceReceipt> {
  const { size } = image.grid;
  const compression = chooseCompression(path, options.compression, ["gzip", "zstd", "none"]);
  const halvings = /\.ome\.\w+$/i.test(path) ? Math.ceil(Math.log2(Math.max(size[0], size[1]) / COARSEST_SIDE)) : 0;
  const factors = Array.from({ length: Math.max(1, 1 + halvings) }, (_, level): Vec3 => [2 ** level, 2 ** level, 1]);
  const sizes = factors.map((factor) => coarsenGrid(image.grid, factor).size);
  const tile = vec3((axis) => (axis === 2 ? 1 : Math.min(TILE_SIDE, Math.ceil(size[axis] / TILE_STEP) * TILE_STEP)));
  const layout = { file: createSharedFile(path, HEADER_BYTES), sizes, tile, compression };
  const tiles = new PieceTable(sizes.map((level) => new Tiling(level, tile).count));
  return {
    module: import.meta.url,
    layout,
    dataType: image.dataType,
    factors,
    unit: tile,
    bytesKeptPerUnit: PieceTable.BYTES_PER_PIECE,
    collect: (receipt) => tiles.add(receipt),
    finish: () => withAppender(layout.file, (appender) => writeDirectories(appender, image, layout, tiles)),
  };
}

export default function start({
  file,
  sizes,
  tile,
  compression: { codec, level },
}: TiffLayout): BlockWriter<PieceReceipt> {
  const appender = new Appender(file);
  const encode = (bytes: Buffer): Buffer =>
    codec === "none" ? bytes : (codec === "zstd" ? encodeZstd : deflate)(bytes, level);
  return {
    write: (place, block) => ({
      place,
      pieces: Array.from(cutChunks(block, new Tiling(sizes[place.level], tile)), ({ index, voxels }) => {
        const bytes = encode(bytesOf(voxels));
        return { index, offset: appender.append(bytes), length: bytes.length };
      }),
    }),
    close: () => appender.close(),
  };
}
