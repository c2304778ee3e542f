import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { histogramOf } from "../../../imaging/blocks/histograms/signal-histogram.js";
import { signalOf } from "../../../imaging/blocks/signal.js";
import { wholeBox } from "../../../imaging/core/geometry/box.js";
import { coarsenGrid } from "../../../imaging/core/geometry/grid.js";
import { BlockPool } from "../../../imaging/core/pool/pool.js";
import { openVolume } from "../../../imaging/io/open.js";
import { fieldFraction } from "../../../imaging/objects/field-fraction.js";
import { writeMask } from "../../../imaging/objects/write-mask.js";
import { seededRandom } from "../../../workflow/demo/random.js";
import { findObjects } from "../../support/masks.js";
import { writeStore } from "../../support/stores.js";
import { scratchFolder } from "../../support/wf.js";

const oneThread = new BlockPool({ threads: 1 });
const threeThreads = new BlockPool({ threads: 3 });
afterAll(() => threeThreads.close());
const KEEP_ALL = { minArea: 1, removeEdgeObjects: false };

async function signalFor(size, data, { blockSize = size, biasField = undefined } = {}) {
  const path = writeStore(join(scratchFolder(), "a.ome.zarr"), {
    size,
    spacing: [1, 1, 1],
    unit: "millimeter",
    channels: [data],
  });
  const volume = await openVolume({ path });
  const signal = signalOf(volume, { level: 0, channel: 0, biasField: biasField?.(volume.levels[0]) });
  return { ...signal, blocks: { ...signal.blocks, blockSize } };
}

function segment(signal, threshold, cleaning = KEEP_ALL, pool = oneThread) {
  return findObjects({ signal, threshold, cleaning, scratch: scratchFolder() }, pool);
}

