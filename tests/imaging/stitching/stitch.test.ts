import { readFileSync } from "node:fs";
import { describe, expect, it } from "vitest";
import { openMosaic, stitchTiles } from "../../../imaging/api.js";
import { composeAffines, scaleAndShift } from "../../../imaging/core/geometry/affine.js";
import { resampleLinear } from "../../../imaging/filters/resample.js";
import { fourier } from "../../../imaging/numeric/fft.js";
import { stitchingPage } from "../../../imaging/report/pages/stitching-page.js";
import { writePositions } from "../../../imaging/stitching/layout/positions-table.js";
import { neighbouringPairs } from "../../../imaging/stitching/pairs.js";
import { solveShifts } from "../../../imaging/stitching/solve.js";
import { expectClose, sha256 } from "../../support/images.js";
import { cut, freshPath, fused, placingErrors, positionsOf, texture, turned, writeTile } from "../../support/tiles.js";
import { randomNumbers } from "../../support/warped-atlas.js";

const { normal, signed, uniform } = randomNumbers(3);
const SHEET = texture([260, 260, 1]);
const TILE = [80, 80, 1];
const stitch = (mosaic, options = {}) => stitchTiles(mosaic, { threads: 1, ...options });
const onGrid = (side, step) =>
  Array.from({ length: side * side }, (_, at) => [step * (at % side), step * Math.floor(at / side), 0]);
const through = (image, size, affine) =>
  Uint16Array.from(resampleLinear(image, { size, affine }).data, (value) => value + 40 * normal());
const sample = (image, size, start) => through(image, size, scaleAndShift([1, 1, 1], start));
const viewsAt = (positions, size) => positions.map((at) => ({ size, affine: scaleAndShift([1, 1, 1], at) }));

describe("stitching", () => {
  it("finds shifts between voxels, through noise", async () => {
    const truth = onGrid(2, 60).map(([x, y]) => [x + 5 + signed(), y + 5 + signed(), 0]);
    const tiles = truth.map((at) =>
      writeTile(sample(SHEET, TILE, at), TILE, [at[0] + 4 * signed(), at[1] + 4 * signed(), 0]),
    );
    const { mosaic, alignments } = await stitch(await openMosaic(await Promise.all(tiles)));
    expect(Math.max(...placingErrors(positionsOf(mosaic), truth))).toBeLessThan(0.2);
    expect(alignments[0].pairs.map(({ status, quality }) => status === "used" && quality > 0.8)).toEqual(
      Array(4).fill(true),
    );
  });

  it("is not misled by a vignette far stronger than the detail", async () => {
    const shaded = (start) =>
      cut(SHEET, start, TILE).map(
        (value, at) => (20_000 + value / 8) * (1 - ((at % 80) / 80 - 0.5) ** 2 - (at / 6400 - 0.5) ** 2),
      );
    const tiles = [await writeTile(shaded([0, 0, 0]), TILE), await writeTile(shaded([64, 3, 0]), TILE, [69, 0, 0])];
    expectClose(positionsOf((await stitch(await openMosaic(tiles))).mosaic)[1], [64, 3, 0], 0.5);
  });

  it("puts tiles that were cut on whole voxels back exactly, even when the stage sets them apart", async () => {
    const tiles = [
      await writeTile(cut(SHEET, [0, 0, 0], TILE), TILE),
      await writeTile(cut(SHEET, [70, 0, 0], TILE), TILE, [82.3, -3.6, 0]),
    ];
    const { mosaic } = await stitch(await openMosaic(tiles));
    expect(sha256((await fused(mosaic)).stacks)).toBe(sha256([cut(SHEET, [0, 0, 0], [150, 80, 1])]));
  });

  it("searches a large overlap binned, and refines where it has detail", async () => {
    const size = [150, 200, 70];
    const detail = texture([50, 50, 40]);
    const tileFrom = (start) =>
      cut(
        detail,
        start.map((first, axis) => first - [95, 140, 20][axis]),
        size,
      ).map((value) => (value || 2000) + 200 * uniform());
    const tiles = [
      await writeTile(tileFrom([0, 0, 0]), size),
      await writeTile(tileFrom([83, 5, -3]), size, [90, 0, 0]),
    ];
    const { mosaic } = await stitch(await openMosaic(tiles));
    expectClose(positionsOf(mosaic)[1], [83, 5, -3], 0.5);
  });

  it("corrects the position of a turned view", async () => {
    const [volume, size, truth] = [texture([64, 64, 48]), [36, 36, 24], turned(25, 20, [18, 8, 20])];
    const stated = composeAffines(scaleAndShift([1, 1, 1], [3.3, -2.4, 1.7]), truth);
    const { mosaic } = await stitch(
      await openMosaic([
        await writeTile(cut(volume, [10, 12, 10], size), size, [10, 12, 10]),
        { path: await writeTile(through(volume, size, truth), size), transform: stated },
      ]),
    );
    expectClose(mosaic.views[1].affine, truth, 0.3);
  });

  it("takes several cells as a match, but not one cell for another", async () => {
    const size = [60, 120, 1];
    const tileOf = (cells, start, stated) => {
      const glow = (at) =>
        cells.reduce(
          (sum, [x, y]) => sum + Math.exp(-(((at % 60) + start - x) ** 2 + (Math.floor(at / 60) - y) ** 2) / 8),
          0,
        );
      return writeTile(
        new Uint16Array(7200).map((_, at) => 100 + 2000 * glow(at) + 5 * normal()),
        size,
        [stated, 0, 0],
      );
    };
    const placeWith = async (cells) =>
      positionsOf((await stitch(await openMosaic([await tileOf(cells, 0, 0), await tileOf(cells, 48, 43)]))).mosaic)[1];
    expectClose(
      await placeWith([
        [44, 60],
        [63, 66],
      ]),
      [43, 0, 0],
    );
    expectClose(await placeWith([12, 30, 55, 71, 95, 110].map((y) => [52 + (y % 4), y])), [48, 0, 0], 0.5);
  });

  it("does not move a tile further than it may", async () => {
    const tiles = [
      await writeTile(cut(SHEET, [0, 0, 0], TILE), TILE),
      await writeTile(cut(SHEET, [50, 0, 0], TILE), TILE, [62, 0, 0]),
    ];
    const { mosaic, alignments } = await stitch(await openMosaic(tiles), { maxShift: [5, 5, 5] });
    expectClose(positionsOf(mosaic)[1], [62, 0, 0]);
    expect(alignments[0].tiles.map(({ matched }) => matched)).toEqual([false, false]);
  });

  it("lets blank tiles follow the error that the stage shows elsewhere, and says so", async () => {
    const stage = onGrid(3, 64);
    const truth = stage.map(([x, y]) => [10 + x + (x - 3 * y) / 64, y + (3 * x - 2 * y) / 64, 0]);
    const blank = [0, 5, 8];
    const tiles = stage.map(async (at, tile) => ({
      name: `<b>${tile}`,
      path: await writeTile(
        blank.includes(tile) ? new Uint16Array(6400).fill(100) : cut(SHEET, truth[tile], TILE),
        TILE,
        at,
      ),
    }));
    const before = await openMosaic(await Promise.all(tiles));
    const stitching = await stitch(before);
    expect(Math.max(...placingErrors(positionsOf(stitching.mosaic), truth, [1, 1, 1], 1))).toBeLessThan(0.2);
    expect(stitching.alignments[0].tiles.flatMap(({ matched }, tile) => (matched ? [] : tile))).toEqual(blank);
    const page = await stitchingPage("Title", before, stitching);
    expect(page).toMatch(/3 tile\(s\) could not be matched.*&lt;b&gt;0, &lt;b&gt;5, &lt;b&gt;8/);
    expect([page.includes("<b>"), page.match(/<img /g).length, page.match(/<svg /g).length]).toEqual([false, 24, 1]);
  });

  it("matches the chosen channel at each time point, and its table of positions reads back", async () => {
    const empty = new Uint16Array(6400);
    const tileAt = (starts, stated) =>
      writeTile(
        starts.flatMap((start) => [empty, cut(SHEET, start, TILE)]),
        TILE,
        stated,
        { channels: ["empty", "full"] },
      );
    const [origin, first, second] = [
      [0, 0, 0],
      [58, 2, 0],
      [63, 4, 0],
    ];
    const stage = await openMosaic([await tileAt([origin, origin], origin), await tileAt([first, second], [60, 0, 0])]);
    const { mosaic } = await stitch(stage, { channel: 1 });
    const table = freshPath(".tsv");
    writePositions(table, mosaic);
    expect(readFileSync(table, "utf8")).toMatch(
      /^tile\tx\ty\tz\ttime\n(.*\n){2}.*zarr\t58\t2\t0\t0\n.*zarr\t63\t4\t0\t1\n$/,
    );
    expect(sha256((await fused(await openMosaic(table))).stacks)).toBe(sha256((await fused(mosaic)).stacks));
    expectClose(positionsOf((await stitch(stage, { channel: 1, time: 1 })).mosaic).flat(), [...origin, ...second]);
  });
});

