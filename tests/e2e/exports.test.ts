import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { applyAffine, invertAffine } from "../../imaging/core/geometry/affine.js";
import { wholeBox } from "../../imaging/core/geometry/box.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { openVolume } from "../../imaging/io/open.js";
import { phantom, study } from "../support/phantom.js";
import { reorient, writeScan } from "../support/stores.js";
import { fileEnding, readTsv } from "../support/tables.js";

const SETTINGS = "correction_method: gaussian\nstain_defaults: { abeta: { seg_method: th1000 } }\n";
const FLAGS = "--patch-size 12 10 8 --n-patches-per-label 3 --zarr-store-ext ozx --zarr-store-chunks 1 16 32 64";

/** Each voxel's value, and its place in the world. */
function voxelsOf({ size: [nx, ny], affine, data }) {
  return Array.from(data, (value, at) => ({
    value,
    place: applyAffine(affine, [at % nx, Math.floor(at / nx) % ny, Math.floor(at / nx / ny)]),
  }));
}

const inverses = new Map();

/** 0 beyond the image. */
function valueAt({ size, affine, data }, place) {
  if (!inverses.has(affine)) inverses.set(affine, invertAffine(affine));
  const [x, y, z] = applyAffine(inverses.get(affine), place).map(Math.round);
  return [x, y, z].every((index, axis) => index >= 0 && index < size[axis]) ? data[x + size[0] * (y + size[1] * z)] : 0;
}

async function imageOf(source, channel = 0) {
  const volume = await openVolume(source);
  const data = await volume.read({ box: wholeBox(volume.levels[0]), channel });
  await volume.close();
  return { ...volume.levels[0], data, channels: volume.channels };
}

