import { InputError } from "../../../core/errors.js";
import { product, type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { Tiling } from "../../../core/geometry/tiling.js";
import { bytesOf } from "../../../core/samples.js";
import { bytesPerVoxel, type DataType } from "../../../core/voxels.js";
import { type Compression, chooseCompression } from "../../compression.js";
import { Appender, createSharedFile, type SharedFile, withAppender } from "../../output/appender.js";
import { cutChunks } from "../../output/cut.js";
import type { BlockWriter, ImageSpec, Output, OutputOptions } from "../../output/output.js";
import { type PieceReceipt, PieceTable } from "../../output/piece-table.js";
import { ORIENTATION_KEY, placementOf, toMicrometres } from "../../placement.js";
import { Hdf5Builder, SUPERBLOCK_BYTES } from "./builder.js";
import type { Attributes } from "./encode.js";
import { encodeChunk } from "./filters.js";
import { ATTRIBUTE } from "./read.js";

const MAX_CHUNK_BYTES = 2 ** 28;

export interface Hdf5Layout {
  readonly file: SharedFile;
  readonly levels: readonly { readonly size: Vec3; readonly chunk: Vec3 }[];
  readonly compression: Compression;
  /** Shuffling takes items of this many bytes: those of a voxel, or 1 for no shuffling. */
  readonly shuffleWidth: number;
}

/** A chunk has 1 MiB by default, the size of the chunk cache in Imaris and in the HDF5 library. */
export function chooseChunk({ chunk }: OutputOptions, dataType: DataType): Vec3 {
  if (!chunk || product(chunk) * bytesPerVoxel(dataType) <= MAX_CHUNK_BYTES)
    return chunk ?? [128, 128, 64 / bytesPerVoxel(dataType)];
  throw new InputError(`A chunk may hold 256 MB at most, and ${chunk.join(" × ")} voxels are more.`);
}

function attributesOf({ grid, channels, stated }: ImageSpec, axes: readonly string[]): Attributes {
  const { spacing, translation, orientation } = placementOf(grid);
  const lengths = (values: Vec3): Float64Array => Float64Array.from(values, toMicrometres).reverse();
  return {
    [ATTRIBUTE.axes]: axes,
    [ATTRIBUTE.spacing]: stated.voxelSize ? lengths(spacing) : undefined,
    [ATTRIBUTE.translation]: lengths(translation),
    [ATTRIBUTE.channels]: channels.some(Boolean) ? channels.map((name) => name ?? "") : undefined,
    [ORIENTATION_KEY]: stated.orientation ? [orientation] : undefined,
  };
}

/** Writes one array named `data`, of z, y and x, with channel and time before them if there are several. */
export function createHdf5Output(
  path: string,
  image: ImageSpec,
  options: OutputOptions,
): Output<Hdf5Layout, PieceReceipt> {
  const { grid, dataType, timepoints } = image;
  const channels = image.channels.length;
  const compression = chooseCompression(path, options.compression, ["gzip", "lz4", "none"]);
  const chunk = vec3((axis) => Math.min(chooseChunk(options, dataType)[axis], grid.size[axis]));
  const shuffleWidth = bytesPerVoxel(dataType);
  const layout = {
    file: createSharedFile(path, SUPERBLOCK_BYTES),
    levels: [{ size: grid.size, chunk }],
    compression,
    shuffleWidth,
  };
  const chunks = new PieceTable([new Tiling(grid.size, chunk).count]);
  const rank = timepoints > 1 ? 5 : channels > 1 ? 4 : 3;
  const finish = (appender: Appender): void => {
    const builder = new Hdf5Builder(appender);
    const stacks = Array.from({ length: timepoints * channels }, (_, at) =>
      chunks.of({ level: 0, channel: at % channels, time: Math.floor(at / channels) }),
    );
    const shape = [timepoints, channels, ...grid.size.toReversed()].slice(-rank);
    const chunkShape = [1, 1, ...chunk.toReversed()].slice(-rank);
    const dataset = { shape, chunkShape, dataType, compression, shuffleWidth, stacks };
    builder.finish(
      builder.group({ data: builder.chunkedDataset(dataset, attributesOf(image, [..."tczyx"].slice(-rank))) }),
    );
  };
  return {
    module: import.meta.url,
    layout,
    dataType,
    factors: [[1, 1, 1]],
    unit: chunk,
    bytesKeptPerUnit: PieceTable.BYTES_PER_PIECE,
    collect: (receipt) => chunks.add(receipt),
    finish: () => withAppender(layout.file, finish),
  };
}

export default function startChunkWriter(layout: Hdf5Layout): BlockWriter<PieceReceipt> {
  const appender = new Appender(layout.file);
  return {
    write(place, block) {
      const { size, chunk } = layout.levels[place.level];
      const pieces = Array.from(cutChunks(block, new Tiling(size, chunk)), ({ index, voxels }) => {
        const parts = encodeChunk(bytesOf(voxels), layout.compression, layout.shuffleWidth);
        return { index, offset: appender.append(...parts), length: parts.reduce((sum, part) => sum + part.length, 0) };
      });
      return { place, pieces };
    },
    close: () => appender.close(),
  };
}
