// Node's zlib decodes deflate, and encodes its higher levels. The quick levels have our own encoder, for its speed.
import { constants, deflateSync, gzipSync, unzipSync, type ZlibOptions } from "node:zlib";
import { Kernel } from "../../core/kernel.js";

/** Up to this level our own encoder is used, which takes under half of zlib's time for a few percent more bytes. */
const LAST_QUICK_LEVEL = 2;
/** In fewer bytes than this, the fixed header of our encoder's blocks would take too large a share. */
const SMALL_BYTES = 2 ** 13;

let kernel: Kernel<{ encode(source: number, length: number, target: number): number }> | undefined;

/** Output in one piece is several times faster than in zlib's default pieces of 16 kB. */
function inOnePiece(bytes: number): ZlibOptions {
  return { chunkSize: Math.max(constants.Z_MIN_CHUNK, bytes + 64) };
}

/** Inflates a zlib or gzip stream of at most `limit` bytes. */
export function inflate(packed: Uint8Array, limit: number): Buffer {
  return unzipSync(packed, { ...inOnePiece(limit), maxOutputLength: limit });
}

/** Makes a zlib stream, as in HDF5 and TIFF. It is valid until the next call. */
export function deflate(bytes: Uint8Array, level: number): Buffer {
  if (level > LAST_QUICK_LEVEL || bytes.length < SMALL_BYTES)
    return deflateSync(bytes, { ...inOnePiece(bytes.length), level });
  kernel ??= new Kernel(new URL("./deflate.wasm", import.meta.url));
  kernel.release();
  const [source, target] = [kernel.allocate(bytes.length), kernel.allocate(2 * bytes.length + 1024)];
  new Uint8Array(kernel.buffer).set(bytes, source);
  return Buffer.from(kernel.buffer, target, kernel.call.encode(source, bytes.length, target));
}

export function gzip(bytes: Uint8Array, level: number): Buffer {
  return gzipSync(bytes, { ...inOnePiece(bytes.length), level });
}
