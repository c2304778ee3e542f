import { createHash } from "node:crypto";
import { inflateSync } from "node:zlib";
import fc from "fast-check";
import { expect, test } from "vitest";
import { registry } from "zarrita";
import { bloscCapacity, decodeBlosc, encodeBlosc } from "../../../imaging/io/codecs/blosc.js";
import { crc32, crc32c } from "../../../imaging/io/codecs/crc.js";
import { deflate, inflate } from "../../../imaging/io/codecs/deflate.js";
import { Lz4Block } from "../../../imaging/io/codecs/lz4.js";
import { decodeZstd, encodeZstd } from "../../../imaging/io/codecs/zstd.js";

/** Short motifs, each repeated: literals, runs and overlapping matches of every length. */
const compressible = fc
  .array(fc.tuple(fc.uint8Array({ minLength: 1, maxLength: 300, size: "medium" }), fc.oneof(fc.nat(3), fc.nat(900))), {
    minLength: 1,
    maxLength: 60,
    size: "max",
  })
  .map((motifs) => Buffer.concat(motifs.map(([motif, repeats]) => Buffer.alloc(motif.length * (1 + repeats), motif))));

test("Blosc gives back what it was given, for every item width and both compressors", () => {
  const compressors = fc.constantFrom({ name: "lz4" }, { name: "zstd", level: 1 });
  const property = fc.property(compressible, fc.constantFrom(1, 2, 4, 8), compressors, (bytes, width, compressor) => {
    const items = Buffer.concat([bytes], Math.ceil(bytes.length / width) * width);
    const packed = encodeBlosc(items, width, compressor, Buffer.alloc(bloscCapacity(items.length)));
    const decoded = Buffer.alloc(items.length, 0xaa);
    decodeBlosc(packed, decoded);
    return decoded.equals(items) && packed.length <= items.length + 16;
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test("the reference Blosc reads our sparse masks, which shrink tenfold", async () => {
  const reference = (await registry.get("blosc")()).fromConfig({});
  const stretch = fc.record({ gap: fc.integer({ min: 300, max: 40_000 }), length: fc.integer({ min: 0, max: 40 }) });
  const property = fc.asyncProperty(fc.array(stretch, { minLength: 3, maxLength: 40 }), async (stretches) => {
    const mask = Buffer.concat(stretches.flatMap(({ gap, length }) => [Buffer.alloc(gap), Buffer.alloc(length, 100)]));
    const packed = encodeBlosc(mask, 1, { name: "lz4" }, Buffer.alloc(bloscCapacity(mask.length)));
    return mask.equals(await reference.decode(packed)) && packed.length < 50 + mask.length / 10;
  });
  await fc.assert(property, { seed: 4, numRuns: 200 });
});

test("our zstd decoder reads what the reference encoder writes at any level", () => {
  const property = fc.property(
    compressible,
    fc.constantFrom(-3, 1, 3, 7, 13),
    fc.constantFrom(255, 15, 3),
    (motifs, level, mask) => {
      const bytes = motifs.map((byte, at) => (at % 37 < 5 ? Math.imul(at, 2654435761) >>> 27 : byte) & mask);
      const decoded = Buffer.alloc(bytes.length);
      decodeZstd(encodeZstd(bytes, level), decoded);
      return decoded.equals(bytes);
    },
  );
  fc.assert(property, { seed: 2, numRuns: 60 });
});

test("zlib inflates what our deflate writes, also where plain Huffman codes would be too long", () => {
  const roundTrips = (bytes) => inflateSync(deflate(bytes, 2)).equals(bytes);
  fc.assert(fc.property(compressible, roundTrips), { seed: 3, numRuns: 150 });
  const noise = createHash("shake128", { outputLength: 600_000 }).digest();
  const skewed = noise.map((byte, at) => (at % 2 ? byte & 127 : 128 + Math.clz32(noise.readUInt32LE(at % 599_000))));
  expect([noise, skewed, Buffer.alloc(2 ** 20)].map(roundTrips)).toEqual([true, true, true]);
});

test("a stream that holds more than was promised is refused, not inflated", () => {
  const zeros = Buffer.alloc(2 ** 24);
  expect(() => decodeZstd(encodeZstd(zeros, 1), Buffer.alloc(100))).toThrow("zstd data does not decode");
  expect(() => inflate(deflate(zeros, 1), 100)).toThrow("larger than 100 bytes");
});

test("an LZ4 match may not reach back before the block", () => {
  const block = new Lz4Block(10);
  block.decode(Uint8Array.of(0x10, 7, 1, 0, 0x50, 1, 2, 3, 4, 5), 0, 10);
  expect([...block.bytes]).toEqual([7, 7, 7, 7, 7, 1, 2, 3, 4, 5]);
  expect(() => block.decode(Uint8Array.of(0x10, 7, 2, 0, 0x50, 1, 2, 3, 4, 5), 0, 10)).toThrow("does not decode");
});

test("checksums have their standard check values", () => {
  expect([crc32(Buffer.from("123456789")), crc32c(Buffer.from("123456789"))]).toEqual([0xcbf43926, 0xe3069283]);
});
