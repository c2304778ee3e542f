import { rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { deflateSync } from "node:zlib";
import { expect, test } from "vitest";
import { openVolume } from "../../../imaging/io/open.js";
import { digestOf, plainTiff, readAll, sha256, withVolume, writePlanes } from "../../support/images.js";
import { scratchFolder } from "../../support/wf.js";

test.each([
  ["numbers of different lengths", (z) => `z${String(z + 1).padStart(2, "0")}.tif`],
  ["mixed extensions", (z) => `Plane ${z}.${["tif", "tiff", "TIF"][z % 3]}`],
  ["stage positions", (z) => `412_380_${20 * z + 900}.tif`],
  ["decimal positions", (z) => `ch1_z${2.5 * z}um.tif`],
  ["a time stamp before the number", (z) => `t${9 - (z >> 4)}_z${z}.tif`],
])("planes named with %s are stacked in numeric order", async (_, name) => {
  const folder = scratchFolder();
  const voxels = writePlanes(folder, [3, 2, 117], name);
  writeFileSync(join(folder, `._${name(0)}`), "left by macOS");
  writeFileSync(join(folder, "notes.txt"), "not a plane");
  expect(await digestOf(folder)).toBe(sha256([voxels]));
});

test("two channels in one folder are refused, and a pattern picks one", async () => {
  const folder = scratchFolder();
  const [, second] = [0, 1].map((channel) => writePlanes(folder, [3, 2, 4], (z) => `C${channel}_Z${z}.tif`, channel));
  await expect(digestOf(folder)).rejects.toThrow('"C0_Z0.tif" and "C1_Z0.tif" do not look like planes of one stack');
  for (const pattern of ["C1_*.tif", "C[!0]_Z?.*"])
    expect(await digestOf(join(folder, pattern))).toBe(sha256([second]));
  await expect(digestOf(join(folder, "C2*"))).rejects.toThrow("there are no TIFF or PNG planes here");
});

test.each([
  [
    "a gap",
    (at) => [3, 7, 8].map((z) => rmSync(at(z))),
    "planes are missing: 3, between z2.tif and z4.tif; 7 to 8, between",
  ],
  [
    "an odd size",
    (at) => writeFileSync(at(0), plainTiff(2, 2, [1, 2, 3, 4])),
    "z0.tif: this holds a plane of 2 × 2 uint16, but",
  ],
  ["a cut-off plane", (at) => truncateSync(at(9), 205), "z9.tif: the file is cut short"],
  ["an empty file", (at) => truncateSync(at(9), 0), "z9.tif: this is not a TIFF file"],
  ["a stray picture", (at) => writeFileSync(at("_overview"), ""), '"z0.tif" and "z_overview.tif" do not look like'],
])("%s is named as soon as the folder is opened", async (_, spoil, message) => {
  const path = scratchFolder();
  writePlanes(path, [3, 2, 12]);
  spoil((z) => join(path, `z${z}.tif`));
  await expect(openVolume({ path })).rejects.toThrow(message);
});

test("big-endian differences are summed as numbers, not as bytes", async () => {
  const path = join(scratchFolder(), "a.tif");
  const strip = deflateSync(Buffer.from(Uint16Array.of(123, 3000).buffer).swap16());
  const header = plainTiff(2, 1, [], { bigEndian: true, tags: { 259: 8, 279: strip.length, 317: 2 } });
  writeFileSync(path, Buffer.concat([header, strip]));
  expect(await withVolume(path, readAll)).toEqual([Uint16Array.of(123, 3123)]);
});

test("a compression that we lack is named, with the ones to use instead", async () => {
  const path = join(scratchFolder(), "a.tif");
  writeFileSync(path, plainTiff(2, 1, [1, 2], { tags: { 259: 7 } }));
  await expect(digestOf(path)).rejects.toThrow(
    "a.tif: TIFF compression JPEG is not supported. Save it plain, or with LZW",
  );
});
