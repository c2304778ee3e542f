import { InputError } from "../../../core/errors.js";
import {
  bytesOf,
  keepsItsType,
  ReusableBuffer,
  type SampleType,
  sampleBytes,
  voxelsFrom,
} from "../../../core/samples.js";
import type { Voxels } from "../../../core/voxels.js";
import { type Chunk, type ChunkedArray, stridesFor } from "../../chunked-array.js";
import { checkPiece, MAX_PIECE_BYTES } from "../../damage.js";
import { type StoredChunk, walkNewIndex, walkOldIndex } from "./chunk-index.js";
import { type Cursor, type Hdf5File, UNDEFINED } from "./file.js";
import { decodeChunk, parseFilters } from "./filters.js";
import { MESSAGE, parseDataspace, parseDatatype } from "./messages.js";
import type { Hdf5Object } from "./object.js";

export const LAYOUT_CLASS = { compact: 0, contiguous: 1, chunked: 2 } as const;
const MAX_CHUNKS = 2 ** 26;
/** A dataset without chunks is read in slabs of about this size. */
const SLAB_BYTES = 2 ** 18;

const [packedScratch, plainScratch] = [new ReusableBuffer(), new ReusableBuffer()];

/** Returns the shape and type of an object that is an array of numbers. */
export function describeDataset(
  object: Hdf5Object,
): { shape: number[]; maxShape: number[]; type: SampleType } | undefined {
  const [space, datatype] = [object.message(MESSAGE.dataspace), object.message(MESSAGE.datatype)];
  const type = datatype && parseDatatype(datatype).sample;
  return space && type && { ...parseDataspace(space), type };
}

function fillValueOf(object: Hdf5Object, type: SampleType): number {
  const message = object.message(MESSAGE.fillValue);
  if (!message) return 0;
  const defined = message.number(1) < 3 ? message.skip(2).number(1) : message.number(1) & 32;
  if (!defined || message.number(4) !== sampleBytes(type)) return 0;
  return voxelsFrom(new Uint8Array(message.bytes(sampleBytes(type))), type, object.file.path)[0];
}

/** Returns the largest piece of a contiguous array that is itself contiguous and still small. */
function slabShape(shape: readonly number[], width: number): number[] {
  const strides = stridesFor(shape);
  return shape.map((side, axis) => Math.max(1, Math.min(side, Math.floor(SLAB_BYTES / (strides[axis] * width)))));
}

/** A dataset is an array in an HDF5 file. Its index is read when the first chunk is. */
export class Hdf5Dataset implements ChunkedArray {
  readonly shape: readonly number[];
  readonly chunkShape: readonly number[];
  readonly type: SampleType;
  readonly fillValue: number;
  readonly concurrency: number = 1;
  private readonly file: Hdf5File;
  private readonly maxShape: readonly number[];
  private readonly filters: readonly number[];
  private readonly chunkBytes: number;
  private readonly layout: {
    readonly version: number;
    readonly kind: number;
    readonly flags: number;
    readonly rest: Cursor;
  };
  private readonly address: number = UNDEFINED;
  private readonly compact: Buffer | undefined;
  /** The index holds each chunk's address, length and skipped filters. A length of 0 marks one that is absent. */
  private index: Float64Array | undefined;

  constructor(object: Hdf5Object) {
    const { path } = object.file;
    const [described, rest] = [describeDataset(object), object.message(MESSAGE.layout)];
    if (!described || !rest) throw new InputError(`${path}: its voxels are not an array of numbers.`);
    this.file = object.file;
    ({ shape: this.shape, maxShape: this.maxShape, type: this.type } = described);
    this.fillValue = fillValueOf(object, this.type);
    this.filters = parseFilters(object.message(MESSAGE.filters));
    const [version, kind] = rest.bytes(2);
    if (version < 3 || kind > LAYOUT_CLASS.chunked || object.message(MESSAGE.externalData)) {
      throw new InputError(
        `${path}: virtual, external and pre-2003 HDF5 storage is not supported. Rewrite it with h5repack.`,
      );
    }
    const chunked = kind === LAYOUT_CLASS.chunked;
    this.layout = { version, kind, flags: chunked && version > 3 ? rest.number(1) : 0, rest };
    if (chunked && rest.number(1) !== this.shape.length + 1) throw new Error("its chunks and its shape differ in rank");
    if (kind === LAYOUT_CLASS.compact) this.compact = rest.bytes(rest.number(2));
    else if (!chunked || version === 3) this.address = rest.address();
    const sideBytes = chunked && version > 3 ? rest.number(1) : 4;
    const width = sampleBytes(this.type);
    this.chunkShape = chunked
      ? [...this.shape, width].map(() => rest.number(sideBytes)).slice(0, -1)
      : slabShape(this.shape, width);
    checkPiece(path, this.chunkShape, width);
    this.chunkBytes = this.chunkShape.reduce((a, b) => a * b, width);
    if (!chunked && this.address !== UNDEFINED)
      this.file.local.expect(
        this.address,
        this.shape.reduce((a, b) => a * b, width),
      );
    if (chunked && this.counts.reduce((a, b) => a * b, 1) > MAX_CHUNKS) {
      throw new InputError(
        `${path}: it claims more than ${MAX_CHUNKS} chunks in one array, so it is probably damaged.`,
      );
    }
  }

