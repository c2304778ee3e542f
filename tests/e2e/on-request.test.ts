import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { parse } from "yaml";
import { applyAffine, invertAffine } from "../../imaging/core/geometry/affine.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { readAll, withVolume } from "../support/images.js";
import { phantom, study } from "../support/phantom.js";
import { reorient, writeScan } from "../support/stores.js";
import { fileEnding, type Row, readParquetRows } from "../support/tables.js";

const SETTINGS = "seg_method: th1000\nstain_defaults: { Abeta: { correction_method: gaussian } }\n";
const STEM = "sub-01/micr/sub-01_sample-brain_stain-Abeta";
const { store } = phantom(21, { "left cortex": 6, "right hippocampus": 3 });

async function studyWith(settings) {
  const project = await study(settings);
  const scan = reorient({ ...store, channels: store.channels.slice(0, 2), names: store.names.slice(0, 2) }, "PLS");
  writeScan(project.dataset, "sub-01_sample-brain", scan, { OrientationStringXYZ: "PLS" });
  return project;
}

function read(path) {
  return withVolume(path, async (volume) => ({ ...volume.levels[0], data: (await readAll(volume))[0] }));
}

function valueAt({ size, affine, data }, point) {
  const [x, y, z] = applyAffine(invertAffine(affine), point).map(Math.round);
  return data[x + size[0] * (y + size[1] * z)];
}

describe("the images made on request", () => {
  const NIFTI = `${STEM}_space-toy_res-62p5um_SPIM.nii.gz`;
  let project: Awaited<ReturnType<typeof study>>;
  let objects: Row[];
  beforeAll(async () => {
    project = await studyWith(`${SETTINGS}resample_resolution: 62.5`);
    const table = "sub-01/tabular/sub-01_sample-brain_space-toy_desc-th1000_regionprops.parquet";
    const targets = ["all_corrected", "all_resampled", "all_fullres_parcellation", NIFTI, table];
    const { exitCode, stderr } = await project.run("--target", ...targets);
    expect(exitCode, stderr).toBe(0);
    objects = await readParquetRows(join(project.out, table));
    expect(objects).toHaveLength(9);
  });

  it("are not planned by default", async () => {
    const rules = (await project.plan()).jobs.map(({ rule }) => rule);
    expect(rules).toContain("segment");
    expect(rules.filter((name) => /corrected|resample|fullres|n4|mri/.test(name))).toEqual([]);
  });

  it("include the corrected stain, with just the objects' voxels above the threshold", async () => {
    const { data } = await read(join(project.out, `${STEM}_level-0_desc-correctedgaussian_SPIM.ome.zarr`));
    expect(data.filter((value) => value > 1000).length).toBe(objects.reduce((sum, row) => sum + row.nvoxels, 0));
  });

  it("include the stain in the template, bright where the table puts each object, in both formats", async () => {
    const image = await read(join(project.out, `${STEM}_space-toy_res-62p5um_SPIM.ome.zarr`));
    expect(image.affine[0]).toBeCloseTo(0.0625, 9);
    for (const row of objects)
      expect(valueAt(image, [row.template_x, row.template_y, row.template_z])).toBeGreaterThan(1800);
    expect((await readNifti(join(project.out, NIFTI))).data.every((value, at) => value === image.data[at])).toBe(true);
  });

  it("include the atlas on the scan, with each object in its table's region", async () => {
    const image = await read(fileEnding(project.out, "seg-all_from-toy_level-0_dseg.ome.zarr"));
    expect(objects.map((row) => valueAt(image, [row.pos_x, row.pos_y, row.pos_z]))).toEqual(
      objects.map((row) => row.index),
    );
  });

  it.each([
    [["--target", "all_corrected", "-C", "stain_defaults.Abeta.correction_method=none"], /No stain is corrected/],
    [["--target", `${STEM}_level-0_desc-correctedn4_SPIM.ome.zarr`], /method "n4" was asked for.*"gaussian"/],
    [["--target", `${STEM}_space-toy_res-0um_SPIM.nii.gz`], /must be above 0/],
    [["-C", "resample_resolution=0.025"], /resample_resolution.*voxel size in µm/],
  ])("are refused for %j", async (args, message) => {
    await expect(project.plan(...args)).rejects.toThrow(message);
  });
});

describe("the tune_n4 level", () => {
  it("reports on a stain without registering, and its recommendation works as a config", async () => {
    const project = await studyWith(`${SETTINGS}registration_level: 1`);
    const { exitCode, stderr } = await project.run("tune_n4");
    expect(exitCode, stderr).toBe(0);
    expect(existsSync(join(project.out, "sub-01", "xfm"))).toBe(false);
    const report = join(project.out, "sub-01/qc/sub-01_sample-brain_stain-Abeta_n4tunereport");
    const { recommended, trials } = JSON.parse(readFileSync(`${report}.json`, "utf8"));
    expect(trials).toContainEqual(expect.objectContaining(recommended));
    expect(stderr).toContain(`correction_n4_spline_spacing: ${recommended.splineSpacingMm}\n`);

    const path = join(project.out, "qc", "desc-n4tune_config.yaml");
    const page = readFileSync(`${report}.html`, "utf8");
    expect(page).toContain(`<pre>${readFileSync(path, "utf8")}</pre>`);
    expect(page.match(/src="data:image\/png/g)).toHaveLength(1 + 2 * trials.length);
    expect(parse(readFileSync(path, "utf8")).stain_defaults.Abeta).toEqual({
      correction_method: "n4",
      correction_n4_spline_spacing: recommended.splineSpacingMm,
      correction_n4_iters: recommended.iterations,
    });
    const { jobs } = await project.plan("--configfile", path);
    expect(jobs.find(({ rule }) => rule === "bias_field").outputs.join()).toContain("prequantN4");
  });

  it("takes every stain when none is listed", async () => {
    const { jobs } = await (await studyWith("")).plan("tune_n4");
    const compared = jobs.filter(({ rule }) => rule === "compare_n4_settings");
    expect(compared.map(({ wildcards }) => wildcards.stain).sort()).toEqual(["Abeta", "AutoF"]);
  });
});
