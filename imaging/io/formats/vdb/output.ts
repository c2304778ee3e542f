import { createHash } from "node:crypto";
import { rmSync } from "node:fs";
import { basename } from "node:path";
import { InputError } from "../../../core/errors.js";
import { type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { type LocalFile, withFile } from "../../../core/local-file.js";
import { bytesOf } from "../../../core/samples.js";
import { chooseCompression } from "../../compression.js";
import { type Appender, createSharedFile, withAppender } from "../../output/appender.js";
import type { ImageSpec, Output, OutputOptions, TypedMetadata } from "../../output/output.js";
import { ORIENTATION_KEY, placementOf, toMicrometres } from "../../placement.js";
import {
  COMPRESSED,
  KEY,
  LAYOUT_VERSION,
  LOWER,
  MAGIC,
  PLAIN_NAME,
  setBit,
  slotAt,
  UPPER,
  UUID_BYTES,
} from "./layout.js";
import { encodeMetadata, int32s, int64s, sized } from "./metadata.js";
import { encodeInnerNode, type VdbLayout, type WrittenNode } from "./node-writer.js";

/** A file starts with format 224, as OpenVDB 10.0 writes it, and the byte that promises the offsets of grids. */
const PREAMBLE = Buffer.concat([int64s(MAGIC), int32s(224, 10, 0), Buffer.of(1)]);
const BYTES_PER_NODE = 400;

/** Only bool and float trees open in every build of OpenVDB, its Python module included. */
const TREE_TYPES = { mask: "Tree_bool_5_4_3", float: "Tree_float_5_4_3", uint8: "Tree_float_5_4_3_HalfFloat" };
const CODECS: Readonly<Record<string, readonly [flag: number, words: string]>> = {
  lz4: [COMPRESSED.blosc, "blosc + "],
  gzip: [COMPRESSED.zip, "zip + "],
  none: [0, ""],
};

/**
 * Lengths are µm along the voxel axes. The orientation goes into the metadata, as many tools refuse a mirrored
 * transform.
 */
function encodeTransform({ grid }: ImageSpec): Buffer {
  const placement = placementOf(grid);
  const [scale, shift] = [placement.spacing, placement.translation].map((lengths) => lengths.map(toMicrometres));
  const derived = [(s: number) => 1 / s, (s: number) => 1 / s ** 2, (s: number) => 0.5 / s].flatMap((f) =>
    scale.map(f),
  );
  const uniform = scale.every((step) => step === scale[0]);
  return Buffer.concat([
    sized(`${uniform ? "Uniform" : ""}ScaleTranslateMap`),
    bytesOf(Float64Array.from([...shift, ...scale, ...scale, ...derived])),
  ]);
}

function metadataOf(image: ImageSpec, layout: VdbLayout, name: string, nodes: readonly WrittenNode[]): TypedMetadata {
  const { grid, stated, dataType } = image;
  const { gridType, compression } = layout;
  return {
    name: ["string", name],
    creator: ["string", "spimflow"],
    class: ["string", "fog volume"],
    [KEY.version]: ["int32", LAYOUT_VERSION],
    [KEY.dataType]: gridType === "mask" ? undefined : ["string", dataType === "float64" ? "float32" : dataType],
    [KEY.unit]: stated.voxelSize ? ["string", "micrometer"] : undefined,
    [ORIENTATION_KEY]: stated.orientation ? ["string", placementOf(grid).orientation] : undefined,
    ...Object.fromEntries(KEY.extents.map((key, axis) => [key, ["float", grid.size[axis]]])),
    [KEY.first]: [
      "vec3i",
      vec3((axis) => nodes.reduce((least, { first }) => Math.min(least, first[axis]), 2 ** 31 - 1)),
    ],
    [KEY.last]: ["vec3i", vec3((axis) => nodes.reduce((most, { last }) => Math.max(most, last[axis]), -(2 ** 31)))],
    file_voxel_count: ["int64", nodes.reduce((sum, { active }) => sum + active, 0)],
    file_compression: ["string", `${CODECS[compression.codec][1]}active values`],
    is_saved_as_half_float: gridType === "uint8" ? ["bool", true] : undefined,
  };
}

function upperOrigin({ origin }: WrittenNode): Vec3 {
  return vec3((axis) => origin[axis] - (origin[axis] % UPPER.side));
}

/** Returns the nodes under each upper node, all in the order of the tree: by x, then y, then z. */
function inTreeOrder(nodes: readonly WrittenNode[]): WrittenNode[][] {
  const compare = (a: Vec3, b: Vec3): number => a[0] - b[0] || a[1] - b[1] || a[2] - b[2];
  const uppers = new Map<string, WrittenNode[]>();
  for (const node of nodes) {
    const key = String(upperOrigin(node));
    if (!uppers.get(key)?.push(node)) uppers.set(key, [node]);
  }
  return [...uppers.values()]
    .map((lowers) => lowers.sort((a, b) => compare(a.origin, b.origin)))
    .sort(([a], [b]) => compare(upperOrigin(a), upperOrigin(b)));
}

interface GridToWrite {
  readonly name: string;
  readonly metadata: TypedMetadata;
  readonly transform: Buffer;
  readonly nodes: readonly WrittenNode[];
}

function writeArchive(layout: VdbLayout, grids: readonly GridToWrite[], waiting: LocalFile, out: Appender): void {
  // The same image gives the same file, so its identifier comes from its bytes.
  const hash = createHash("sha1");
  const put = (...pieces: Uint8Array[]): number => {
    for (const piece of pieces) hash.update(piece);
    return out.append(...pieces);
  };
  put(PREAMBLE, Buffer.alloc(UUID_BYTES), encodeMetadata({}), int32s(grids.length));
  for (const [at, { name, metadata, transform, nodes }] of grids.entries()) {
    const shared = grids.some((other, place) => place !== at && other.name === name);
    put(sized(shared ? `${name}\x1e${at}` : name), sized(TREE_TYPES[layout.gridType]), sized(""));
    const offsetsAt = put(int64s(0, 0, 0));
    const uppers = inTreeOrder(nodes);
    const flags = CODECS[layout.compression.codec][0] | COMPRESSED.activeOnly;
    const gridAt = put(int32s(flags), encodeMetadata(metadata), transform);
    put(int32s(1), Buffer.alloc(layout.gridType === "mask" ? 1 : 4), int32s(0, uppers.length));
    for (const lowers of uppers) {
      const children = new Uint8Array(UPPER.slots / 8);
      for (const { origin } of lowers) setBit(children, slotAt(UPPER, origin));
      put(int32s(...upperOrigin(lowers[0])), encodeInnerNode(children, layout));
      for (const { offset, nodeBytes } of lowers) put(waiting.read(offset, nodeBytes));
    }
    const voxelsAt = out.end;
    for (const { offset, nodeBytes, voxelBytes } of uppers.flat()) put(waiting.read(offset + nodeBytes, voxelBytes));
    out.writeAt(offsetsAt, int64s(gridAt, voxelsAt, out.end));
  }
  const uuid = hash.digest("hex").replace(/^(.{8})(.{4})(.{4})(.{4})(.{12}).*/, "$1-$2-$3-$4-$5");
  out.writeAt(PREAMBLE.length, Buffer.from(uuid));
}

/** Writes one grid for each channel, whose active voxels are those that are not 0. */
export function createVdbOutput(
  path: string,
  image: ImageSpec,
  options: OutputOptions,
): Output<VdbLayout, WrittenNode[]> {
  const { gridType = image.dataType === "uint8" ? "uint8" : "float", gridMetadata } = options;
  if (image.timepoints > 1) {
    throw new InputError(`${basename(path)}: this format holds one time point. Choose it with --time.`);
  }
  if (gridType === "uint8" && image.dataType !== "uint8") {
    throw new InputError(`${basename(path)}: say which values become 0 and 255, with --uint8 LOW:HIGH.`);
  }
  const compression = chooseCompression(path, options.compression, ["lz4", "gzip", "none"]);
  const waiting = createSharedFile(`${path}.nodes`, 0);
  const layout: VdbLayout = { path, waiting, size: image.grid.size, gridType, compression };
  const written = image.channels.map((): WrittenNode[] => []);
  return {
    module: new URL("./node-writer.js", import.meta.url).href,
    layout,
    dataType: image.dataType,
    factors: [[1, 1, 1]],
    unit: [LOWER.side, LOWER.side, LOWER.side],
    bytesKeptPerUnit: BYTES_PER_NODE,
    collect(nodes) {
      for (const node of nodes) written[node.channel].push(node);
    },
    finish() {
      const grids = written.map((nodes, channel): GridToWrite => {
        const name = image.channels[channel] || `${PLAIN_NAME}${channel || ""}`;
        const metadata = { ...gridMetadata?.[channel], ...metadataOf(image, layout, name, nodes) };
        return { name, metadata, transform: encodeTransform(image), nodes };
      });
      withFile(waiting.path, (nodes) =>
        withAppender(createSharedFile(path, 0), (out) => writeArchive(layout, grids, nodes, out)),
      );
      rmSync(waiting.path);
    },
  };
}
