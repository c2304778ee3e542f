import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { signalOf } from "../../../imaging/blocks/signal.js";
import type { Vec3 } from "../../../imaging/core/geometry/affine.js";
import { withPool } from "../../../imaging/core/pool/pool.js";
import type { Voxels } from "../../../imaging/core/voxels.js";
import { detectCells } from "../../../imaging/detection/cells/detect.js";
import { type CellOptions, findCells } from "../../../imaging/detection/cells/find-cells.js";
import { withDefaults } from "../../../imaging/detection/cells/options.js";
import { seededRandom } from "../../../workflow/demo/random.js";
import { drawn, rowsIn, saved } from "../../support/cells.js";
import { scratchFolder } from "../../support/wf.js";

const folder = scratchFolder();
const SIZE: Vec3 = [24, 20, 16];
let files = 0;

type Drawing = (x: number, y: number, z: number) => number;
type Scene = CellOptions & { size?: Vec3; voxelSize?: Vec3; chances?: Voxels };

const save = (data: Voxels, size: Vec3, voxelSize?: Vec3) =>
  saved(join(folder, `${files++}.zarr`), data, size, { voxelSize });

function box(start: Vec3, sides: number | Vec3, value: number): Drawing {
  const side = (axis: number) => (typeof sides === "number" ? sides : sides[axis]);
  return (...index) => (index.every((at, axis) => at >= start[axis] && at < start[axis] + side(axis)) ? value : 0);
}

/** The cells of things drawn on a background of 100. Unless `chances` says otherwise, each is certain. */
async function cellsOf(things: Drawing[], { size = SIZE, voxelSize, chances, ...options }: Scene = {}) {
  const raw = drawn(Uint16Array, size, (...index) => Math.max(100, ...things.map((thing) => thing(...index))));
  const probability = await save(chances ?? Uint8Array.from(raw, (value) => (value > 100 ? 255 : 0)), size);
  return rowsIn(await findCells(await save(raw, size, voxelSize), { probability, threads: 1, ...options }));
}

const PEAKED = [box([9, 7, 5], 3, 500), box([10, 8, 6], 1, 900)];
const volumes = (cells: { vol: number }[]) => cells.map(({ vol }) => vol);

describe("a cell's numbers", () => {
  it("are CellFinder's for a cube of 500 with 900 at its centre", async () => {
    const cell = { X: 10, Y: 8, Z: 6, BG: 100, vol: 27, clipped: 0 };
    expect(await cellsOf(PEAKED)).toEqual([{ ...cell, deltaI: 800, deltaI_total: 21_600 }]);
    for (const intensityMode of ["obj_mean", "local_mean"] as const) {
      const mean = { deltaI: expect.closeTo(414.81, 2), deltaI_total: expect.closeTo(11_200) };
      expect(await cellsOf(PEAKED, { intensityMode })).toEqual([{ ...cell, ...mean }]);
    }
  });

  it("are in µm, except for the total, and a neighbourhood spans fewer planes where those are coarse", async () => {
    const [cell] = await cellsOf(PEAKED, { voxelSize: [2, 2, 6], intensityMode: "local_mean" });
    expect(cell).toMatchObject({ X: 20, Y: 16, Z: 36, vol: 27 * 24 });
    expect(cell.deltaI).toBeCloseTo((8 * 500 + 900) / 9 - 100);
    expect(cell.deltaI_total).toBeCloseTo(27 * cell.deltaI);
  });

  it("keep a position between voxels, and take the maximum of the whole object", async () => {
    const [cell] = await cellsOf([box([4, 4, 4], [8, 2, 2], 500), box([11, 4, 4], 1, 2000)]);
    expect(cell).toMatchObject({ X: 7.5, Y: 4.5, Z: 4.5, deltaI: 1900 });
  });

  it("never fall below the background", async () => {
    const chances = drawn(Uint8Array, SIZE, box([20, 8, 6], 1, 255));
    expect(await cellsOf([box([0, 0, 0], [20, 20, 16], 700)], { chances, percentile: 90 })).toMatchObject([
      { BG: 700, deltaI: 0 },
    ]);
  });
});

