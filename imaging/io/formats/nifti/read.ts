// Reads NIfTI-1 and NIfTI-2, plain or gzipped. It is our own code because nifti-reader-js holds a whole image in
// memory, while a scan must be read box by box.
import { InputError } from "../../../core/errors.js";
import { product } from "../../../core/geometry/affine.js";
import { wholeBox } from "../../../core/geometry/box.js";
import type { Grid } from "../../../core/geometry/grid.js";
import { LocalFile, withFile } from "../../../core/local-file.js";
import { dataTypeFor, sampleBytes } from "../../../core/samples.js";
import { ARRAY_TYPES, type Image, type Voxels } from "../../../core/voxels.js";
import { damaged } from "../../damage.js";
import { GzipFile } from "../../gzip-file.js";
import { type ByteSource, RawReader } from "../../raw-array.js";
import { type StoredVolume, unnamedChannels } from "../../stored-volume.js";
import { headerLength, type NiftiHeader, parseHeader } from "./header.js";

const GZIP_MAGIC = 0x1f8b;
const MAX_VOXELS_IN_MEMORY = 2 ** 31;

/** Each voxel has a vector, with one array for each component. */
export interface VectorImage extends Grid {
  readonly components: readonly [Float32Array, Float32Array, Float32Array];
}

async function readHeader(source: ByteSource): Promise<NiftiHeader> {
  const start = Buffer.alloc(4);
  await source.readInto(0, start);
  const bytes = Buffer.alloc(headerLength(start, source.path));
  await source.readInto(0, bytes);
  const header = parseHeader(bytes, source.path);
  const { voxelOffset, size, timepoints, channels, type } = header;
  source.expect(voxelOffset, product(size) * timepoints * channels * sampleBytes(type));
  return header;
}

export async function openNifti(path: string): Promise<StoredVolume> {
  const zipped = withFile(path, (file) => file.read(0, 2).readUInt16BE() === GZIP_MAGIC);
  const source = zipped ? new GzipFile(path) : new LocalFile(path);
  const header = await readHeader(source).catch((error) => {
    source.close();
    throw error;
  });
  const { size, affine, type, scaling, timepoints } = header;
  const reader = new RawReader(source);
  const scaledType = sampleBytes(type) <= 2 || type.name === "float32" ? "float32" : "float64";
  return {
    format: `NIfTI-${header.version}${zipped ? ", gzipped" : ""}`,
    dataType: scaling ? scaledType : dataTypeFor(type),
    timepoints,
    channels: unnamedChannels(header.channels),
    levels: [{ size, affine, chunk: [size[0], size[1], 1] }],
    decodeUnit: zipped ? undefined : [size[0], 1, 1],
    stated: header.stated,
    position: "matrix",
    async fill({ box, channel, time }, into) {
      const offset = header.voxelOffset + (time + timepoints * channel) * product(size) * sampleBytes(type);
      await reader.fill({ offset, strides: [1, size[0], size[0] * size[1]], type }, box, into);
      if (scaling) for (let at = 0; at < into.length; at++) into[at] = into[at] * scaling.slope + scaling.intercept;
    },
    close: async () => source.close(),
  };
}

async function withNifti<Result>(path: string, use: (volume: StoredVolume) => Promise<Result>): Promise<Result> {
  let volume: StoredVolume | undefined;
  try {
    volume = await openNifti(path);
    const { size } = volume.levels[0];
    if (product(size) > MAX_VOXELS_IN_MEMORY) {
      throw new InputError(`${path}: ${size.join(" × ")} voxels are too many to hold in memory. Use a coarser image.`);
    }
    return await use(volume);
  } catch (error) {
    throw damaged(path, error);
  } finally {
    await volume?.close();
  }
}

/** Reads the whole first volume of a .nii or .nii.gz file, in its own type unless the header scales it. */
export function readNifti(path: string): Promise<Image<Voxels>> {
  return withNifti(path, async (volume) => {
    const { size, affine } = volume.levels[0];
    const data = new ARRAY_TYPES[volume.dataType](product(size));
    await volume.fill({ box: wholeBox({ size }), level: 0, channel: 0, time: 0 }, data);
    return { size, affine, data };
  });
}

/** Reads a field in ITK's layout, x × y × z × 1 × 3. The components are returned as stored: ITK's are LPS. */
export function readVectorNifti(path: string): Promise<VectorImage> {
  return withNifti(path, async (volume) => {
    if (volume.timepoints !== 1 || volume.channels.length !== 3) {
      throw new InputError(`${path}: this is not a displacement field, whose dimensions are x × y × z × 1 × 3.`);
    }
    const { size, affine } = volume.levels[0];
    const component = async (channel: number): Promise<Float32Array> => {
      const data = new ARRAY_TYPES[volume.dataType](product(size));
      await volume.fill({ box: wholeBox({ size }), level: 0, channel, time: 0 }, data);
      return data instanceof Float32Array ? data : new Float32Array(data);
    };
    return { size, affine, components: [await component(0), await component(1), await component(2)] };
  });
}
