import { decode } from "fast-png";
import { copyOverlap } from "../../../core/copy-box.js";
import { InputError } from "../../../core/errors.js";
import type { Vec3 } from "../../../core/geometry/affine.js";
import { wholeBox } from "../../../core/geometry/box.js";
import { withFile } from "../../../core/local-file.js";
import { checkPiece, damaged } from "../../damage.js";
import { MAX_DEFLATE_RATIO } from "../../gzip-file.js";
import type { Plane } from "./plane.js";

const SIGNATURE = "\x89PNG\r\n\x1a\n";
const HEADER_BYTES = 26;
/** The key is the colour type: grey, RGB, palette, and the first two with opacity, which is left out. */
const SAMPLES: Readonly<Record<number, number>> = { 0: 1, 2: 3, 3: 1, 4: 1, 6: 3 };

/** Pixels of fewer than 8 bits are packed into bytes row by row. */
function unpack(packed: ArrayLike<number>, [width, height]: Vec3, depth: number): Uint8Array {
  const rowBytes = Math.ceil((width * depth) / 8);
  return new Uint8Array(width * height).map((_, at) => {
    const bit = (at % width) * depth;
    return (packed[Math.floor(at / width) * rowBytes + (bit >> 3)] >> (8 - depth - (bit & 7))) & (2 ** depth - 1);
  });
}

/** A palette image gives its indices, which is what label images mean by them. */
export function openPngPlane(path: string): Plane {
  const [header, fileBytes] = withFile(path, (file) => [file.read(0, HEADER_BYTES), file.size] as const);
  const [depth, samples] = [header[24], SAMPLES[header[25]]];
  if (header.toString("latin1", 0, 8) !== SIGNATURE || !samples)
    throw new InputError(`${path}: this is not a PNG file.`);
  const size: Vec3 = [header.readUInt32BE(16), header.readUInt32BE(20), 1];
  checkPiece(path, size, samples * Math.ceil(depth / 8));
  if ((size[0] * size[1] * depth) / 8 > fileBytes * MAX_DEFLATE_RATIO) {
    throw damaged(path, new Error(`it is too short for ${size[0]} × ${size[1]} pixels`));
  }
  return {
    path,
    size,
    type: { name: depth === 16 ? "uint16" : "uint8", bigEndian: false },
    samples,
    decodeUnit: size,
    fill(box, sample, into) {
      try {
        const { data, channels } = decode(
          withFile(path, (file) => file.read(0, file.size)),
          { checkCrc: true },
        );
        const values = depth < 8 ? unpack(data, size, depth) : (data as Uint8Array | Uint16Array);
        const strides: Vec3 = [channels, channels * size[0], 0];
        copyOverlap({ data: values.subarray(sample), box: wholeBox({ size }), strides }, { data: into, box });
      } catch (error) {
        throw damaged(path, error);
      }
    },
  };
}