describe("which voxels make a cell", () => {
  it.each([
    [Uint8Array, 178, 179, 0.7],
    [Uint8Array, 153, 154, 0.6],
    [Uint16Array, 45_874, 45_875, 0.7],
    [Float32Array, 0.3, 0.3001, 0.3],
  ])("%o: %d is not above the threshold, and %d is", async (Type, below, above, threshold) => {
    const [first, second] = [box([2, 2, 2], 2, below), box([8, 8, 8], 2, above)];
    const chances = drawn(Type as typeof Float32Array, SIZE, (...index) => first(...index) + second(...index));
    expect(await cellsOf([], { chances, threshold })).toMatchObject([{ X: 8.5 }]);
  });

  it("joins by faces only, and keeps a cell of exactly the minimum volume", async () => {
    const cornerToCorner = [box([2, 2, 2], 2, 500), box([4, 4, 4], 2, 500), box([6, 6, 5], [7, 1, 1], 500)];
    expect(volumes(await cellsOf(cornerToCorner))).toEqual([8, 8, 7]);
    expect(volumes(await cellsOf(cornerToCorner, { minVolume: 8 }))).toEqual([8, 8]);
  });

  it("leaves out masked voxels, which still count as background", async () => {
    const mask = await save(drawn(Uint8Array, SIZE, box([0, 0, 0], [10, 20, 16], 1)), SIZE);
    expect(await cellsOf(PEAKED, { exclusionMask: mask })).toMatchObject([{ X: 10.5, vol: 18, BG: 100 }]);
  });

  it("finds cells at any distance from a face, and flags those that touch one", async () => {
    const cells = await cellsOf([box([0, 9, 9], 2, 500), box([5, 1, 1], 2, 500), box([12, 9, 14], 2, 500)]);
    expect(cells.map(({ X, clipped }) => [X, clipped])).toEqual([
      [5.5, 0],
      [0.5, 1],
      [12.5, 1],
    ]);
  });

  it("works on a single plane, and on an image without cells", async () => {
    expect(await cellsOf([box([3, 3, 0], 3, 500)], { size: [9, 9, 1] })).toMatchObject([
      { X: 4, Z: 0, vol: 9, clipped: 0 },
    ]);
    expect(await cellsOf([])).toEqual([]);
  });

  it("warns of speckle", async () => {
    const [random, size, warnings] = [seededRandom(3), [40, 40, 40] as const, [] as string[]];
    const chances = drawn(Uint8Array, size, () => (random() < 0.05 ? 255 : 0));
    await cellsOf([], { size, chances, onWarning: (text) => warnings.push(text) });
    expect(warnings).toEqual([expect.stringMatching(/speckled/)]);
  });
});

describe("an object above the maximum volume", () => {
  it.each([
    [5, 500],
    [7, 5000],
  ])("is one cell if it is flat: side %d, value %d", async (side, value) => {
    const middle = 4 + (side - 1) / 2;
    expect(await cellsOf([box([4, 4, 4], side, value)], { maxVolume: 64 })).toMatchObject([
      { X: middle, Z: middle, vol: side ** 3 },
    ]);
  });

  it("is shared out among its peaks, and each part is measured in the chosen mode", async () => {
    const twins = [box([4, 4, 4], [10, 5, 5], 500), box([6, 6, 6], 1, 900), box([11, 6, 6], 1, 1500)];
    expect(await cellsOf(twins, { maxVolume: 64 })).toMatchObject([
      { X: 6, Y: 6, vol: 125, deltaI: 800 },
      { X: 11, Y: 6, vol: 125, deltaI: 1400 },
    ]);
    const means = await cellsOf(twins, { maxVolume: 64, intensityMode: "obj_mean" });
    expect(means.map(({ deltaI }) => deltaI)).toEqual([expect.closeTo(403.2), expect.closeTo(408)]);
    expect(volumes(await cellsOf(twins, { maxVolume: 250 }))).toEqual([250]);
  });

  it("is cut in the valley between its peaks, but into no part below the minimum", async () => {
    const profile = [300, 900, 400, 200, 300, 400, 500, 600, 700, 800, 700, 300];
    const ridge: Drawing = (x, y, z) => box([0, 4, 4], [12, 3, 3], profile[x])(x, y, z);
    const parts = volumes(await cellsOf([ridge], { maxVolume: 64 }));
    expect(parts).toEqual([4 * 9, 8 * 9]);
    expect(volumes(await cellsOf([ridge], { maxVolume: 64, minVolume: 40 }))).toEqual([108]);
  });

  it("does not vanish beside something brighter", async () => {
    const chances = drawn(Uint8Array, SIZE, box([4, 4, 4], [2, 8, 8], 255));
    const things = [box([4, 4, 4], [2, 8, 8], 500), box([6, 0, 0], 16, 3000)];
    expect(await cellsOf(things, { chances, maxVolume: 64 })).toMatchObject([{ vol: 128, deltaI: 400 }]);
  });
});

