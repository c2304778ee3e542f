import type { Patch } from "../../../core/copy-box.js";
import { InputError } from "../../../core/errors.js";
import { product, type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { Tiling } from "../../../core/geometry/tiling.js";
import { pack } from "../../../core/pack.js";
import { pyramidFactors } from "../../../core/pyramid.js";
import { ReusableBuffer } from "../../../core/samples.js";
import { bytesPerVoxel } from "../../../core/voxels.js";
import { crc32c } from "../../codecs/crc.js";
import { cutChunks } from "../../output/cut.js";
import type { BlockWriter, ImageSpec, Output, OutputOptions, Place } from "../../output/output.js";
import type { OmeZarrLayout, OmeZarrOptions } from "./metadata.js";
import { INDEX_ENTRY_BYTES } from "./shards.js";
import { chunkKey, createOmeZarr, encodeChunk, writeKey } from "./write.js";

/** A chunk is half as deep as wide, because converting planes holds a slab of that many in memory. */
export const DEFAULT_CHUNK: Vec3 = [128, 128, 64];
const SCRATCH_CHUNK: Vec3 = [4096, 128, 1];
const COARSEST_SIDE = 128;
const MAX_FILE_BYTES = 2 ** 30;

const shardScratch = new ReusableBuffer();

/** Encodes one shard: its chunks, then their index and its checksum. The result is valid until the next call. */
function encodeShard(layout: OmeZarrLayout, level: number, block: Patch, start: Vec3): Buffer {
  const { size, chunk, shard = chunk } = layout.levels[level];
  const counts = vec3((axis) => shard[axis] / chunk[axis]);
  const index = Buffer.alloc(product(counts) * INDEX_ENTRY_BYTES, 255);
  const worstChunk = 1.01 * product(chunk) * bytesPerVoxel(layout.dataType) + 64;
  const bytes = shardScratch.take(Math.ceil(product(counts) * worstChunk) + index.length + 4);
  let end = 0;
  for (const { position, voxels } of cutChunks(block, new Tiling(size, chunk), { start, size: shard })) {
    const [x, y, z] = vec3((axis) => position[axis] % counts[axis]);
    const length = encodeChunk(layout, voxels).copy(bytes, end);
    index.set(pack([8, end], [8, length]), (x + counts[0] * (y + counts[1] * z)) * INDEX_ENTRY_BYTES);
    end += length;
  }
  end += pack(index, [4, crc32c(index)]).copy(bytes, end);
  return bytes.subarray(0, end);
}

/** Yields the key and the bytes of each file in a block: chunks, or shards. The bytes are valid until the next. */
export function* encodeFiles(layout: OmeZarrLayout, place: Place, block: Patch): Generator<[string, Buffer]> {
  const { size, chunk, shard } = layout.levels[place.level];
  const files = new Tiling(size, shard ?? chunk);
  if (!shard) {
    for (const { position, voxels } of cutChunks(block, files)) {
      yield [chunkKey(layout, { ...place, position }), encodeChunk(layout, voxels)];
    }
    return;
  }
  for (const file of files.overlapping(block.box)) {
    const key = chunkKey(layout, { ...place, position: files.position(file) });
    yield [key, encodeShard(layout, place.level, block, files.box(file).start)];
  }
}

export function zarrOptions(image: ImageSpec, options: OutputOptions): OmeZarrOptions {
  const { chunk = DEFAULT_CHUNK, shard, compression, zarrVersion: version = shard ? "0.5" : "0.4" } = options;
  if (shard && version === "0.4") throw new InputError("Shards need OME-Zarr 0.5.");
  if (shard?.some((side, axis) => side % chunk[axis] !== 0)) {
    throw new InputError(`A shard of ${shard.join(" × ")} is not a whole number of chunks of ${chunk.join(" × ")}.`);
  }
  const file = vec3((axis) => Math.min((shard ?? chunk)[axis], image.grid.size[axis]));
  if (product(file) * bytesPerVoxel(image.dataType) > MAX_FILE_BYTES) {
    throw new InputError(`A chunk or shard may hold 1 GB at most, and ${file.join(" × ")} voxels are more.`);
  }
  return { ...image, chunk, shard, compression, version, factors: pyramidFactors(image.grid, COARSEST_SIDE) };
}

async function createOutput(path: string, options: OmeZarrOptions): Promise<Output<OmeZarrLayout>> {
  const { dataType, factors, chunk, shard } = options;
  return {
    module: import.meta.url,
    layout: await createOmeZarr(path, options),
    dataType,
    factors,
    unit: shard ?? chunk,
  };
}

export function createFolderOutput(path: string, image: ImageSpec, options: OutputOptions): Promise<Output> {
  return createOutput(path, zarrOptions(image, options));
}

/** Makes one level in chunks that are one plane deep, so that it can be written plane by plane and read by blocks. */
export function createScratchOutput(path: string, image: ImageSpec): Promise<Output> {
  const chunk = vec3((axis) => Math.min(SCRATCH_CHUNK[axis], image.grid.size[axis]));
  return createOutput(path, { ...image, chunk, factors: [[1, 1, 1]] });
}

export default function start(layout: OmeZarrLayout): BlockWriter<void> {
  return {
    write(place, block) {
      for (const [key, bytes] of encodeFiles(layout, place, block)) writeKey(layout.path, key, bytes);
    },
  };
}
