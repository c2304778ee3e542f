import { existsSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { fuseTiles, openMosaic } from "../../../imaging/api.js";
import { transfer } from "../../../imaging/blocks/convert/convert.js";
import { IDENTITY, scaleAndShift } from "../../../imaging/core/geometry/affine.js";
import { withPool } from "../../../imaging/core/pool/pool.js";
import { ARRAY_TYPES } from "../../../imaging/core/voxels.js";
import { gaussianBlur } from "../../../imaging/filters/gaussian.js";
import { createFolderOutput } from "../../../imaging/io/formats/zarr/output.js";
import { Blender } from "../../../imaging/stitching/fusion/blender.js";
import { FUSE_PASS, fusionSetup } from "../../../imaging/stitching/fusion/fuse.js";
import { joinParts, writePart } from "../../../imaging/stitching/fusion/parts.js";
import { place } from "../../../imaging/stitching/fusion/place.js";
import { planFusion } from "../../../imaging/stitching/fusion/plan.js";
import { convert, digestOf, expectClose, pattern, sha256 } from "../../support/images.js";
import {
  cut,
  flatTile,
  freshPath,
  fused,
  largestDifference,
  readImage,
  textFile,
  texture,
  turned,
  writeTile,
} from "../../support/tiles.js";

const SIZE = [18, 16, 9];
const STARTS = [
  [0, 0, 0],
  [13, 0, 0],
  [0, 11, 0],
  [13, 11, 0],
];
const WHOLE = [31, 27, 9];

async function quarters(stacks, options = {}) {
  const images = stacks.map((data) => ({ size: WHOLE, affine: IDENTITY, data }));
  const tiles = STARTS.map((start) =>
    writeTile(
      images.map((image) => cut(image, start, SIZE)),
      SIZE,
      start,
      options,
    ),
  );
  return openMosaic(await Promise.all(tiles));
}

/** Unlike views: one shifted, one on finer voxels and one turned. */
async function unlikeViews(Type = Uint16Array) {
  const size = [26, 22, 14];
  const views = [turned(0, 0, [0.3, 0.5, 0]), turned(0, 0, [12.5, 3.25, 1.5]), turned(20, 15, [8, 2, 5])];
  const tiles = views.map(async (transform, at) => {
    const data = Type.from(texture(size, at + 1).data, (value, index) => (index % 997 === 0 ? Number.NaN : value));
    return {
      path: await writeTile(data, size, [0, 0, 0], { spacing: at === 1 ? [0.5, 0.75, 1] : [1, 1, 1] }),
      transform,
    };
  });
  return openMosaic(await Promise.all(tiles));
}

/** In blocks far smaller than any budget leads to, with room for one piece of a tile. */
function writeInBlocks(plan, path, blockSize, workspace = {}) {
  return withPool({ threads: 1 }, async (pool) => {
    const setup = await fusionSetup(plan, pool);
    const selection = { ...setup, cache: { ...setup.cache, pieces: 1 }, ...workspace };
    const output = await createFolderOutput(path, plan.image, { chunk: blockSize });
    const shape = { size: plan.grid.size, factors: output.factors, blockSize, dataType: output.dataType };
    const blocks = { shape, taskLevel: 0, bytesPerThread: 0, bytesHeld: 0 };
    await transfer({ activity: "", maker: FUSE_PASS, selection, image: plan.image, output, plan: blocks }, pool);
  });
}

function weightsOf(size, spacing, box) {
  const placed = place({ size, affine: scaleAndShift(spacing, [0, 0, 0]) }, scaleAndShift(spacing, [0, 0, 0]));
  return new Blender(undefined, "blend", [10, 10, 3]).blendWeights(placed, box);
}

describe("fusion", () => {
  it.each(Object.keys(ARRAY_TYPES))("gives back the %s image that the tiles were cut from", async (dataType) => {
    const whole = pattern(WHOLE, dataType).map((value) => (dataType.startsWith("int") ? 60 - value : value));
    expect(sha256((await fused(await quarters([whole]))).stacks)).toBe(sha256([whole]));
  });

  it("keeps channels and time points apart, and takes those that are asked for", async () => {
    const stacks = [0, 1, 2, 3].map((seed) => pattern(WHOLE, "uint16", seed));
    const mosaic = await quarters(stacks, { channels: ["a", "b"] });
    expect(sha256((await fused(mosaic, { method: "content" })).stacks)).toBe(sha256(stacks));
    const chosen = await fused(mosaic, { channels: [1], times: [1], method: "max" });
    expect([chosen.volume.channels, sha256(chosen.stacks)]).toEqual([["b"], sha256([stacks[3]])]);
  });

  it.each([".ozx", ".ims", ".h5", ".ome.tif", ".nii.gz", ".vdb"])("writes %s", async (ending) => {
    const whole = pattern(WHOLE);
    expect(largestDifference((await fused(await quarters([whole]), {}, ending)).data, whole)).toBe(0);
  });

  it("fades a tile in along a cosine", () => {
    const weights = weightsOf([100, 100, 1], [1, 1, 1], { start: [0, 0, 0], size: [100, 100, 1] });
    expectClose(
      [5000, 5004, 5009, 909].map((at) => weights[at]),
      [0.0245, 0.5, 1, 0.3396],
      4,
    );
  });

  it("leaves some weight in the corner of a very large tile", () => {
    expect(
      Math.min(...weightsOf([2048, 2048, 500], [0.5, 0.5, 2], { start: [0, 0, 0], size: [8, 8, 8] })),
    ).toBeGreaterThan(0);
  });

  it("does not darken equal tiles by truncating", async () => {
    const mosaic = await openMosaic([await flatTile(1000, SIZE, [0, 0, 0]), await flatTile(1000, SIZE, [7.3, 0, 0])]);
    for (const method of ["blend", "average", "content"]) {
      expect(new Set((await fused(mosaic, { method })).data)).toEqual(new Set([1000]));
    }
  });

  it("clamps where a spline overshoots", async () => {
    const step = new Uint8Array(20).fill(255, 10);
    const { data } = await fused(await openMosaic([await writeTile(step, [20, 1, 1])]), {
      order: 3,
      spacing: [0.5, 1, 1],
    });
    expect([...data.subarray(17, 22)]).toEqual([0, 0, expect.closeTo(127.5, -0.1), 255, 255]);
  });

  it("takes NaN as absent, and gives 0 where no view is", async () => {
    const tiles = [Float32Array.of(1, Number.NaN, 3, Number.NaN), Float32Array.of(5, 6, Number.NaN, Number.NaN)];
    const mosaic = await openMosaic(await Promise.all(tiles.map((data) => writeTile(data, [4, 1, 1]))));
    expect([...(await fused(mosaic, { method: "average" })).data]).toEqual([3, 6, 3, 0]);
    expect([...(await fused(mosaic, { method: "max" })).data]).toEqual([5, 6, 3, 0]);
  });

  it("by content takes the sharp view, and blends flat ones", async () => {
    const sharp = texture([30, 30, 12], 1, 0.8);
    const blurred = Uint16Array.from(gaussianBlur({ ...sharp, data: Float32Array.from(sharp.data) }, [3, 3, 3]).data);
    const views = await openMosaic([await writeTile(blurred, sharp.size), await writeTile(sharp.data, sharp.size)]);
    const errorBy = async (method) => largestDifference((await fused(views, { method })).data, sharp.data);
    expect(await errorBy("content")).toBeLessThan((await errorBy("blend")) / 10);
    const flat = await openMosaic([await flatTile(1000, SIZE, [0, 0, 0]), await flatTile(60_000, SIZE, [7.3, 1, 0])]);
    expect(largestDifference((await fused(flat, { method: "content" })).data, (await fused(flat)).data)).toBeLessThan(
      2,
    );
  });

  it.each([
    {},
    { method: "max", order: 0 },
    { method: "content", sigma1: 1, sigma2: 2 },
    { order: 3 },
    { spacing: [2.5, 1.5, 1] },
  ])("with %j does not depend on the blocks, to the last bit", async (options) => {
    for (const mosaic of [await unlikeViews(), await unlikeViews(Float32Array)]) {
      const whole = await fused(mosaic, { ...options, chunk: [64, 64, 64] });
      const path = freshPath();
      await writeInBlocks(planFusion(mosaic, options), path, [13, 9, 7]);
      expect(await digestOf(path)).toBe(sha256(whole.stacks));
    }
  });

  it("by content is the same when memory holds only a part of the seams", async () => {
    const size = [70, 60, 1];
    const tiles = [0, 1, 2].map((tile) =>
      writeTile(texture(size, tile + 1).data, size, [20.5 * tile, 15 * (tile % 2), 0]),
    );
    const [mosaic, path] = [await openMosaic(await Promise.all(tiles)), freshPath()];
    const options = { method: "content", sigma1: 1, sigma2: 2 };
    await writeInBlocks(planFusion(mosaic, options), path, [128, 128, 1], { workVoxels: 40 * 40 });
    expect(await digestOf(path)).toBe(sha256((await fused(mosaic, options)).stacks));
  });

  it("reads the stored level that fits the spacing", async () => {
    const tile = await convert(await writeTile(pattern([260, 40, 1]), [260, 40, 1]), freshPath());
    const [level, result] = [await readImage(tile, 1), await fused(await openMosaic([tile]), { spacing: [2, 2, 1] })];
    expect(sha256(result.stacks)).toBe(sha256(level.stacks));
    expectClose(result.affine, level.affine, 9);
  });

  it("averages stripes that a coarser output cannot hold", async () => {
    const stripes = await openMosaic([
      await writeTile(
        new Uint16Array(40).map((_, at) => 100 + 800 * (at % 2)),
        [40, 1, 1],
      ),
    ]);
    expect(new Set((await fused(stripes, { spacing: [4, 1, 1] })).data)).toEqual(new Set([500]));
    expect(new Set((await fused(stripes, { spacing: [4, 1, 1], antialias: false })).data)).toEqual(new Set([100]));
  });

  it("in parts gives the same pyramid as in one go", async () => {
    const size = [600, 400, 2];
    const starts = [0, 1, 2, 3].map((tile) => [560.5 * (tile % 2), 370 * (tile >> 1), 0]);
    const mosaic = await openMosaic(
      await Promise.all(starts.map((at, seed) => writeTile(pattern(size, "uint16", seed), size, at))),
    );
    const plan = planFusion(mosaic, {});
    const { path, volume } = await fused(mosaic, { threads: 2 });
    expect(volume.levels.length).toBeGreaterThan(3);
    // The fewer the parts, the more levels each writes.
    for (const count of [1, 3]) {
      const [parts, joined] = [Array.from({ length: count }, () => freshPath()), freshPath()];
      for (const [part, own] of parts.entries())
        await withPool({ threads: 1 }, (pool) => writePart(plan, own, part, count, pool));
      await joinParts(plan, parts, joined);
      for (const level of volume.levels.keys()) expect(await digestOf(joined, level)).toBe(await digestOf(path, level));
    }
  });

  it.each([
    [{ extent: "intersection" }, /intersection is empty/],
    [{ extent: "sample" }, /needs 3D views/],
    [{ origin: [900, 0, 0] }, /No tile lies in the output/],
    [{ spacing: [1e-4, 1e-4, 1] }, /far more than its tiles hold/],
    [{ order: 6 }, /order is from 0 to 5/],
    [{ method: "content", sigma2: 0 }, /sigma is above 0/],
    [{ memoryBytes: 2 ** 26 }, /Run again with --memory/],
  ])("refuses %j, and writes nothing", async (options, message) => {
    const mosaic = await openMosaic([
      await flatTile(1, [8, 8, 1], [0, 0, 0]),
      await flatTile(1, [8, 8, 1], [20, 0, 0]),
    ]);
    const path = freshPath();
    await expect(fuseTiles(mosaic, path, options)).rejects.toThrow(message);
    expect(existsSync(path)).toBe(false);
  });
});

describe("a user's own function", () => {
  it("fuses with its halo, whatever the blocks", async () => {
    const whole = pattern(WHOLE);
    const fusionFunction = textFile(
      ".ts",
      `export const halo = [2, 0, 0];
      export default ({ views }: { views: Float32Array[] }) =>
        views[0].map((_, at) => Math.max(0, ...views.map((view) => view[at + 2] || 0)));`,
    );
    const path = freshPath();
    const plan = planFusion(await quarters([whole]), { fusionFunction });
    await writeInBlocks(plan, path, [7, 9, 9]);
    expect(await digestOf(path)).toBe(sha256([cut({ size: WHOLE, affine: IDENTITY, data: whole }, [2, 0, 0], WHOLE)]));
  });

  it("that weighs all views alike leaves the method's result", async () => {
    const weightFunction = textFile(".mjs", "export default ({ views }) => views.map((view) => view.map(() => 3));");
    const mosaic = await unlikeViews();
    for (const options of [{}, { method: "average" }, { method: "content", sigma1: 1, sigma2: 2 }]) {
      const [own, plain] = [await fused(mosaic, { ...options, weightFunction }), await fused(mosaic, options)];
      expect(largestDifference(own.data, plain.data)).toBeLessThanOrEqual(1);
    }
  });

  it("can silence a view, except where it is the only one", async () => {
    const weightFunction = textFile(
      ".mjs",
      "export default ({ views }) => views.map((view) => view.map((v) => +(v > 15)));",
    );
    const mosaic = await openMosaic([
      await flatTile(10, [3, 1, 1], [0, 0, 0]),
      await flatTile(20, [3, 1, 1], [2, 0, 0]),
    ]);
    expect([...(await fused(mosaic, { weightFunction })).data]).toEqual([10, 10, 20, 20, 20]);
  });

  it.each([
    ["export const fuse = () => 1;", /default export must be a function/],
    ["export const halo = -1; export default () => 1;", /halo must be a whole number/],
    ["export default () => [1, 2];", /must return one array/],
    ['export default () => { throw new Error("no luck"); };', /the function failed: no luck/],
    ["export default (", /cannot be loaded/],
  ])("is named when it reads: %s", async (code, message) => {
    const mosaic = await openMosaic([await flatTile(1, [4, 4, 1], [0, 0, 0])]);
    await expect(fused(mosaic, { fusionFunction: textFile(".mjs", code) })).rejects.toThrow(message);
  });
});
