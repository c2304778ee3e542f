import { createWriteStream } from "node:fs";
import { writeFile } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { promisify } from "node:util";
import { createGzip, gzip } from "node:zlib";
import { product } from "../../../core/geometry/affine.js";
import type { Grid } from "../../../core/geometry/grid.js";
import { dataTypeOf, type Image, type Voxels } from "../../../core/voxels.js";
import { encodeHeader } from "./header.js";
import type { VectorImage } from "./read.js";

const PIECE_BYTES = 2 ** 22;
/** Up to this size an image is compressed in one go, on another thread while the caller's is busy. */
const ONE_GO_BYTES = 2 ** 25;
const gzipAsync = promisify(gzip);

/** Streams bytes to `path`, through gzip if its name ends in .gz. */
export function writeStream(
  path: string,
  bytes: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  level: number = 1,
): Promise<void> {
  const file = createWriteStream(path);
  return /\.gz$/i.test(path)
    ? pipeline(bytes, createGzip({ level, chunkSize: PIECE_BYTES }), file)
    : pipeline(bytes, file);
}

function* pieces(header: Buffer, arrays: readonly Voxels[]): Generator<Uint8Array> {
  yield header;
  for (const { buffer, byteOffset, byteLength } of arrays) {
    for (let at = 0; at < byteLength; at += PIECE_BYTES) {
      yield Buffer.from(buffer, byteOffset + at, Math.min(PIECE_BYTES, byteLength - at));
    }
  }
}

function writeArrays(path: string, { size, affine }: Grid, arrays: readonly Voxels[]): Promise<void> {
  if (arrays.some((array) => array.length !== product(size))) {
    throw new Error(`The voxels for ${path} do not fill its grid of ${size.join(" × ")}.`);
  }
  const shape = { size, affine, timepoints: 1, channels: arrays.length };
  const parts = [...pieces(encodeHeader(shape, dataTypeOf(arrays[0]), { vector: arrays.length > 1 }), arrays)];
  const bytes = arrays.length * arrays[0].byteLength;
  if (bytes > ONE_GO_BYTES || !/\.gz$/i.test(path)) return writeStream(path, parts);
  return gzipAsync(Buffer.concat(parts), { level: 1, chunkSize: bytes + 2 ** 16 }).then((packed) =>
    writeFile(path, packed),
  );
}

/** Writes .nii or .nii.gz, in mm, with both qform and sform. The same image always gives the same bytes. */
export async function writeNifti(path: string, image: Image<Voxels>): Promise<void> {
  await writeArrays(path, image, [image.data]);
}

/** Writes a field in ITK's layout, x × y × z × 1 × 3. The components are stored as given: ITK expects LPS. */
export async function writeVectorNifti(path: string, field: VectorImage): Promise<void> {
  await writeArrays(path, field, field.components);
}
