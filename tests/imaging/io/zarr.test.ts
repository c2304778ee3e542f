import { cpSync, mkdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test, vi } from "vitest";
import { wholeBox } from "../../../imaging/core/geometry/box.js";
import { coarsenGrid } from "../../../imaging/core/geometry/grid.js";
import { ORIENTATIONS, orientationOf, orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { createOmeZarr, writeChunk } from "../../../imaging/io/formats/zarr/write.js";
import { isSlowByBlocks, openVolume } from "../../../imaging/io/open.js";
import { convert, digestOf, expectClose, pattern, plant, readAll, sha256, withVolume } from "../../support/images.js";
import { writeStore } from "../../support/stores.js";
import { scratchFolder } from "../../support/wf.js";

const size = [8, 6, 4];
const freshPath = () => join(scratchFolder(), "a.ome.zarr");
const store = (more = {}) => writeStore(freshPath(), { size, chunk: [4, 4, 4], channels: [pattern(size)], ...more });

function editJson(path: string, edit: (document) => void) {
  const document = JSON.parse(readFileSync(path, "utf8"));
  edit(document);
  writeFileSync(path, JSON.stringify(document));
}

function pyramid(orientation: string, version = "0.4") {
  const grid = { size, affine: orientedAffine(orientation, [0.001, 0.002, 0.004], [1, 2, 3]) };
  const factors = [
    [1, 1, 1],
    [2, 2, 1],
    [4, 4, 2],
  ];
  return createOmeZarr(freshPath(), {
    grid,
    dataType: "uint16",
    channels: ["Iba1", undefined],
    factors,
    chunk: size,
    version,
  });
}

test("every level comes back with the affine it was written with, in all 48 orientations", async () => {
  for (const [at, letters] of ORIENTATIONS.entries()) {
    const layout = await pyramid(letters, at % 2 ? "0.4" : "0.5");
    const volume = await openVolume({ path: layout.path });
    for (const [level, { affine }] of layout.levels.entries()) expectClose(volume.levels[level].affine, affine, 9);
    expect(volume.channels).toEqual(["Iba1", undefined]);
  }
});

test("levels without translations are taken as averaged, so that their edges align on flipped axes too", async () => {
  const { path } = await pyramid("LPI");
  editJson(join(path, ".zattrs"), ({ multiscales }) => {
    for (const dataset of multiscales[0].datasets) dataset.coordinateTransformations.pop();
  });
  const { levels } = await openVolume({ path });
  expectClose(levels[2].affine, [-0.004, 0, 0, -0.0015, 0, -0.008, 0, -0.003, 0, 0, -0.008, -0.002], 9);
});

test("a given voxel size and orientation apply to every level", async () => {
  const { path } = await pyramid("RAS");
  const { levels } = await openVolume({ path, voxelSize: [10, 10, 20], orientation: "ipl" });
  expectClose(levels[0].affine, orientedAffine("IPL", [0.01, 0.01, 0.02], [3, 2, 1]), 9);
  expectClose(levels[2].affine, coarsenGrid(levels[0], [4, 4, 2]).affine, 9);
});

test.each([
  [{ xyz_orientation: "RPI", orientation: "IAL" }, "RPI", true],
  [{ orientation: "IAL" }, "LAI", true],
  [{}, "RAS", false],
])("the attributes %j mean %s", async (attributes, letters, stated) => {
  const volume = await openVolume({ path: store({ attributes }) });
  expect([orientationOf(volume.levels[0].affine), volume.stated.orientation]).toEqual([letters, stated]);
});

test("µm and mm give the same geometry, and a scale of 1 without a unit states nothing", async () => {
  const paths = [store({ spacing: [2, 3, 4] }), store({ spacing: [0.002, 0.003, 0.004], unit: "millimeter" }), store()];
  const [inMicrometres, inMillimetres, unstated] = await Promise.all(paths.map((path) => openVolume({ path })));
  expectClose(inMicrometres.levels[0].affine, inMillimetres.levels[0].affine, 12);
  expect([inMillimetres.stated.voxelSize, unstated.stated.voxelSize]).toEqual([true, false]);
});

test("nested chunks are found even if the metadata does not mention them", async () => {
  const path = store({ chunk: size });
  mkdirSync(join(path, "0/0/0/0"), { recursive: true });
  renameSync(join(path, "0/0.0.0.0"), join(path, "0/0/0/0/0"));
  expect(await digestOf(path)).toBe(sha256([pattern(size)]));
});

test("a chunk that was left out reads as the fill value, but a link to nowhere is an error", async () => {
  const path = store();
  editJson(join(path, "0/.zarray"), (array) => Object.assign(array, { fill_value: 9 }));
  rmSync(join(path, "0/0.0.0.0"));
  const box = { start: [3, 0, 0], size: [2, 1, 1] };
  expect([...(await withVolume(path, (volume) => volume.read({ box })))]).toEqual([9, pattern(size)[4]]);
  symlinkSync("gone", join(path, "0/0.0.0.0"));
  await expect(digestOf(path)).rejects.toThrow("0.0.0.0: there is no such file");
});

test("a level without chunks is refused if another has some, and warned of if none has", async () => {
  const layout = await pyramid("RAS");
  const warning = vi.spyOn(console, "error").mockImplementation(() => undefined);
  await digestOf(layout.path);
  expect(warning.mock.calls).toEqual([[expect.stringContaining("no chunks of level 0 were found")]]);
  warning.mockRestore();
  writeChunk(layout, { level: 1, position: [0, 0, 0] }, pattern(layout.levels[1].chunk));
  await expect(digestOf(layout.path)).rejects.toThrow("level 0 has no chunks at all, although level 1 has");
});

test("a shard whose index has a wrong checksum is refused", async () => {
  const path = await convert(store(), freshPath(), { chunk: [4, 2, 2], shard: [8, 6, 4] });
  const shard = join(path, "0/c/0/0/0/0");
  const bytes = readFileSync(shard);
  bytes[bytes.length - 20] ^= 1;
  writeFileSync(shard, bytes);
  await expect(digestOf(path)).rejects.toThrow(`${shard}: the file is damaged (its checksum is wrong)`);
});

test("bioformats2raw's one series is found with its voxel size, and several must be chosen from", async () => {
  const root = scratchFolder();
  writeFileSync(join(root, ".zattrs"), '{"bioformats2raw.layout": 3}');
  cpSync(store(), join(root, "0"), { recursive: true });
  expect(await digestOf(root)).toBe(sha256([pattern(size)]));
  const pixels = '<Pixels PhysicalSizeX="2" PhysicalSizeY="3" PhysicalSizeZ="4"/>';
  writeFileSync(join(root, "METADATA.ome.xml"), `<OME><Image>${pixels}</Image></OME>`);
  expectClose((await openVolume({ path: root })).levels[0].affine, orientedAffine("RAS", [0.002, 0.003, 0.004]));
  cpSync(store(), join(root, "1"), { recursive: true });
  await expect(digestOf(root)).rejects.toThrow(`it holds several images. Name one, such as ${root}/0`);
});

test("metadata may not point outside the store", async () => {
  const path = store();
  editJson(join(path, ".zattrs"), ({ multiscales }) =>
    Object.assign(multiscales[0].datasets[0], { path: "../other/0" }),
  );
  await expect(digestOf(path)).rejects.toThrow("points outside the store");
});

test("a chunk is read into a view of a larger buffer without touching its neighbours, and reads may overlap", async () => {
  const { path, stacks } = await plant(freshPath(), { size, channels: ["a", "b"] });
  const memory = new Uint16Array(stacks[0].length + 2);
  await withVolume(path, async (volume) => {
    const into = memory.subarray(1, -1);
    const box = wholeBox({ size });
    const [first, second] = await Promise.all([volume.read({ box }, into), volume.read({ box, channel: 1 })]);
    expect(first).toBe(into);
    expect([[...memory], second]).toEqual([[0, ...stacks[0], 0], stacks[1]]);
    await expect(volume.read({ box, channel: 2 })).rejects.toThrow("there is no channel 2");
    expect(await readAll(volume)).toEqual(stacks);
  });
});

test("only large volumes in whole planes or huge chunks are slow to read by blocks", () => {
  const slow = (side, chunk) => isSlowByBlocks({ dataType: "uint16", levels: [{ size: [side, side, side], chunk }] });
  expect([slow(2000, [2000, 2000, 1]), slow(2000, [1000, 1000, 1000])]).toEqual([true, true]);
  expect([slow(2000, [128, 128, 128]), slow(200, [200, 200, 1])]).toEqual([false, false]);
});
