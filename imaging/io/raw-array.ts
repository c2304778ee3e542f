import { copyOverlap } from "../core/copy-box.js";
import type { Vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { bytesOf, ReusableBuffer, type SampleType, sampleBytes, voxelsFrom } from "../core/samples.js";
import { dataTypeOf, type Voxels } from "../core/voxels.js";

/** A source's bytes can be read at any offset. It is a plain file, or what a gzip file inflates to. */
export interface ByteSource {
  readonly path: string;
  expect(offset: number, length: number): void;
  readInto(offset: number, into: Uint8Array): void | Promise<void>;
  close(): void;
}

/** A raw array is uncompressed numbers, with x faster than y and y faster than z. */
export interface RawArray {
  readonly offset: number;
  /** Neighbours along x, y and z are so many numbers apart. */
  readonly strides: Vec3;
  readonly type: SampleType;
}

/** Reads boxes of raw arrays in one source. Reads take turns, because they share a buffer and maybe a gzip stream. */
export class RawReader {
  private readonly scratch: ReusableBuffer = new ReusableBuffer();
  private previous: Promise<unknown> = Promise.resolve();

  constructor(private readonly source: ByteSource) {}

  fill(array: RawArray, box: Box, into: Voxels): Promise<void> {
    const filled = this.previous.then(() => this.fillNow(array, box, into));
    this.previous = filled.catch(() => undefined);
    return filled;
  }

  private async fillNow({ offset, strides, type }: RawArray, box: Box, into: Voxels): Promise<void> {
    const [width, height, depth] = box.size;
    const span = (height - 1) * strides[1] + (width - 1) * strides[0] + 1;
    // `into` may be of a wider type than the file's, for values that are still to be scaled.
    const direct = span === width * height && dataTypeOf(into) === type.name;
    for (let z = 0; z < depth; z++) {
      const area: Box = { start: [box.start[0], box.start[1], box.start[2] + z], size: [width, height, 1] };
      const bytes = direct
        ? bytesOf(into.subarray(z * span, (z + 1) * span))
        : this.scratch.take(span * sampleBytes(type));
      const first = area.start.reduce((sum, start, axis) => sum + start * strides[axis], 0);
      await this.source.readInto(offset + first * sampleBytes(type), bytes);
      const data = voxelsFrom(bytes, type, this.source.path);
      if (!direct) copyOverlap({ data, box: area, strides }, { data: into, box });
    }
  }
}
