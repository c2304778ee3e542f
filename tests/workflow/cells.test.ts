import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { readCells } from "../../imaging/detection/cells/table.js";
import { f1Of, saved, tissue } from "../support/cells.js";
import { convert } from "../support/images.js";
import { boxFilter, writeOnnx } from "../support/onnx.js";
import { scratchFolder, wf } from "../support/wf.js";

const cwd = scratchFolder();
const [known, unseen] = [tissue(1), tissue(2)];
const run = (line: string) => wf(line.split(" "), { cwd });

beforeAll(async () => {
  const images = {
    known: known.raw,
    labels: known.labels,
    unseen: unseen.raw,
    sure: unseen.labels.map((label) => (label === 1 ? 255 : 0)),
  };
  for (const [name, data] of Object.entries(images))
    await saved(join(cwd, `${name}.ome.zarr`), data, known.size, known);
  await convert(join(cwd, "unseen.ome.zarr"), join(cwd, "copy.nii.gz"));
});

it("trains a model that wf cells and wf segment apply, to any format", async () => {
  const trained = await run("train --image known.ome.zarr --labels labels.ome.zarr --dense -c 1 -o models/cfos");
  expect(trained.stdout, trained.stderr).toMatch(/^Trained on [\d,]+ voxels of objects.*\nF1 on the training images/);
  const found = await run("cells unseen.ome.zarr copy.nii.gz --model models/cfos --save-probability -c 1 -o found");
  expect(found.stdout, found.stderr).toMatch(/^48 cells: found.unseen_cells\.csv\n48 cells: found.copy_cells\.csv$/);
  expect(readdirSync(join(cwd, "found")).sort().join(" ")).toBe(
    "copy_cells.csv copy_probability.ome.zarr unseen_cells.csv unseen_probability.ome.zarr",
  );
  const [table, copy] = ["unseen", "copy"].map((name) => join(cwd, "found", `${name}_cells.csv`));
  expect(readFileSync(copy, "utf8")).toBe(readFileSync(table, "utf8"));
  expect(f1Of(readCells(table), unseen.centres, 3)).toBe(1);
  const segmented = await run(
    "segment unseen.ome.zarr --seg-method classifier --model models/cfos --min-area 5 --correction-method none -c 1 -o mask",
  );
  expect(segmented.stdout, segmented.stderr).toMatch(/^48 objects above 0\.5/);
});

it("takes a probability image, then filters and pairs the tables", async () => {
  const found = await run(
    "cells unseen.ome.zarr --probability sure.ome.zarr --nickname fos --voxel-size 1 1 2 -c 1 -o ecc",
  );
  expect(found.exitCode, found.stderr).toBe(0);
  expect(readFileSync(join(cwd, "ecc/fos_cells.csv"), "utf8")).toMatch(
    /^X,Y,Z,deltaI,BG,vol,deltaI_total\n(\d+\.\d\d[,\n]){336}$/,
  );
  const cells = readCells(join(cwd, "ecc/fos_cells.csv"));
  const halved = unseen.centres.map((centre) => centre.map((position) => position / 2));
  expect(f1Of(cells, halved, 1)).toBe(1);
  const bright = cells.deltaI.filter((value) => value > 400).length;
  expect((await run("filter-cells ecc/fos_cells.csv --intensity-above 400 -o ecc")).stdout).toMatch(
    `${bright} of 48 cells`,
  );
  const paired = await run(
    "pair-cells ecc/fos_cells.csv ecc/fos_cells_filtered.csv --max-distance 2 --shift -1 0 0 -o both.csv",
  );
  expect(paired.stdout, paired.stderr).toBe(`${bright} double positives among 48 and ${bright} cells: both.csv`);
});

it.each([
  ["cells unseen.ome.zarr -o refused", /either --model.*or --probability/],
  ["cells unseen.ome.zarr --probability sure.ome.zarr --nickname ../up -o refused", /cannot start a file's name/],
  ["train --image known.ome.zarr unseen.ome.zarr --labels labels.ome.zarr -o refused", /2 image\(s\) but 1 label/],
  ["segment unseen.ome.zarr --seg-method classifier --model net.onnx -o refused", /its method is onnx, not classifier/],
])("refuses %s", async (line, message) => {
  writeOnnx(join(cwd, "net.onnx"), [1, 1, 8, 8], ...boxFilter(2, 0, 1));
  expect(await run(line)).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(message) });
  expect(existsSync(join(cwd, "refused"))).toBe(false);
});
