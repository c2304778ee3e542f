// Zarr's shards and zip files need these checksums. Node has no CRC-32C, and its table takes only a few lines.
import { gzip } from "./deflate.js";

const CASTAGNOLI = Int32Array.from({ length: 256 }, (_, byte) => {
  let crc = byte;
  for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  return crc;
});

/** Computes the checksum of Zarr's shard indexes. */
export function crc32c(bytes: Uint8Array): number {
  let crc = -1;
  for (let at = 0; at < bytes.length; at++) crc = (crc >>> 8) ^ CASTAGNOLI[(crc ^ bytes[at]) & 255];
  return ~crc >>> 0;
}

/** Computes the checksum of zip entries. Early Node 20 offers its fast CRC-32 only as the trailer of a gzip stream. */
export function crc32(bytes: Uint8Array): number {
  const stream = gzip(bytes, 0);
  return stream.readUInt32LE(stream.length - 8);
}