describe("blocks", () => {
  async function inBlocks(raw: Voxels, chances: Voxels, size: Vec3, options: CellOptions, sizes: Vec3[]) {
    const volumes = [await save(raw, size), await save(chances, size)];
    const tables = [];
    for (const [at, blockSize] of sizes.entries()) {
      const [image, probability] = volumes
        .map((volume) => signalOf(volume, { level: 0, channel: 0 }))
        .map((signal) => ({ ...signal, blocks: { ...signal.blocks, blockSize } }));
      const detection = { image, probability, settings: withDefaults(options, [1, 1, 1]), origin: [0, 0, 0] as const };
      const found = await withPool({ threads: at === 1 ? 2 : 1 }, (pool) =>
        detectCells({ ...detection, scratch: scratchFolder() }, pool, () => {}),
      );
      tables.push(rowsIn(found));
    }
    return tables;
  }

  it("count a cell near the end of the image once, and never cut a long object", async () => {
    const size: Vec3 = [130, 130, 4];
    const things = [box([124, 124, 0], 3, 255), box([10, 60, 1], [119, 2, 2], 255)];
    const chances = drawn(Uint8Array, size, (...index) => things[0](...index) + things[1](...index));
    const [cells] = await inBlocks(chances, chances, size, {}, [[120, 120, 120]]);
    expect(cells).toMatchObject([
      { X: 125, Y: 125, vol: 27 },
      { X: 69, vol: 476 },
    ]);
  });

  it("and threads change nothing, even where a block is one voxel thick", async () => {
    const [random, size] = [seededRandom(5), [33, 25, 17] as const];
    const wave: Drawing = (x, y, z) => Math.sin(x / 1.5) + Math.sin(y / 1.7) + Math.sin(z / 1.3);
    const raw = drawn(Uint16Array, size, (...index) => 2000 + 300 * wave(...index) + 40 * Math.floor(5 * random()));
    const chances = drawn(Uint8Array, size, (...index) => (wave(...index) + random() > 1.5 ? 255 : 0));
    const options = { maxVolume: 40, minVolume: 2, intensityMode: "local_mean", percentile: 30 } as const;
    const [whole, ...others] = await inBlocks(raw, chances, size, options, [size, [16, 12, 8], [5, 25, 1]]);
    expect(whole.length).toBeGreaterThan(30);
    expect(others).toEqual([whole, whole]);
  });
});

it.each<[Scene, RegExp]>([
  [{ threshold: 70 }, /probability from 0 to below 1.*not 70/],
  [{ minVolume: 10, maxVolume: 5 }, /maximum volume is 10 or more/],
  [{ percentile: 101 }, /percentile/],
  [{ backgroundRadius: 1e6 }, /background radius/],
  [{ model: "cells.json" }, /either a model or a probability/],
  [{ chances: new Int32Array(24 * 20 * 16).fill(1) }, /holds int32, but a probability is/],
])("refuses bad settings: %#", async (options, message) => {
  await expect(cellsOf(PEAKED, options)).rejects.toMatchObject({
    expected: true,
    message: expect.stringMatching(message),
  });
});
