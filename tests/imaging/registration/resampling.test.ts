import { readFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { signalOf } from "../../../imaging/blocks/signal.js";
import { applyAffine, composeAffines, invertAffine, scaleAndShift } from "../../../imaging/core/geometry/affine.js";
import { coarsenGrid } from "../../../imaging/core/geometry/grid.js";
import { withPool } from "../../../imaging/core/pool/pool.js";
import { writeCorrected } from "../../../imaging/correction/corrected.js";
import { linearSampler, nearestSampler } from "../../../imaging/filters/resample.js";
import { mapPoint } from "../../../imaging/registration/field.js";
import { levelToRead, writeWarpedChannel } from "../../../imaging/registration/resampling/channel.js";
import { writeWarpedLabels } from "../../../imaging/registration/resampling/labels.js";
import { rotationAbout } from "../../../imaging/registration/rotations.js";
import { convert, pattern, readAll, sha256, withVolume } from "../../support/images.js";
import { findObjects } from "../../support/masks.js";
import { writeStore } from "../../support/stores.js";
import { draw } from "../../support/warped-atlas.js";
import { scratchFolder } from "../../support/wf.js";

const folder = scratchFolder();
let files = 0;
const fresh = (extension = ".ome.zarr") => join(folder, `${files++}${extension}`);
const ONE_THREAD = { threads: 1 };

function store(size, data, chunk = size) {
  return writeStore(fresh(), { size, chunk, spacing: [10, 10, 10], channels: [data] });
}

function read(path, level = 0) {
  return withVolume(path, async (volume) => ({ ...volume.levels[level], data: (await readAll(volume, level))[0] }));
}

function fieldOf(grid, map) {
  return { ...grid, components: [0, 1, 2].map((axis) => draw(grid, (point) => map(point)[axis] - point[axis]).data) };
}

const TILT = composeAffines(scaleAndShift([1, 1, 1], [0.1, -0.1, 0.02]), rotationAbout(2, 0.3));
const bend = ([x, y, z]) => applyAffine(TILT, [x + 0.04 * Math.sin(5 * y), y, z + 0.03 * Math.sin(4 * x)]);

/** Every 13th voxel of `image`, beside what `sample` finds where the field takes it. */
function pairsWith(image, field, source, sample) {
  const toSource = invertAffine(source.affine);
  const [nx, ny] = image.size;
  return Array.from({ length: Math.floor(image.data.length / 13) }, (_, step) => {
    const at = 13 * step;
    const point = applyAffine(image.affine, [at % nx, Math.floor(at / nx) % ny, Math.floor(at / (nx * ny))]);
    const right = new Float64Array(1);
    sample(Float64Array.from(applyAffine(toSource, mapPoint(field, point))), right, 0);
    return [image.data[at], right[0]];
  });
}

describe("the corrected volume", () => {
  const size = [150, 141, 70];
  const raw = pattern(size);
  const small = coarsenGrid({ size, affine: scaleAndShift([0.01, 0.01, 0.01], [0, 0, 0]) }, [8, 8, 8]);
  const biasField = draw(small, ([x, y, z]) => 1 / (0.7 + 0.3 * x + 0.1 * y + 0.2 * z));
  const withSignal = (chunk, budget, use) =>
    withVolume(store(size, raw, chunk), (volume) =>
      withPool(budget, (pool) => use(signalOf(volume, { level: 0, channel: 0, biasField }), pool)),
    );
  const write = async (chunk, budget) => {
    const path = fresh();
    await withSignal(chunk, budget, (signal, pool) => writeCorrected(path, signal, "Abeta", pool));
    return path;
  };

  it("holds the scan over its field, and the very values that segmentation sees", async () => {
    const { data } = await read(await write(size, ONE_THREAD));
    const at = 100 + size[0] * (60 + size[1] * 30);
    expect(data[at] / raw[at]).toBeCloseTo(0.7 + 0.3 * 1 + 0.1 * 0.6 + 0.2 * 0.3, 5);
    const threshold = data.toSorted()[data.length - 5000];
    const cleaning = { minArea: 1, removeEdgeObjects: false };
    const { objects } = await withSignal(size, ONE_THREAD, (signal, pool) =>
      findObjects({ signal, threshold, cleaning, scratch: folder }, pool),
    );
    expect(objects.nvoxels.reduce((a, b) => a + b)).toBe(data.filter((value) => value > threshold).length);
    expect(Math.max(...objects.intensity_max)).toBe(data.reduce((a, b) => Math.max(a, b)));
  });

  it("is the same pyramid whatever the chunks and threads", async () => {
    const paths = [await write(size, ONE_THREAD), await write([37, 50, 23], { threads: 2 })];
    for (const level of [0, 1]) {
      const [first, second] = await Promise.all(paths.map((path) => read(path, level)));
      expect(sha256([second.data])).toBe(sha256([first.data]));
    }
  });
});

describe("a channel in the template's space", () => {
  const size = [140, 130, 60];
  const template = { size: [30, 28, 14], affine: scaleAndShift([0.05, 0.05, 0.05], [0, 0, 0]) };
  const field = fieldOf(template, bend);
  const resample = async (source, options, budget = ONE_THREAD, path = fresh()) => {
    const warped = { name: "Abeta", channel: 0, shift: [0, 0, 0], field, ...options };
    await withVolume(source, (volume) =>
      withPool(budget, (pool) => writeWarpedChannel(path, { ...warped, volume }, pool)),
    );
    return read(path);
  };

  it("is interpolated through the field, after the channel's shift, over the template's box", async () => {
    const grid = { size, affine: scaleAndShift([0.01, 0.01, 0.01], [0, 0, 0]) };
    const { data } = draw(
      grid,
      ([x, y, z]) => 2000 + 900 * Math.sin(20 * x + 9 * y) + 900 * Math.cos(14 * z),
      Uint16Array,
    );
    const shift = [0.03, -0.02, 0.01];
    const image = await resample(store(size, data), { spacingMm: 0.01, shift });
    expect(image.size).toEqual([150, 140, 70]);
    expect(image.affine[3]).toBeCloseTo(-0.02, 9);
    const shifted = { size, affine: scaleAndShift([0.01, 0.01, 0.01], shift), data };
    const pairs = pairsWith(image, field, shifted, linearSampler(shifted));
    expect(pairs.filter(([, right]) => right === 0).length).toBeGreaterThan(1000);
    // Rounding may put a point on the other side of the scan's face.
    expect(pairs.filter(([found, right]) => Math.abs(found - right) > 0.05).length).toBeLessThan(4);
  });

  it("averages stripes that are finer than its voxels, where sampling would keep them", async () => {
    const stripes = new Uint16Array(140 * 130 * 60).map((_, at) => (at % 2 ? 1500 : 500));
    const { data } = await resample(store(size, stripes), { spacingMm: 0.04 });
    const seen = [...data.filter((value) => value > 0)];
    expect(seen.length).toBeGreaterThan(10_000);
    expect(seen.filter((value) => value !== 1000)).toEqual([]);
  });

  it("reads a stored level to the same result as averaging the finest", async () => {
    const flat = store(size, pattern(size, "float32"));
    const [averaged, stored] = [flat, await convert(flat, fresh())];
    const [a, b] = [await resample(averaged, { spacingMm: 0.02 }), await resample(stored, { spacingMm: 0.02 })];
    expect(a.data.filter((value, at) => Math.abs(value - b.data[at]) > 0.1)).toHaveLength(0);
  });

  it.each([0.01, 0.02])("counts NaN as 0 at %d mm", async (spacingMm) => {
    const withHoles = (hole) =>
      store(
        size,
        pattern(size, "float32").map((value, at) => (at % 11 ? value : hole)),
      );
    const [a, b] = [await resample(withHoles(Number.NaN), { spacingMm }), await resample(withHoles(0), { spacingMm })];
    expect(sha256([a.data])).toBe(sha256([b.data]));
  });

  it("picks the coarsest level that is fine enough, along every axis", () => {
    const finest = { size: [4096, 4096, 512], affine: scaleAndShift([0.002, 0.002, 0.008], [0, 0, 0]) };
    const levels = [1, 2, 4, 8, 16].map((factor) => coarsenGrid(finest, [factor, factor, 1]));
    expect(levelToRead(levels, 0.016)).toEqual({ level: 3, factors: [1, 1, 2] });
    expect(levelToRead(levels, 0.004)).toEqual({ level: 1, factors: [1, 1, 1] });
    expect(levelToRead(levels, 0.1)).toEqual({ level: 4, factors: [3, 3, 13] });
  });

  it("is the same whatever the chunks, threads, memory and format", async () => {
    const data = pattern(size);
    const options = { spacingMm: 0.007 };
    const results = [
      await resample(store(size, data), options),
      await resample(store(size, data, [33, 40, 17]), options, { threads: 2, memoryBytes: 620 * 2 ** 20 }),
      await resample(store(size, data), options, ONE_THREAD, fresh(".nii.gz")),
    ];
    expect(new Set(results.map((image) => sha256([image.data]))).size).toBe(1);
  });

  it("refuses a resolution that was given in mm", async () => {
    await expect(resample(store(size, pattern(size)), { spacingMm: 0.000025 })).rejects.toThrow(
      /too many to write. resample_resolution is in µm/,
    );
  });
});

describe("an atlas at full resolution", () => {
  const IDS = [0, 7, 2 ** 24 + 1, 614454277, 2 ** 32 - 1];
  const labels = draw(
    { size: [24, 30, 12], affine: scaleAndShift([-0.06, 0.06, 0.06], [1.3, 0, 0]) },
    ([x, y, z]) => IDS[(Math.floor(3 * Math.abs(x)) + Math.floor(4 * y) + Math.floor(2 * z)) % IDS.length],
    Uint32Array,
  );
  const grid = { size: [300, 170, 66], affine: scaleAndShift([0.006, 0.008, 0.012], [0, 0, 0]) };
  const field = fieldOf(coarsenGrid(grid, [8, 8, 4]), bend);
  const write = async (budget) => {
    const path = fresh();
    await withPool(budget, (pool) => writeWarpedLabels(path, { name: "all", labels, field, grid }, pool));
    return path;
  };

  it("has at every level the exact id at each voxel's centre, on any threads", async () => {
    const [path, again] = [await write(ONE_THREAD), await write({ threads: 2 })];
    for (const level of [0, 1, 2]) {
      const image = await read(path, level);
      expect(new Set(image.data)).toEqual(new Set(IDS));
      const pairs = pairsWith(image, field, labels, nearestSampler(labels));
      // Rounding may put a point on the other side of a border.
      expect(pairs.filter(([found, right]) => found !== right).length).toBeLessThan(4);
      expect(sha256([(await read(again, level)).data])).toBe(sha256([image.data]));
    }
    expect(JSON.parse(readFileSync(join(path, ".zattrs"), "utf8")).multiscales[0].type).toBe("nearest");
  });
});
