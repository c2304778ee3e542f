import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv2020 } from "ajv/dist/2020.js";
import { expect, test, vi } from "vitest";
import { spacingOf } from "../../imaging/core/geometry/grid.js";
import { orientationOf } from "../../imaging/core/geometry/orientation.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { convert, digestOf, expectClose, plant, readAll, sha256, withVolume } from "../support/images.js";
import { dataPath, describeWith, publicData } from "../support/needs.js";
import { scratchFolder, wf } from "../support/wf.js";

const json = (path: string) => JSON.parse(readFileSync(path, "utf8"));
const fold = (stacks, step) => stacks.reduce((result, stack) => stack.reduce(step, result), 0);
const sum = (stacks) => fold(stacks, (a, b) => a + b);
const max = (stacks) => fold(stacks, (a, b) => Math.max(a, b || 0));

describeWith([publicData], "public files in every format", () => {
  test("every Zarr array has its stated shape and sum, read through its image if it has one", async () => {
    const warnings = vi.spyOn(console, "error").mockImplementation(() => undefined);
    const arrays = Object.entries(json(dataPath("formats-zarr/expected.json"))).filter(
      ([name]) => !name.includes("invalid"),
    );
    for (const [name, { shape, sum: expected }] of arrays) {
      const [, image = name, level = 0] = /^(.*)\/(\d)$/.exec(name) ?? [];
      await withVolume(dataPath("formats-zarr", image + (name.startsWith("rome") ? ".zip" : "")), async (volume) => {
        const stacks = await readAll(volume, Number(level));
        expect(volume.levels[level].size.slice(0, 2), name).toEqual(shape.slice(-2).reverse());
        expect(stacks.length * stacks[0].length, name).toBe(shape.reduce((a, b) => a * b));
        expect(sum(stacks), name).toBeCloseTo(expected, 3);
      });
    }
    expect(warnings.mock.calls.length).toBe(arrays.filter(([, array]) => array.sum === 0).length);
    expect(arrays.length).toBe(40);
  });

  test.each([
    [1, '"multiscales" attribute is missing or empty'],
    [2, '"multiscales" attribute is missing or empty'],
    [3, 'the array "0" of level 0 is missing'],
    [4, "the metadata names 3 axes, but this array has 2 dimensions"],
  ])("invalid OME-Zarr example %i is refused with the reason", async (number, reason) => {
    await expect(digestOf(dataPath(`formats-zarr/ome-zarr-examples/invalid/image-0${number}.zarr`))).rejects.toThrow(
      reason,
    );
  });

  test("every level, time and channel of the Imaris files has its stated digest", async () => {
    for (const [file, stacks] of Object.entries(json(dataPath("imaris/expected.json")))) {
      await withVolume(dataPath("imaris", file), async (volume) => {
        expect(volume.levels.length * volume.timepoints * volume.channels.length).toBe(Object.keys(stacks).length);
        for (const [name, expected] of Object.entries(stacks)) {
          const [level, time, channel] = name.match(/\d+/g).map(Number);
          const { size } = volume.levels[level];
          const voxels = await volume.read({ box: { start: [0, 0, 0], size }, level, time, channel });
          expect([size.toReversed(), sha256([voxels])], `${file} ${name}`).toEqual([expected.shape, expected.sha256]);
        }
      });
    }
    expectClose(
      await withVolume(dataPath("imaris/PtK2Cell.ims"), ({ levels }) => spacingOf(levels[0])),
      [67e-6, 67e-6, 2e-4],
      5,
    );
  });

  test.each([
    ["anatomical.nii", 30393],
    ["functional.nii", 5571.62],
    ["example4d.nii.gz", 1162],
    ["example_nifti2.nii.gz", 757],
    ["standard.nii.gz", 255],
    ["reoriented_anat_moved.nii", 21199.94],
    ["resampled_anat_moved.nii", 13360.96],
  ])("%s has its maximum of %d", async (name, brightest) => {
    expect(max(await withVolume(dataPath("formats-tiff-nifti/nifti", name), readAll))).toBeCloseTo(brightest, 2);
  });

  // The sums are tifffile's.
  test.each([
    ["ome-tiff/master/multifile-Z1.ome.tiff", "uint8", [18, 24, 5], 314_466],
    ["ome-tiff/master/multifile-Z4.ome.tiff", "uint8", [18, 24, 5], 314_466],
    ["ome-tiff/companion/multifile.companion.ome", "uint8", [18, 24, 5], 314_466],
    ["ome-tiff/companion/multifile-Z2.ome.tiff", "uint8", [18, 24, 5], 314_466],
    ["ome-tiff/single-channel.ome.tif", "int8", [439, 167, 1], 3_490_189],
    ["ome-tiff/multi-channel-z-series.ome.tif", "int8", [439, 167, 5], 51_894_749],
    ["mesospim/c5image.tif", "float32", [94, 86, 124], 420_787_391],
  ])("%s is %s of %j", async (name, ...expected) => {
    await withVolume(dataPath("formats-tiff-nifti", name), async (volume) => {
      expect([volume.dataType, volume.levels[0].size, sum(await readAll(volume))]).toEqual(expected);
    });
  });

  test("SPIMquant's brain has its stains and means, and its empty levels are reported", async () => {
    const path = dataPath("spimquant/bids_ds/sub-AS36F2/micr/sub-AS36F2_sample-brain_acq-downsampled_SPIM.ome.zarr");
    await withVolume(path, async (volume) => {
      expect([volume.channels, orientationOf(volume.levels[0].affine)]).toEqual([["Abeta", "CD31", "YoPro"], "LAI"]);
      expectClose(
        (await readAll(volume, 2)).map((stack) => sum([stack]) / stack.length),
        [308.116, 538.236, 4004.849],
        2,
      );
      await expect(readAll(volume)).rejects.toThrow("level 0 has no chunks at all");
    });
    expect((await wf(["info", path])).stderr).toMatch(/level 0 has no chunks.*level 1 has no chunks/s);
    for (const name of ["example_vessels_mask.nii.gz", "example_skeleton.nii.gz"]) {
      const { size, affine, data } = await readNifti(dataPath("spimquant", name));
      expect([size, orientationOf(affine), data.includes(100)]).toEqual([[300, 300, 300], "RPI", true]);
    }
  });

  test("the Allen atlas keeps its largest id in NRRD, NIfTI and its table", async () => {
    const [nrrd] = await withVolume(dataPath("allen-ccfv3/original/annotation_50.nrrd"), readAll);
    const { data } = await readNifti(dataPath("allen-ccfv3/annotation_50um_RAS.nii.gz"));
    expect([sum([nrrd]), max([nrrd])]).toEqual([sum([data]), 614_454_277]);
    expect(readLabelTable(dataPath("allen-ccfv3/labels.tsv")).filter(({ index }) => index === 614_454_277).length).toBe(
      1,
    );
    expect(readLabelTable(dataPath("formats-tiff-nifti/itksnap/MRIcrop-seg.label"))[4]).toEqual({
      index: 4,
      name: "hippo-R",
      color: "#ffff00",
    });
  });

  test.each(["0.4", "0.5"])("our OME-Zarr %s passes the strict schema", async (zarrVersion) => {
    const [folder, schemas] = [scratchFolder(), dataPath("ngff-schemas", zarrVersion, "schemas")];
    const ajv = new Ajv2020({
      strict: false,
      schemas: readdirSync(schemas)
        .filter((name) => /image|_version/.test(name))
        .map((name) => json(join(schemas, name))),
    });
    const validate = ajv.getSchema(`https://ngff.openmicroscopy.org/${zarrVersion}/schemas/strict_image.schema`);
    const { path } = await plant(join(folder, "a.zarr"), { size: [300, 4, 4], channels: ["a", "b"], timepoints: 2 });
    const written = await convert(path, join(folder, "b.zarr"), { zarrVersion });
    validate(zarrVersion === "0.4" ? json(join(written, ".zattrs")) : json(join(written, "zarr.json")).attributes);
    expect(validate.errors).toBeNull();
    expect(validate({})).toBe(false);
  });
});
