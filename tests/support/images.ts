import { createHash } from "node:crypto";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect } from "vitest";
import { type ConvertOptions, convertVolume } from "../../imaging/blocks/convert/convert.js";
import { product, type Vec3 } from "../../imaging/core/geometry/affine.js";
import { wholeBox } from "../../imaging/core/geometry/box.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import { type Budget, withPool } from "../../imaging/core/pool/pool.js";
import type { Volume } from "../../imaging/core/volume.js";
import { ARRAY_TYPES, type DataType, type Voxels } from "../../imaging/core/voxels.js";
import { createOmeZarr, writeChunk } from "../../imaging/io/formats/zarr/write.js";
import { openVolume } from "../../imaging/io/open.js";

/** Voxels that are never 0 and differ along every axis, with some noise. */
export function pattern(size: Vec3, dataType: DataType = "uint16", seed = 0) {
  const range = dataType.endsWith("8") ? 120 : 30_000;
  return new ARRAY_TYPES[dataType](product(size)).map((_, at) => {
    const value = 1 + ((3 * at + 101 * seed + (Math.imul(at, 2654435761) >>> 29)) % range);
    return dataType.startsWith("float") ? value / 4 - 1000.125 : value;
  });
}

export interface Planted {
  size?: Vec3;
  dataType?: DataType;
  channels?: string[];
  timepoints?: number;
  affine?: readonly number[];
}

/** Writes `pattern` as a one-level OME-Zarr. The stacks are listed by time, then channel. */
export async function plant(path: string, planted: Planted = {}) {
  const { size = [16, 12, 8], dataType = "uint16", channels = ["a"], timepoints = 1 } = planted;
  const { affine = orientedAffine("RAS", [0.0015, 0.002, 0.004], [1, 2, 3]) } = planted;
  const layout = await createOmeZarr(path, {
    grid: { size, affine },
    dataType,
    channels,
    timepoints,
    factors: [[1, 1, 1]],
    chunk: size,
  });
  const stacks = Array.from({ length: timepoints * channels.length }, (_, at) => pattern(size, dataType, at));
  for (const [at, voxels] of stacks.entries()) {
    writeChunk(
      layout,
      { level: 0, position: [0, 0, 0], channel: at % channels.length, time: Math.floor(at / channels.length) },
      voxels,
    );
  }
  return { path, size, affine, channels, stacks };
}

export async function withVolume<Result>(path: string, use: (volume: Volume) => Promise<Result> | Result) {
  const volume = await openVolume({ path });
  try {
    return await use(volume);
  } finally {
    await volume.close();
  }
}

export function convert(from: string, to: string, options: ConvertOptions = {}, budget: Budget = { threads: 1 }) {
  return withVolume(from, async (volume) => {
    const channels = volume.channels.map((_, channel) => ({ volume, channel }));
    await withPool(budget, (pool) => convertVolume(channels, to, options, pool));
    return to;
  });
}

/** Every stack of a level, by time and then channel. */
export async function readAll(volume: Volume, level = 0) {
  const stacks: Voxels[] = [];
  for (let time = 0; time < volume.timepoints; time++) {
    for (const channel of volume.channels.keys()) {
      stacks.push(await volume.read({ box: wholeBox(volume.levels[level]), level, channel, time }));
    }
  }
  return stacks;
}

export function sha256(stacks: readonly Voxels[]) {
  return stacks.reduce((hash, stack) => hash.update(stack), createHash("sha256")).digest("hex");
}

export function digestOf(path: string, level = 0) {
  return withVolume(path, async (volume) => sha256(await readAll(volume, level)));
}

export function expectClose(actual: readonly number[], expected: readonly number[], digits = 6) {
  expect(actual).toEqual(expected.map((value) => expect.closeTo(value, digits)));
}

/** A classic TIFF of one uncompressed strip, put together without the code under test. */
export function plainTiff(
  width: number,
  height: number,
  values: ArrayLike<number>,
  { bigEndian = false, tags = {} } = {},
) {
  const fields = Object.entries({ 256: width, 257: height, 258: 16, 273: 200, 279: 2 * values.length, ...tags });
  const bytes = Buffer.alloc(200 + 2 * values.length);
  const view = new DataView(bytes.buffer, bytes.byteOffset);
  bytes.write(bigEndian ? "MM\0*\0\0\0\b" : "II*\0\b\0\0\0", "latin1");
  view.setUint16(8, fields.length, !bigEndian);
  for (const [at, [tag, value]] of fields.entries()) {
    view.setUint16(10 + 12 * at, Number(tag), !bigEndian);
    view.setUint16(12 + 12 * at, 4, !bigEndian);
    view.setUint32(14 + 12 * at, 1, !bigEndian);
    view.setUint32(18 + 12 * at, value, !bigEndian);
  }
  for (let at = 0; at < values.length; at++) view.setUint16(200 + 2 * at, values[at], !bigEndian);
  return bytes;
}

/** Writes `pattern` as a folder of TIFF planes, and returns it. */
export function writePlanes(folder: string, size: Vec3, name = (z: number) => `z${z}.tif`, seed = 0) {
  mkdirSync(folder, { recursive: true });
  const [voxels, area] = [pattern(size, "uint16", seed), size[0] * size[1]];
  for (let z = 0; z < size[2]; z++) {
    writeFileSync(join(folder, name(z)), plainTiff(size[0], size[1], voxels.subarray(z * area, (z + 1) * area)));
  }
  return voxels;
}

/** Reads a little from both ends of every level, whatever size the file claims. */
export function readCorners(path: string) {
  return withVolume(path, async (volume) => {
    for (const [level, { size }] of volume.levels.entries()) {
      const corner = size.map((side) => Math.min(side, 32));
      await volume.read({ level, box: { start: [0, 0, 0], size: corner } });
      const box = { start: size.map((side, axis) => side - corner[axis]), size: corner };
      await volume.read({ level, box, channel: volume.channels.length - 1, time: volume.timepoints - 1 });
    }
  });
}

/** Changes a few bytes of `file` again and again. Each time `read` must succeed or refuse the file by `name`. */
export async function expectOnlyRefusals(file: string, name: string, read: () => Promise<unknown>, runs = 150) {
  const original = readFileSync(file);
  // Structure lies mostly at a file's two ends.
  const place = fc.oneof(fc.nat(400), fc.nat(2 ** 30), fc.integer({ min: -3000, max: -1 }));
  const value = fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x39, 0x7f, 0x80, 0xff));
  const mutation = fc.array(fc.tuple(place, value, fc.constantFrom(1, 1, 4)), { minLength: 1, maxLength: 4 });
  let refused = 0;
  for (const edits of fc.sample(mutation, { seed: 4, numRuns: runs, unbiased: true })) {
    const bytes = Buffer.from(original);
    for (const [at, byte, length] of edits)
      bytes
        .subarray(at % bytes.length)
        .subarray(0, length)
        .fill(byte);
    writeFileSync(file, bytes);
    await read().catch((error) => {
      expect([error.expected, error.message.includes(name)], `${JSON.stringify(edits)}: ${error.stack}`).toEqual([
        true,
        true,
      ]);
      refused++;
    });
  }
  writeFileSync(file, original);
  expect(refused).toBeGreaterThan(0);
}