describe("patches and crops of a big-endian scan in LPI", () => {
  let project: Awaited<ReturnType<typeof study>>;
  let scan: Awaited<ReturnType<typeof imageOf>>;
  let parcellation: Awaited<ReturnType<typeof readNifti>>;
  const output = (ending) => fileEnding(project.out, ending);
  const patchesOf = (ending) =>
    Promise.all(readdirSync(output(ending)).map((name) => readNifti(join(output(ending), name))));
  const run = async (...flags) => {
    const { exitCode, stderr } = await project.run(...FLAGS.split(" "), ...flags);
    expect(exitCode, stderr).toBe(0);
  };

  beforeAll(async () => {
    project = await study(SETTINGS);
    const store = reorient(phantom(1, { "left cortex": 12, "left hippocampus": 4 }).store, "LPI");
    const swapped = store.channels.map((data) => Uint16Array.from(data, (value) => (value << 8) | (value >> 8)));
    writeScan(project.dataset, "sub-a_sample-brain", { ...store, channels: swapped }, { OrientationStringXYZ: "LPI" });
    const header = fileEnding(project.dataset, ".zarray");
    writeFileSync(header, readFileSync(header, "utf8").replace("<u2", ">u2"));
    const { affine } = await imageOf({ path: fileEnding(project.dataset, ".ome.zarr"), orientation: "LPI" });
    scan = { size: store.size, affine, data: store.channels[1] };
    const labels = join(project.folder, "atlas/labels.tsv");
    const rows = readTsv(labels).map(
      ({ index, name }) => `${index}\t${name}\tr${index}\t${name.endsWith("cortex") ? 50 : ""}`,
    );
    writeFileSync(labels, ["index\tname\tabbreviation\tparent", ...rows, "50\tCortex\tCTX\t"].join("\n"));
    const regions = ["--patch-labels", "Left Hippocampus", "r11", "15", "--crop-labels", "CTX", "3"];
    await run(
      ...regions,
      "--no-patch-uint8",
      "--target",
      "all_spim_patches",
      "all_imaris_crops",
      "all_corrected",
      "describe_dataset",
    );
    parcellation = await readNifti(output("from-toy_level-1_dseg.nii.gz"));
  });

  it("are centred in the regions that were named, each in its own way", async () => {
    const places = readTsv(output("patches.tsv"));
    expect(places.map(({ filename }) => filename).sort()).toEqual(readdirSync(output("raw_SPIM.patches")));
    expect(places.map(({ index }) => index)).toEqual([3, 3, 3, 11, 11, 11, 15, 15, 15]);
    for (const { filename, index } of places) {
      const { size, affine } = await readNifti(join(output("raw_SPIM.patches"), filename));
      expect([size, valueAt(parcellation, applyAffine(affine, [6, 5, 4]))]).toEqual([[12, 10, 8], index]);
    }
  });

  it("hold the very voxels of the scan, the corrected image and the mask, at their places in the world", async () => {
    const wholes = {
      "raw_SPIM.patches": scan,
      "correctedgaussian_SPIM.patches": await imageOf({ path: output("correctedgaussian_SPIM.ome.zarr") }),
      "th1000_mask.patches": await imageOf({ path: output("th1000_mask.ozx") }),
    };
    expect(wholes["th1000_mask.patches"].chunk.slice(1)).toEqual([32, 16]);
    for (const [ending, whole] of Object.entries(wholes)) {
      const voxels = (await patchesOf(ending)).flatMap(voxelsOf);
      expect(voxels.filter(({ value, place }) => value !== valueAt(whole, place)).length, ending).toBe(0);
      expect(Math.max(...voxels.map(({ value }) => value))).toBeGreaterThanOrEqual(100);
    }
    const [first] = readdirSync(output("raw_SPIM.patches"));
    expect(readFileSync(join(output("raw_SPIM.patches"), first)).readInt32LE(0)).toBe(348);
  });

  it("crop a region with its subregions, whole, in place and with every channel", async () => {
    const folder = output("crop_SPIM.imaris");
    expect(readdirSync(folder)).toEqual(["sub-a_seg-all_label-CTX_SPIM.ims", "sub-a_seg-all_label-r3_SPIM.ims"]);
    for (const [name, labels] of [
      ["CTX", [11, 12]],
      ["r3", [3]],
    ]) {
      const crop = await imageOf({ path: join(folder, `sub-a_seg-all_label-${name}_SPIM.ims`) }, 1);
      expect(crop.channels).toEqual(["AutoF", "Abeta", "Iba1"]);
      expect(voxelsOf(crop).filter(({ value, place }) => value !== valueAt(scan, place)).length).toBe(0);
      const inRegion = (image) => voxelsOf(image).filter(({ place }) => labels.includes(valueAt(parcellation, place)));
      expect(inRegion(crop).length).toBe(inRegion(scan).length);
      expect(crop.data.length).toBeLessThan(scan.data.length);
    }
  });

  it("stay where they were when other regions are dropped, and share one 8-bit scale", async () => {
    const before = readTsv(output("patches.tsv")).filter(({ index }) => index === 11);
    await run("--patch-labels", "11", "--target", "all_spim_patches");
    expect(readTsv(output("patches.tsv"))).toEqual(before);
    const [low, high] = JSON.parse(readFileSync(output("raw_SPIM.json"), "utf8")).IntensityWindow;
    const scaled = (value) => Math.max(0, Math.min(255, (255 * (value - low)) / (high - low)));
    const patches = await patchesOf("raw_SPIM.patches");
    const errors = patches.flatMap(voxelsOf).map(({ value, place }) => Math.abs(value - scaled(valueAt(scan, place))));
    expect([patches.length, patches[0].data.constructor, high > 1000]).toEqual([3, Uint8Array, true]);
    expect(Math.max(...errors)).toBeLessThan(0.501);
  });

  it("refuse a region that the atlas lacks, before anything runs", async () => {
    expect(await project.run("--crop-labels", "spleen", "--target", "all_imaris_crops")).toMatchObject({
      exitCode: 2,
      stderr: expect.stringMatching(/--crop-labels: no region has the name, abbreviation or id "spleen"/),
    });
  });

  it("lie in a BIDS derivative that names its maker and its source", () => {
    expect(JSON.parse(readFileSync(output("dataset_description.json"), "utf8"))).toMatchObject({
      DatasetType: "derivative",
      GeneratedBy: [{ Name: "spimflow", Version: expect.stringMatching(/^\d+\.\d+/) }],
      DatasetLinks: { raw: "../dataset" },
    });
  });
});