  private get counts(): number[] {
    return this.shape.map((side, axis) => Math.ceil(side / this.chunkShape[axis]));
  }

  hasChunks(): boolean {
    if (this.layout.kind !== LAYOUT_CLASS.chunked) return this.compact !== undefined || this.address !== UNDEFINED;
    return this.readIndex().some(Boolean);
  }

  async readChunk(
    position: readonly number[],
    offer: Voxels | undefined,
    use: (chunk: Chunk) => void,
  ): Promise<boolean> {
    const direct = offer && keepsItsType(this.type);
    const bytes = direct ? bytesOf(offer) : plainScratch.take(this.chunkBytes);
    const stored =
      this.layout.kind === LAYOUT_CLASS.chunked ? this.decode(position, bytes) : this.readSlab(position, bytes);
    if (!stored) return false;
    const data = voxelsFrom(bytes, this.type, this.file.path);
    use({ data: direct ? offer : data, strides: stridesFor(this.chunkShape) });
    return true;
  }

  private readSlab(position: readonly number[], into: Buffer): boolean {
    if (!this.hasChunks()) return false;
    const width = sampleBytes(this.type);
    const start = stridesFor(this.shape).reduce(
      (sum, stride, axis) => sum + position[axis] * this.chunkShape[axis] * stride * width,
      0,
    );
    const part = into.subarray(0, this.shape.reduce((a, b) => a * b, width) - start);
    into.fill(0, part.length);
    if (this.compact) this.compact.copy(part, 0, start);
    else this.file.local.readInto(this.file.offsetOf(this.address) + start, part);
    return true;
  }

  private entryOf(position: readonly number[], counts: readonly number[]): number {
    return 3 * position.reduce((entry, at, axis) => entry * counts[axis] + at, 0);
  }

  private decode(position: readonly number[], into: Buffer): boolean {
    const [address, length, skipped] = this.readIndex().subarray(this.entryOf(position, this.counts));
    if (length === 0) return false;
    this.file.local.expect(this.file.offsetOf(address), length);
    if (length > MAX_PIECE_BYTES) throw new Error(`a chunk claims ${length} bytes`);
    const stored = packedScratch.take(length);
    this.file.local.readInto(this.file.offsetOf(address), stored);
    const applied = this.filters.filter((_, at) => !(skipped & (1 << at)));
    decodeChunk(stored, applied, sampleBytes(this.type), into, this.file.path);
    return true;
  }

  private readIndex(): Float64Array {
    if (this.index) return this.index;
    const { counts, file, chunkShape, chunkBytes, maxShape, layout } = this;
    const index = new Float64Array(counts.reduce((a, b) => a * b, 3));
    const note = (position: readonly number[], { address, length, skipped }: StoredChunk): void => {
      if (address === UNDEFINED || position.some((at, axis) => at >= counts[axis])) return;
      if (!position.every(Number.isInteger) || length < 1) throw new Error("its list of chunks is not valid");
      index.set([address, length, skipped], this.entryOf(position, counts));
    };
    const grid = { file, chunkShape, chunkBytes, maxShape };
    if (layout.version === 3) walkOldIndex(grid, this.address, note);
    else walkNewIndex(grid, layout.rest, Boolean(layout.flags & 2), note);
    this.index = index;
    return index;
  }
}
