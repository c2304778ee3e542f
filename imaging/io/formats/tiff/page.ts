import { copyOverlap, fillOverlap } from "../../../core/copy-box.js";
import { InputError } from "../../../core/errors.js";
import type { Vec3 } from "../../../core/geometry/affine.js";
import { type Box, intersectBoxes } from "../../../core/geometry/box.js";
import { Tiling } from "../../../core/geometry/tiling.js";
import { type LocalFile, withFile } from "../../../core/local-file.js";
import {
  bytesOf,
  isSampleName,
  keepsItsType,
  ReusableBuffer,
  type SampleType,
  sampleBytes,
  swapBytes,
  voxelsFrom,
} from "../../../core/samples.js";
import type { Voxels } from "../../../core/voxels.js";
import { inflate } from "../../codecs/deflate.js";
import { copyExactly } from "../../codecs/exact.js";
import { decodeLzw } from "../../codecs/lzw.js";
import { decodePackBits } from "../../codecs/packbits.js";
import { decodeZstd } from "../../codecs/zstd.js";
import { checkDimensions, checkPiece, damaged, MAX_PIECE_BYTES } from "../../damage.js";
import type { Plane } from "../planes/plane.js";
import { type Directory, TAG } from "./directory.js";
import { undoFloatPredictor, undoHorizontalPredictor } from "./predictor.js";

export const COMPRESSION = { none: 1, lzw: 5, deflate: 8, packBits: 32_773, oldDeflate: 32_946, zstd: 50_000 } as const;
/** The SampleFormat tag is the index. */
export const SAMPLE_KINDS = ["uint", "uint", "int", "float", "uint"] as const;
const PREDICTOR = { integers: 2, floats: 3 } as const;
const SEPARATE_PLANES = 2;
/** No codec shrinks anything further than this. */
const MAX_RATIO = 2 ** 16;

/** `whole` is the length of a full strip: some writers pad the last one to it. */
type Decoder = (packed: Buffer, into: Uint8Array, whole: number) => void;

const inflateSegment: Decoder = (packed, into, whole) =>
  copyExactly(inflate(packed, whole).subarray(0, into.length), into);
const DECODERS: Readonly<Record<number, Decoder>> = {
  [COMPRESSION.lzw]: decodeLzw,
  [COMPRESSION.deflate]: inflateSegment,
  [COMPRESSION.oldDeflate]: inflateSegment,
  [COMPRESSION.packBits]: decodePackBits,
  [COMPRESSION.zstd]: decodeZstd,
};

const [packedScratch, plainScratch] = [new ReusableBuffer(), new ReusableBuffer()];

/** A page is stored in segments: strips or tiles. It holds no open file. */
export class TiffPage implements Plane {
  readonly path: string;
  readonly size: Vec3;
  readonly type: SampleType;
  readonly samples: number;
  readonly decodeUnit: Vec3;
  private readonly bits: number;
  private readonly compression: number;
  private readonly predictor: number;
  /** A pixel has this many values inside one segment. */
  private readonly interleaved: number;
  private readonly tiled: boolean;
  private readonly rowBytes: number;
  private readonly segments: Tiling;
  private readonly offsets: number[];
  private readonly lengths: number[];

  /** `later` counts uncompressed planes that follow the page's own without a directory, as in ImageJ's large files. */
  constructor(directory: Directory, later: number = 0) {
    this.path = directory.file.path;
    this.size = [directory.number(TAG.width), directory.number(TAG.height), 1];
    this.samples = directory.number(TAG.samplesPerPixel, 1);
    checkDimensions(this.path, this.size, this.samples, 1);
    this.bits = directory.number(TAG.bitsPerSample, 1);
    const name = this.bits === 1 ? "uint8" : `${SAMPLE_KINDS[directory.number(TAG.sampleFormat, 1)]}${this.bits}`;
    if (!isSampleName(name)) {
      throw new InputError(
        `${this.path}: pixels of this kind (${this.bits} bits) are not supported. Save it as 16-bit.`,
      );
    }
    this.type = { name, bigEndian: directory.header.bigEndian };
    this.compression = directory.number(TAG.compression, COMPRESSION.none);
    this.predictor = directory.number(TAG.predictor, 1);
    this.interleaved = directory.number(TAG.planarConfiguration) === SEPARATE_PLANES ? 1 : this.samples;
    this.tiled = directory.number(TAG.tileWidth, 0) > 0;
    const width = directory.number(TAG.tileWidth, this.size[0]);
    const rows = Math.min(directory.number(TAG.rowsPerStrip, 0) || this.size[1], this.size[1]);
    const height = this.tiled ? directory.number(TAG.tileHeight) : rows;
    const plain = this.compression === COMPRESSION.none;
    this.decodeUnit = [width, plain ? 1 : height, 1];
    checkPiece(this.path, this.decodeUnit, this.interleaved * sampleBytes(this.type));
    this.rowBytes = Math.ceil((width * this.interleaved * this.bits) / 8);
    this.segments = new Tiling(this.size, [width, height, 1]);
    const shift = later * this.rowBytes * this.size[1] * (this.samples / this.interleaved);
    this.offsets = directory.numbers(this.tiled ? TAG.tileOffsets : TAG.stripOffsets).map((offset) => offset + shift);
    this.lengths = directory.numbers(this.tiled ? TAG.tileBytes : TAG.stripBytes);
    this.checkSegments(directory.file, plain);
    if (later > 0 && !plain) throw new Error("it has fewer pages than its description says");
    if (plain && !this.tiled && this.samples === this.interleaved && this.stripsAdjoin()) {
      this.segments = new Tiling(this.size, this.size);
    }
  }

