import { channelColor } from "../../../core/colors.js";
import { type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { coarsenGrid, type Grid } from "../../../core/geometry/grid.js";
import type { Volume } from "../../../core/volume.js";
import { bytesPerVoxel, type DataType } from "../../../core/voxels.js";
import type { Compression } from "../../compression.js";
import { placementOf, toMicrometres } from "../../placement.js";
import { formatJson } from "../../tables/text.js";
import type { CodecSpec } from "./node.js";
import { displayWindow } from "./omero.js";

const COARSENINGS = {
  mean: "Each voxel is the mean of those that it covers in the level before.",
  nearest: "Each voxel has the label that lies at its centre.",
};

export interface OmeZarrOptions {
  readonly grid: Grid;
  readonly dataType: DataType;
  readonly channels: readonly (string | undefined)[];
  /** Each level has its factors, relative to level 0. The grids are those of `coarsenGrid`. */
  readonly factors: readonly Vec3[];
  /** The chunk is cut down to the size of levels that are smaller. */
  readonly chunk: Vec3;
  /** The default is 0.4. */
  readonly version?: "0.4" | "0.5";
  /** A shard is a multiple of `chunk`, and needs version 0.5. */
  readonly shard?: Vec3;
  readonly timepoints?: number;
  /** The default is LZ4. LZ4 and zstd are used through Blosc, with byte shuffling. */
  readonly compression?: Compression;
  /** What the grid only assumes is left out of the file. By default all is known. */
  readonly stated?: Volume["stated"];
  /** The metadata says how the coarser levels were made. The default is the mean. */
  readonly coarsening?: keyof typeof COARSENINGS;
}

export interface ZarrLevel extends Grid {
  readonly chunk: Vec3;
  readonly shard?: Vec3;
}

/** A layout is all that a thread needs to write chunks, as plain data. */
export interface OmeZarrLayout {
  readonly path: string;
  readonly version: "0.4" | "0.5";
  readonly dataType: DataType;
  readonly timepoints: number;
  readonly compression: Compression;
  readonly levels: readonly ZarrLevel[];
}

export function layOut(path: string, options: OmeZarrOptions): OmeZarrLayout {
  const { dataType, version = "0.4", timepoints = 1, compression = { codec: "lz4", level: 5 }, shard } = options;
  const levels = options.factors.map((factors) => {
    const { size, affine } = coarsenGrid(options.grid, factors);
    const chunk = vec3((axis) => Math.min(options.chunk[axis], size[axis]));
    const wholeChunks = vec3((axis) => Math.ceil(size[axis] / chunk[axis]) * chunk[axis]);
    return { size, affine, chunk, shard: shard && vec3((axis) => Math.min(shard[axis], wholeChunks[axis])) };
  });
  return { path, version, dataType, timepoints, compression, levels };
}

/** Lists values in the array's order: time if there is more than one point, then channel, z, y and x. */
export function alongAxes<Value>(
  layout: OmeZarrLayout,
  time: Value,
  channel: Value,
  [x, y, z]: readonly Value[],
): Value[] {
  return [...(layout.timepoints > 1 ? [time] : []), channel, z, y, x];
}

function imageAttributes(layout: OmeZarrLayout, options: OmeZarrOptions): object {
  const { grid, factors, channels, stated, coarsening = "mean" } = options;
  const { spacing, translation } = placementOf(grid);
  const unit = stated?.voxelSize === false ? undefined : "micrometer";
  const version = layout.version === "0.4" ? layout.version : undefined;
  const space = [..."xyz"].map((name) => ({ name, type: "space", unit }));
  const datasets = factors.map((factor, level) => {
    const scale = vec3((axis) => toMicrometres(spacing[axis] * factor[axis]));
    const shift = vec3((axis) => toMicrometres(translation[axis] + (spacing[axis] * (factor[axis] - 1)) / 2));
    const coordinateTransformations = [
      { type: "scale", scale: alongAxes(layout, 1, 1, scale) },
      { type: "translation", translation: alongAxes(layout, 0, 0, shift) },
    ];
    return { path: String(level), coordinateTransformations };
  });
  const axes = alongAxes<object>(layout, { name: "t", type: "time" }, { name: "c", type: "channel" }, space);
  const metadata = { description: COARSENINGS[coarsening] };
  return {
    multiscales: [{ version, name: "image", axes, datasets, type: coarsening, metadata }],
    omero: {
      channels: channels.map((label, at) => ({
        label,
        active: true,
        color: Buffer.from(channelColor(at, channels.length)).toString("hex").toUpperCase(),
        window: displayWindow(layout.dataType),
      })),
    },
  };
}

function arrayV2(layout: OmeZarrLayout, shape: number[], { chunk }: ZarrLevel): object {
  const {
    dataType,
    compression: { codec, level },
  } = layout;
  const blosc = { id: "blosc", cname: codec, clevel: Math.min(level, 9), shuffle: 1, blocksize: 0 };
  return {
    zarr_format: 2,
    shape,
    chunks: alongAxes(layout, 1, 1, chunk),
    dtype: `${bytesPerVoxel(dataType) === 1 ? "|" : "<"}${dataType[0]}${bytesPerVoxel(dataType)}`,
    compressor: codec === "none" ? null : codec === "gzip" ? { id: "gzip", level } : blosc,
    fill_value: 0,
    order: "C",
    filters: null,
    dimension_separator: "/",
  };
}

function arrayV3(layout: OmeZarrLayout, shape: number[], { chunk, shard }: ZarrLevel): object {
  const {
    dataType,
    compression: { codec, level },
  } = layout;
  const bytes: CodecSpec = { name: "bytes", configuration: { endian: "little" } };
  const blosc = {
    cname: codec,
    clevel: Math.min(level, 9),
    shuffle: "shuffle",
    typesize: bytesPerVoxel(dataType),
    blocksize: 0,
  };
  const compressor =
    codec === "gzip" ? { name: "gzip", configuration: { level } } : { name: "blosc", configuration: blosc };
  const codecs = codec === "none" ? [bytes] : [bytes, compressor];
  const sharding = {
    chunk_shape: alongAxes(layout, 1, 1, chunk),
    codecs,
    index_codecs: [bytes, { name: "crc32c" }],
    index_location: "end",
  };
  return {
    zarr_format: 3,
    node_type: "array",
    shape,
    data_type: dataType,
    chunk_grid: { name: "regular", configuration: { chunk_shape: alongAxes(layout, 1, 1, shard ?? chunk) } },
    chunk_key_encoding: { name: "default", configuration: { separator: "/" } },
    fill_value: 0,
    codecs: shard ? [{ name: "sharding_indexed", configuration: sharding }] : codecs,
    dimension_names: alongAxes(layout, "t", "c", [..."xyz"]),
    attributes: {},
  };
}

/** Returns the text of every metadata file by its key, the root's first. */
export function metadataFiles(layout: OmeZarrLayout, options: OmeZarrOptions): [key: string, text: string][] {
  const image = imageAttributes(layout, options);
  const xyz_orientation = options.stated?.orientation === false ? undefined : placementOf(options.grid).orientation;
  const attributes = { ome: { version: layout.version, ...image }, xyz_orientation };
  const documents: Record<string, object> =
    layout.version === "0.5"
      ? { "zarr.json": { zarr_format: 3, node_type: "group", attributes } }
      : { ".zgroup": { zarr_format: 2 }, ".zattrs": { ...image, xyz_orientation } };
  for (const [at, level] of layout.levels.entries()) {
    const shape = alongAxes(layout, layout.timepoints, options.channels.length, level.size);
    if (layout.version === "0.5") documents[`${at}/zarr.json`] = arrayV3(layout, shape, level);
    else documents[`${at}/.zarray`] = arrayV2(layout, shape, level);
  }
  return Object.entries(documents).map(([key, document]) => [key, formatJson(document)]);
}