describe("the global solve", () => {
  it("pairs the tiles that share a side", () => {
    expect(neighbouringPairs(viewsAt(onGrid(20, 90), [100, 100, 30]), [16, 16, 15]).length).toBe(2 * 20 * 19);
  });

  it("drops the wrong matches among many, and no others", () => {
    const stage = onGrid(20, 90);
    const errors = stage.map(() => [0, 1, 2].map(() => 5 * signed()));
    const isWrong = (pair) => pair % 37 === 0;
    const pairs = neighbouringPairs(viewsAt(stage, [100, 100, 30]), [0, 0, 0]).map(({ from, to }, pair) => {
      const shift = errors[to].map(
        (error, axis) => error - errors[from][axis] + 0.05 * signed() + (isWrong(pair) ? 15 : 0),
      );
      return { from, to, match: { shift, quality: 0.9 } };
    });
    const { shifts, dropped } = solveShifts(stage, pairs, 1);
    expect([...dropped].sort((a, b) => a - b)).toEqual([...pairs.keys()].filter(isWrong));
    expect(Math.max(...placingErrors(shifts, errors))).toBeLessThan(0.3);
  });
});

it.each([[[8, 4, 16]], [[4, 32, 1]]])("the Fourier transform of %j is the plain sum", (size) => {
  const { real, imaginary, transform } = fourier(size);
  const [a, b] = [real.map(signed), real.map(signed)];
  real.set(a);
  imaginary.set(b);
  transform();
  const indexOf = (at) => [at % size[0], Math.floor(at / size[0]) % size[1], Math.floor(at / size[0] / size[1])];
  for (const at of [0, 1, 13, 70, 127]) {
    const angle = (from) =>
      -2 * Math.PI * indexOf(from).reduce((sum, index, axis) => sum + (index * indexOf(at)[axis]) / size[axis], 0);
    const sum = (term) =>
      [...a.keys()].reduce((total, from) => total + term(from, Math.cos(angle(from)), Math.sin(angle(from))), 0);
    expectClose(
      [real[at], imaginary[at]],
      [sum((i, cos, sin) => a[i] * cos - b[i] * sin), sum((i, cos, sin) => a[i] * sin + b[i] * cos)],
      3,
    );
  }
});