  fill(box: Box, sample: number, into: Voxels): void {
    try {
      withFile(this.path, (file) => {
        for (const segment of this.segments.overlapping(box)) this.copySegment(file, segment, sample, box, into);
      });
    } catch (error) {
      throw damaged(this.path, error);
    }
  }

  private checkSegments(file: LocalFile, plain: boolean): void {
    const count = this.segments.count * (this.samples / this.interleaved);
    if (!(count >= 1 && this.offsets.length >= count && (plain || this.lengths.length >= count))) {
      throw new Error(`it lists ${this.offsets.length} strips or tiles for ${this.size[0]} × ${this.size[1]} pixels`);
    }
    const last = this.offsets[count - 1];
    if (last > 0 && this.rowBytes * this.segments.tileSize[1] > MAX_RATIO * file.size) {
      throw new Error(`it is too short for ${this.size[0]} × ${this.size[1]} pixels`);
    }
    if (last > 0)
      file.expect(last, plain ? this.rowsIn(this.segments.count - 1) * this.rowBytes : this.lengths[count - 1]);
  }

  private stripsAdjoin(): boolean {
    const stripBytes = this.rowBytes * this.segments.tileSize[1];
    return this.offsets.every((offset, strip) => offset === this.offsets[0] + strip * stripBytes);
  }

  private rowsIn(segment: number): number {
    return this.tiled ? this.segments.tileSize[1] : this.segments.box(segment).size[1];
  }

  private copySegment(file: LocalFile, segment: number, sample: number, box: Box, into: Voxels): void {
    const index = segment + (this.interleaved === 1 ? sample * this.segments.count : 0);
    const { start } = this.segments.box(segment);
    const width = this.segments.tileSize[0];
    const whole: Box = { start, size: [width, this.rowsIn(segment), 1] };
    const target = { data: into, box };
    if (this.tiled && this.offsets[index] === 0 && this.lengths[index] === 0) {
      fillOverlap(whole, 0, target);
      return;
    }
    const wanted = intersectBoxes(whole, box) as Box;
    const plain = this.compression === COMPRESSION.none;
    const [top, rows] = plain ? [wanted.start[1], wanted.size[1]] : [start[1], whole.size[1]];
    const sameRows = box.start[0] === start[0] && box.size[0] === width && wanted.size[1] === rows;
    const direct = sameRows && this.interleaved === 1 && this.bits > 1 && keepsItsType(this.type);
    const first = (top - box.start[1]) * width;
    const bytes = direct
      ? bytesOf(into.subarray(first, first + rows * width))
      : plainScratch.take(rows * this.rowBytes);
    if (plain) file.readInto(this.offsets[index] + (top - start[1]) * this.rowBytes, bytes);
    else this.decompress(file, index, bytes);
    const data = this.toVoxels(bytes, width * this.interleaved).subarray(sample % this.interleaved);
    const strides: Vec3 = [this.interleaved, this.bits === 1 ? 8 * this.rowBytes : width * this.interleaved, 0];
    if (!direct) copyOverlap({ data, box: { start: [start[0], top, 0], size: [width, rows, 1] }, strides }, target);
  }

  private decompress(file: LocalFile, index: number, into: Uint8Array): void {
    const decode = DECODERS[this.compression];
    if (!decode) {
      const name = [6, 7].includes(this.compression) ? "JPEG" : this.compression;
      throw new InputError(
        `${this.path}: TIFF compression ${name} is not supported. Save it plain, or with LZW, deflate, zstd or PackBits.`,
      );
    }
    const length = this.lengths[index];
    file.expect(this.offsets[index], length);
    if (length > MAX_PIECE_BYTES) throw new Error(`a strip or tile claims ${length} bytes`);
    const packed = packedScratch.take(length);
    file.readInto(this.offsets[index], packed);
    decode(packed, into, this.rowBytes * this.segments.tileSize[1]);
  }

  private toVoxels(bytes: Uint8Array, rowLength: number): Voxels {
    if (this.bits === 1) return new Uint8Array(8 * bytes.length).map((_, at) => (bytes[at >> 3] >> (7 - (at & 7))) & 1);
    const width = sampleBytes(this.type);
    if (this.predictor === PREDICTOR.floats) undoFloatPredictor(bytes, width, rowLength, this.interleaved);
    else if (this.type.bigEndian) swapBytes(bytes, width);
    if (this.predictor === PREDICTOR.integers) undoHorizontalPredictor(bytes, width, rowLength, this.interleaved);
    return voxelsFrom(bytes, { ...this.type, bigEndian: false }, this.path);
  }
}
