import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { expect, it } from "vitest";
import { openMosaic, readCells, readNifti, readSwc, writeNifti } from "../../imaging/api.js";
import { writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { drawn, saved, tissue } from "../support/cells.js";
import { convert, pattern, sha256 } from "../support/images.js";
import { drawNeurons, extend, gridOf, plantedNeuron, withNoise } from "../support/neuron-phantom.js";
import { cut, flatTile, fused, readImage, texture, writeTile } from "../support/tiles.js";
import { drawTubes, imageOf } from "../support/tubes.js";
import { scratchFolder } from "../support/wf.js";
import { codeBlocks, PAGES, ROOT } from "./pages.js";

const examplesOn = (page) => codeBlocks(PAGES.get(page), "ts").filter((block) => block.includes('"spimflow/imaging"'));

/** A folder in which the built package is installed. */
function project() {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(ROOT, join(cwd, "node_modules", "spimflow"), "junction");
  const at = (name) => join(cwd, name);
  /** What an example prints. `shown` is an expression of its variables, which is printed after it. */
  const run = async (source, shown = "") => {
    writeFileSync(at("example.mjs"), source + (shown && `console.log(JSON.stringify(${shown}));`));
    return (await execa(process.execPath, ["example.mjs"], { cwd })).stdout;
  };
  return { cwd, at, run };
}

it("every page's examples of the library have the right types", async () => {
  const { cwd, at } = project();
  const files = [...PAGES.keys()].flatMap((page) =>
    examplesOn(page).map((source, number) => [`${page.replace("docs/", "")}-${number}.mts`, source]),
  );
  expect(files.length).toBeGreaterThan(8);
  for (const [name, source] of files) writeFileSync(at(name), source);
  const flags = "--noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node".split(" ");
  const compiler = [join(ROOT, "node_modules/typescript/bin/tsc"), "--typeRoots", join(ROOT, "node_modules/@types")];
  const names = files.map(([name]) => name);
  const { exitCode, stdout } = await execa(process.execPath, [...compiler, ...flags, ...names], { cwd, reject: false });
  expect([exitCode, stdout]).toEqual([0, ""]);
});

it("the library's examples measure, project and save an image", async () => {
  const { at, run } = project();
  const voxels = pattern([30, 25, 35]);
  await saved(at("brain.ome.zarr"), voxels, [30, 25, 35], { voxelSize: [100, 100, 100] });
  const [analysis, images] = examplesOn("docs/library.md");
  expect(await run(analysis)).toMatch(/^2 points counted, 0 outside.*(\n\d+ 30 35 3150){5}$/);
  expect(readFileSync(at("histogram.svg"), "utf8")).toContain("<svg");
  await run(images);
  expect((await readNifti(at("coarsest.nii.gz"))).data).toEqual(voxels);
});

it("the example of objects measures one, and pairs it", async () => {
  const { at, run } = project();
  const size = [16, 12, 12];
  const cube = (x0) =>
    drawn(Uint8Array, size, (...index) => index.every((i, axis) => (i - (axis ? 4 : x0)) >> 2 === 0));
  await saved(at("plaques/mask.ome.zarr"), cube(2), size);
  await saved(at("microglia/mask.ome.zarr"), cube(4), size);
  await saved(at("scan.ome.zarr"), pattern(size), size);
  const [example] = examplesOn("docs/segmentation.md");
  const shown = await run(example, "[...nvoxels, ...loc_x, rows, Object.values(pairs)[0].length]");
  expect(JSON.parse(shown)).toEqual([64, expect.closeTo(0.0035, 9), 1, 1]);
});

it("the example of cells learns them, and writes the bright ones", async () => {
  const { at, run } = project();
  const { raw, labels, size, voxelSize, centres } = tissue(1, { voxelSize: [4, 4, 4] });
  const grid = gridOf(size, voxelSize);
  await writeNifti(at("crop.nii"), { ...grid, data: raw });
  await writeNifti(at("cells.nii"), { ...grid, data: labels.map((label) => Number(label === 1)) });
  await saved(at("scan.ome.zarr"), raw, size, { voxelSize });
  const [example] = examplesOn("docs/cells.md");
  expect(Number(await run(example, "cells.X.length"))).toBe(centres.length);
  expect(readCells(at("bright.csv")).X.length).toBeGreaterThan(0);
});

it("the example of vessels finds a tube, and a point's distance from it", async () => {
  const { at, run } = project();
  const [size, spacing] = [
    [48, 32, 24],
    [2, 2, 2],
  ];
  const tube = imageOf(size, drawTubes(size, spacing, [{ from: [0, 20, 24], to: [96, 20, 24], radius: 5 }]));
  await convert(
    await writeTile([pattern(size), tube], size, [0, 0, 0], { spacing, channels: ["a", "b"] }),
    at("scan.ims"),
  );
  const [x, y, z] = [0.048, 0.05, 0.024].map((mm) => Float64Array.of(mm));
  await writeParquet(at("regionprops.parquet"), { x: "double", y: "double", z: "double" }, [{ x, y, z }]);
  const [example] = examplesOn("docs/vessels.md");
  const [degree, distance] = JSON.parse(await run(example, "[Math.max(...degrees), ...distances]"));
  expect(degree).toBe(2);
  expect(Math.abs(distance - 25)).toBeLessThan(3);
});

it("the example of tracing writes a neuron", async () => {
  const { at, run } = project();
  const [size, neuron] = [[64, 32, 32], plantedNeuron([14, 16, 16], 7)];
  extend(neuron, 0, [58, 16, 16], 1.5);
  const image = withNoise(drawNeurons([neuron], size, [1, 1, 1]));
  await writeTile([pattern(size), image], size, [0, 0, 0], { channels: ["a", "b"], path: at("scan.ome.zarr") });
  const [example] = examplesOn("docs/tracing.md");
  expect(Math.abs(Number(await run(example)) - 44)).toBeLessThan(3);
  expect(readSwc(at("neuron-0.swc"))).toHaveLength(1);
});

it("the examples of stitching put two tiles back, and take the least of two", async () => {
  const { at, run } = project();
  const [sheet, size] = [texture([100, 48, 1]), [64, 48, 1]];
  const rows = [];
  for (const [start, stated] of [
    [0, 0],
    [36, 39],
  ]) {
    const tile = cut(sheet, [start, 0, 0], size);
    rows.push(`${await writeTile([tile, tile], size, [0, 0, 0], { channels: ["a", "b"] })}\t${stated}\t0\n`);
  }
  // A layout is known by what it holds, whatever its name.
  writeFileSync(at("dataset.xml"), `tile\tx\ty\n${rows.join("")}`);
  const [minimum, example] = examplesOn("docs/stitching.md");
  await run(example);
  expect(sha256((await readImage(at("brain.ome.zarr"))).stacks)).toBe(sha256([sheet.data, sheet.data]));

  writeFileSync(at("minimum.ts"), minimum);
  const tiles = [await flatTile(5, [2, 1, 1], [0, 0, 0]), await flatTile(3, [2, 1, 1], [1, 0, 0])];
  expect([...(await fused(await openMosaic(tiles), { fusionFunction: at("minimum.ts") })).data]).toEqual([5, 3, 3]);
});