/** Each object as a list of [x, y, z, place], by flood fill over the whole array. */
function floodFill([nx, ny, nz], isPositive) {
  const seen = new Set();
  const objects = [];
  for (let seed = 0; seed < nx * ny * nz; seed++) {
    if (seen.has(seed) || !isPositive(seed)) continue;
    seen.add(seed);
    const voxels = [[seed % nx, Math.floor(seed / nx) % ny, Math.floor(seed / nx / ny), seed]];
    for (const [x, y, z] of voxels) {
      for (let step = 0; step < 27; step++) {
        const [i, j, k] = [x + (step % 3) - 1, y + (Math.floor(step / 3) % 3) - 1, z + Math.floor(step / 9) - 1];
        const at = i + nx * (j + ny * k);
        if (Math.min(i, j, k) < 0 || i >= nx || j >= ny || k >= nz || seen.has(at) || !isPositive(at)) continue;
        seen.add(at);
        voxels.push([i, j, k, at]);
      }
    }
    objects.push(voxels);
  }
  return objects;
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const triple = (max) => fc.tuple(...[0, 1, 2].map(() => fc.integer({ min: 1, max })));

function noise(Type, length, seed) {
  const random = seededRandom(seed);
  return Type.from({ length }, () => Math.floor(100 * random()));
}

describe("finding objects", () => {
  it("equals a flood fill of the whole array, whatever the type, block shape and cleaning", async () => {
    const types = [Uint8Array, Int8Array, Uint16Array, Int16Array, Uint32Array, Int32Array, Float32Array, Float64Array];
    const cases = fc.record({
      size: triple(21),
      blockSize: triple(9),
      factors: triple(5),
      Type: fc.constantFrom(...types),
      threshold: fc.constantFrom(30, 70.5, 85, 91, 97),
      cleaning: fc.record({ minArea: fc.constantFrom(1, 2, 5), removeEdgeObjects: fc.boolean() }),
      seed: fc.nat(),
    });
    const property = fc.asyncProperty(cases, async ({ size, blockSize, factors, Type, threshold, cleaning, seed }) => {
      const data = noise(Type, size[0] * size[1] * size[2], seed);
      const onFace = (voxel) => size.some((length, axis) => length > 1 && [0, length - 1].includes(voxel[axis]));
      const expected = floodFill(size, (at) => data[at] > threshold).filter(
        (voxels) => voxels.length >= cleaning.minArea && !(cleaning.removeEdgeObjects && voxels.some(onFace)),
      );
      const { objects, mask } = await segment(await signalFor(size, data, { blockSize }), threshold, cleaning);

      expect([...objects.nvoxels]).toEqual(expected.map((voxels) => voxels.length));
      for (const [axis, column] of [objects.pos_x, objects.pos_y, objects.pos_z].entries()) {
        expect([...column]).toEqual(expected.map((voxels) => expect.closeTo(mean(voxels.map((v) => v[axis])), 9)));
      }
      const intensities = expected.map((voxels) => voxels.map(([, , , at]) => data[at]));
      expect([...objects.intensity_mean]).toEqual(intensities.map(mean));
      expect([...objects.intensity_max]).toEqual(intensities.map((values) => Math.max(...values)));

      const coarse = coarsenGrid(mask.grid, factors);
      const shares = new Float64Array(coarse.size[0] * coarse.size[1] * coarse.size[2]);
      for (const voxel of expected.flat()) {
        const cell = factors.map((factor, axis) => Math.floor(voxel[axis] / factor));
        const [a, b, c] = cell.map((index, axis) => Math.min(factors[axis], size[axis] - index * factors[axis]));
        shares[cell[0] + coarse.size[0] * (cell[1] + coarse.size[1] * cell[2])] += 100 / (a * b * c);
      }
      const { data: fraction } = await fieldFraction(mask, coarse, oneThread);
      expect(Math.max(...shares.map((share, at) => Math.abs(share - fraction[at])))).toBeLessThan(1e-4);
    });
    await fc.assert(property, { seed: 2, numRuns: 150 });
  });

  it.each([Uint16Array, Float64Array])("thresholds a second image, and measures the first in %o", async (Type) => {
    const size = [19, 14, 11];
    const [raw, probability] = [noise(Type, 19 * 14 * 11, 1), noise(Uint8Array, 19 * 14 * 11, 2)];
    const signal = await signalFor(size, raw, { blockSize: [5, 4, 3] });
    const detection = await signalFor(size, probability, { blockSize: [3, 6, 2] });
    const setup = { signal, detection, threshold: 92, cleaning: KEEP_ALL, scratch: scratchFolder() };
    const { objects } = await findObjects(setup, oneThread);
    const expected = floodFill(size, (at) => probability[at] > 92).map((voxels) => voxels.map(([, , , at]) => raw[at]));
    expect([...objects.intensity_mean]).toEqual(expected.map(mean));
    expect([...objects.intensity_max]).toEqual(expected.map((values) => Math.max(...values)));
    const smaller = await signalFor([3, 1, 1], new Uint8Array(3));
    await expect(findObjects({ ...setup, detection: smaller }, oneThread)).rejects.toThrow(/3 × 1 × 1.*same size/);
  });

  it("joins voxels that meet only at the corner of eight blocks", async () => {
    const data = new Uint16Array(512);
    for (const index of [3, 4]) data[index * 73] = 9;
    const { objects } = await segment(await signalFor([8, 8, 8], data, { blockSize: [4, 4, 4] }), 0);
    expect([...objects.nvoxels]).toEqual([2]);
  });

  it.each([
    [Uint16Array, 300, [300, 0, 301]],
    [Int16Array, -5, [-5, -6, -4]],
    [Uint32Array, 2 ** 30, [2 ** 30, 0, 2 ** 30 + 1]],
    [Float64Array, 1, [1, Number.NaN, 1 + 1e-12]],
    [Float32Array, 0.1, [0.09999999, Number.NaN, 0.1]],
  ])("takes only values strictly above the threshold, to the last digit of %o", async (Type, threshold, values) => {
    const { objects } = await segment(await signalFor([3, 1, 1], Type.from(values)), threshold);
    expect([...objects.pos_x]).toEqual([2]);
  });

  it("divides by the bias field, and gives the same bits for any blocks and threads", async () => {
    const size = [41, 30, 26];
    const data = noise(Uint16Array, 41 * 30 * 26, 5);
    const biasField = (grid) => {
      const coarse = coarsenGrid(grid, [8, 8, 8]);
      return { ...coarse, data: noise(Float32Array, 6 * 4 * 4, 6).map((value) => 0.9 + value / 500) };
    };
    const run = async (blockSize, pool) =>
      (await segment(await signalFor(size, data, { blockSize, biasField }), 90, KEEP_ALL, pool)).objects;
    const whole = await run(size, oneThread);
    expect(whole.nvoxels.length).toBeGreaterThan(100);
    expect(await run([7, 11, 5], threeThreads)).toEqual(whole);
    expect(await run([41, 30, 1], threeThreads)).toEqual(whole);
  });

  it.each([10, 90, 104, 99_999])("passes over no 16-bit voxel that a gain lifts above %d", async (threshold) => {
    const size = [301, 30, 26];
    const data = noise(Uint16Array, 301 * 30 * 26, 8).map((value, at) => (at % 997 < 400 ? value : value >> 4));
    const biasField = (grid) => ({
      ...coarsenGrid(grid, [16, 16, 16]),
      data: noise(Float32Array, 19 * 2 * 2, 9).map((value) => 0.9 + value / 500),
    });
    const objectsIn = async (voxels, blockSize) =>
      (await segment(await signalFor(size, voxels, { blockSize, biasField }), threshold)).objects;
    const expected = await objectsIn(Float32Array.from(data), size);
    expect(expected.nvoxels.length > 0).toBe(threshold < 110);
    expect(await objectsIn(data, size)).toEqual(expected);
    expect(await objectsIn(data, [70, 11, 5])).toEqual(expected);
  });

  it("finds every run of a block that has more than its first buffer holds", async () => {
    const size = [200, 40, 40];
    const isSet = (at) => [at % 200, Math.floor(at / 200) % 40, Math.floor(at / 8000)].every((index) => index % 2);
    const data = Uint16Array.from({ length: 200 * 40 * 40 }, (_, at) => (isSet(at) ? 9 : 0));
    expect((await segment(await signalFor(size, data), 0)).objects.nvoxels).toEqual(new Float64Array(40_000).fill(1));
  });

  it("interpolates the gain between the centres of the field's voxels, along each axis", async () => {
    const data = new Uint16Array(512);
    data[3 + 8 * (2 + 8 * 5)] = 1000;
    const gainAt = (i, j, k) => 1 + i + 2 * j + 4 * k;
    const biasField = (grid) => ({
      ...coarsenGrid(grid, [4, 4, 4]),
      data: Float32Array.from({ length: 8 }, (_, at) => 1 / gainAt(at & 1, (at >> 1) & 1, at >> 2)),
    });
    const { objects } = await segment(await signalFor([8, 8, 8], data, { biasField }), 1);
    expect(objects.intensity_max[0]).toBeCloseTo(1000 * gainAt(1.5 / 4, 0.5 / 4, 3.5 / 4), 2);
  });

  it("writes a mask of 0 and 100 whose coarser levels are its local means", async () => {
    const size = [260, 140, 6];
    const data = noise(Uint8Array, 260 * 140 * 6, 7);
    const { mask } = await segment(await signalFor(size, data, { blockSize: [50, 60, 4] }), 60, KEEP_ALL, threeThreads);
    const path = join(scratchFolder(), "mask.ome.zarr");
    await writeMask(mask, path, { coarserLevels: [coarsenGrid(mask.grid, [2, 2, 1])] }, threeThreads);
    const written = await openVolume({ path });
    expect(written.levels.map((level) => level.size.join())).toEqual(["260,140,6", "130,70,6", "130,70,3", "65,35,2"]);
    const [full, half] = await Promise.all(
      [0, 1].map((level) => written.read({ level, box: wholeBox(written.levels[level]) })),
    );
    expect(Buffer.from(full).equals(data.map((value) => (value > 60 ? 100 : 0)))).toBe(true);
    const corner = (at) => 2 * (at % 130) + 520 * Math.floor(at / 130);
    expect(
      Buffer.from(half).equals(half.map((_, at) => mean([0, 1, 260, 261].map((step) => full[corner(at) + step])))),
    ).toBe(true);
  });

  it("stops, naming the scan, when speckle would not fit in the memory allowed", async () => {
    const size = [400, 400, 40];
    const speckle = Uint8Array.from({ length: 400 * 400 * 40 }, (_, at) =>
      Number([at, at / 400, at / 160_000].every((index) => !(index & 1))),
    );
    const signal = await signalFor(size, speckle, { blockSize: [100, 100, 40] });
    await expect(
      segment(signal, 0, KEEP_ALL, new BlockPool({ threads: 1, memoryBytes: 100 * 2 ** 20 })),
    ).rejects.toThrow(/a\.ome\.zarr has over [\d,]+ objects above 0.*raise the threshold/);
  });
});

describe("the histogram", () => {
  it("counts each integer exactly, and only inside the mask", async () => {
    const data = Int16Array.from({ length: 12 * 4 * 4 }, (_, at) => [-32768, 7, 32767][Math.floor((at % 12) / 4)]);
    const signal = await signalFor([12, 4, 4], data, { blockSize: [5, 3, 2] });
    expect(await histogramOf(signal, undefined, oneThread)).toEqual({
      values: [-32768, 7, 32767],
      counts: [64, 64, 64],
    });
    const inside = { ...coarsenGrid(signal.grid, [4, 2, 4]), data: Uint8Array.of(1, 0, 0, 1, 0, 1) };
    expect(await histogramOf(signal, inside, threeThreads)).toEqual({ values: [-32768, 32767], counts: [64, 32] });
  });

  it("bins floats of any scale to 0.05%, and leaves out what is not finite", async () => {
    const values = [-3e8, -1e-6, 1e-9, 0.3, 7e20];
    const data = Float32Array.of(Number.NaN, Infinity, ...values, -Infinity);
    const histogram = await histogramOf(await signalFor([8, 1, 1], data), undefined, oneThread);
    expect(histogram.counts).toEqual([1, 1, 1, 1, 1]);
    for (const [at, top] of histogram.values.entries()) {
      expect(top).toBeGreaterThanOrEqual(Math.fround(values[at]));
      expect(Math.abs(top / values[at] - 1)).toBeLessThan(5e-4);
    }
  });
});
