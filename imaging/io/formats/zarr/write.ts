import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { product, type Vec3 } from "../../../core/geometry/affine.js";
import { bytesOf, ReusableBuffer } from "../../../core/samples.js";
import { dataTypeOf, type Voxels } from "../../../core/voxels.js";
import { bloscCapacity, encodeBlosc } from "../../codecs/blosc.js";
import { gzip } from "../../codecs/deflate.js";
import { alongAxes, layOut, metadataFiles, type OmeZarrLayout, type OmeZarrOptions } from "./metadata.js";

export type { OmeZarrLayout, OmeZarrOptions };

export interface ChunkPlace {
  readonly level: number;
  readonly channel?: number;
  readonly time?: number;
  /** The position is counted in chunks, or in shards for the file of a sharded array. */
  readonly position: Vec3;
}

const scratch = new ReusableBuffer();

/** Never makes the root itself, which would bring back a store that was deleted on Ctrl-C. */
function makeFolders(root: string, key: string): void {
  if (key === "." || existsSync(join(root, key))) return;
  makeFolders(root, dirname(key));
  try {
    mkdirSync(join(root, key));
  } catch (error) {
    // Another thread may have been first.
    if ((error as NodeJS.ErrnoException).code !== "EEXIST") throw error;
  }
}

export function writeKey(root: string, key: string, content: string | Uint8Array): void {
  makeFolders(root, dirname(key));
  writeFileSync(join(root, key), content);
}

export function chunkKey(layout: OmeZarrLayout, { level, channel = 0, time = 0, position }: ChunkPlace): string {
  return [level, ...(layout.version === "0.5" ? ["c"] : []), ...alongAxes(layout, time, channel, position)].join("/");
}

/** The result is valid until the next call. */
export function encodeChunk({ compression: { codec, level } }: OmeZarrLayout, voxels: Voxels): Buffer {
  const bytes = bytesOf(voxels);
  if (codec === "none") return bytes;
  if (codec === "gzip") return gzip(bytes, level);
  return encodeBlosc(
    bytes,
    voxels.BYTES_PER_ELEMENT,
    { name: codec, level },
    scratch.take(bloscCapacity(bytes.length)),
  );
}

/** Writes all the metadata of an image whose chunks are still to come. An oblique grid is turned onto the axes. */
export async function createOmeZarr(path: string, options: OmeZarrOptions): Promise<OmeZarrLayout> {
  const layout = layOut(path, options);
  mkdirSync(path, { recursive: true });
  for (const [key, text] of metadataFiles(layout, options)) writeKey(path, key, text);
  return layout;
}

/**
 * Writes one chunk of an unsharded image, from any thread. `voxels` has the level's full chunk shape.
 * Chunks that are left out read as 0, but a level needs at least one.
 */
export function writeChunk(layout: OmeZarrLayout, place: ChunkPlace, voxels: Voxels): void {
  const { chunk, shard } = layout.levels[place.level];
  if (shard || voxels.length !== product(chunk) || dataTypeOf(voxels) !== layout.dataType) {
    throw new Error(`A chunk of ${layout.path} must be ${chunk.join(" × ")} ${layout.dataType} voxels, and unsharded.`);
  }
  writeKey(layout.path, chunkKey(layout, place), encodeChunk(layout, voxels));
}
