import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, describe, expect, it } from "vitest";
import { openVolume } from "../../../imaging/io/open.js";
import {
  endingOf,
  FORMATS,
  formatNamed,
  formatOfFolder,
  IMAGE_ENDINGS,
  isMarker,
  PLANES,
  withoutEnding,
  writerFor,
} from "../../../imaging/io/registry.js";

const scratch = mkdtempSync(join(tmpdir(), "registry-"));
afterAll(() => rmSync(scratch, { recursive: true }));

function folderWith(name: string, files: readonly string[]): string {
  const folder = join(mkdtempSync(join(scratch, "case-")), name);
  mkdirSync(folder);
  for (const file of files) writeFileSync(join(folder, file), "");
  return folder;
}

describe("the registry of formats", () => {
  it("gives every name and every ending to one format", () => {
    const names = FORMATS.map(({ name }) => name);
    expect([...new Set(names)]).toEqual(names);
    expect([...new Set(IMAGE_ENDINGS)]).toEqual(IMAGE_ENDINGS);
    expect(IMAGE_ENDINGS.filter((ending) => !/^(\.[a-z\d]+)+$/.test(ending))).toEqual([]);
  });

  it.each([
    ["a.OME.TIF", ".ome.tif", "TIFF"],
    ["a.ome.zarr.zip", ".ome.zarr.zip", "Zarr"],
    ["a.nii.gz", ".nii.gz", "NIfTI"],
    ["a.tif.ome.zarr/", ".ome.zarr", "Zarr"],
    ["a.gz", undefined, undefined],
  ])("takes the longest ending of %s", (path, ending, name) => {
    expect([endingOf(path), formatNamed(path)?.name]).toEqual([ending, name]);
  });

  it("cuts the whole ending from a name, and nothing from another", () => {
    expect(["a.b.OME.tiff", "a.txt"].map(withoutEnding)).toEqual(["a.b", "a.txt"]);
  });

  it.each([
    ["by a marker, although it holds planes too", "scan", ["z0.tif", ".zattrs"], "Zarr"],
    ["by a marker, although its name is another format's", "scan.ims", ["zarr.json"], "Zarr"],
    ["by what a sniff finds inside", "scan", ["z0.tif", "data.zarr"], "Zarr"],
    ["by its ending, if that format can be a folder", "scan.ome.zarr", ["z0.tif"], "Zarr"],
    ["as planes, if its ending is that of a single file", "scan.nii", ["z0.tif"], "planes"],
    ["as planes, if nothing else fits", "scan", [], "planes"],
  ])("recognises a folder %s", (_, name, files, format) => {
    expect(formatOfFolder(folderWith(name, files)).name).toBe(format);
  });

  it("asks planes last, since they take any folder", () => {
    expect(FORMATS.at(-1)).toBe(PLANES);
  });

  it("takes a folder for one image only by a marker, as such a folder may be replaced", () => {
    expect([".zgroup", "zarr.json", "data.zarr", "z0.tif"].map(isMarker)).toEqual([true, true, false, false]);
  });

  it("names every ending to someone who gives an unknown file", async () => {
    const path = join(folderWith("scans", ["scan.xyz"]), "scan.xyz");
    await expect(openVolume({ path })).rejects.toThrow(
      `${path}: this kind of file is not supported. Give a folder of TIFF or PNG planes, or one of: ${IMAGE_ENDINGS.join(" ")}`,
    );
  });

  it.each(["a.xyz", "a.nrrd", "a.zip", "a.companion.ome"])("refuses to write %s, and names what it writes", (path) => {
    expect(() => writerFor(path)).toThrow(
      /the name must end in the format to write: \.ome\.zarr, .*\.nii\.gz.* or \.\w+\.$/,
    );
  });
});
