import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { applyAffine, composeAffines, scaleAndShift } from "../../imaging/core/geometry/affine.js";
import { storeAs } from "../../imaging/filters/crop.js";
import { maskAbove } from "../../imaging/filters/masks.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { mapPoint, readField } from "../../imaging/registration/field.js";
import { withoutShading } from "../../imaging/registration/mri/combine.js";
import { rotationAbout } from "../../imaging/registration/rotations.js";
import { drawTemplate } from "../../workflow/demo/anatomy.js";
import { drawHead, headToTemplate, t2Of } from "../support/head.js";
import { phantom, study } from "../support/phantom.js";
import { writeScan } from "../support/stores.js";
import { fileEnding } from "../support/tables.js";
import { draw, meanDice } from "../support/warped-atlas.js";

const SHRINKAGE = 0.7;
const SETTINGS = "  head: { anat: t2.nii.gz }\nregister_to_mri: true\ntemplate_mri: head\nregistration_level: 1\n";
const { store, grid, planted } = phantom(5, { "left cortex": 8, "right striatum": 3, "left cerebellum": 3 });
const cleared = {
  ...store,
  channels: [store.channels[0]],
  names: ["AutoF"],
  spacing: store.spacing.map((um) => SHRINKAGE * um),
};
const atlas = drawTemplate(0.16);
const head = drawHead(1);

async function studyWith(scans, mris) {
  const project = await study(SETTINGS);
  await writeNifti(
    join(project.folder, "t2.nii.gz"),
    draw(atlas.labels, (_, at) => t2Of(atlas.labels.data[at])),
  );
  for (const name of scans) writeScan(project.dataset, name, cleared, { OrientationStringXYZ: "RAS" });
  for (const [key, image] of Object.entries(mris)) {
    const path = join(project.dataset, key);
    mkdirSync(dirname(path), { recursive: true });
    if (typeof image === "string") writeFileSync(path, image);
    else await writeNifti(path, image);
  }
  return project;
}

function correlation(a, b, inside) {
  const [xs, ys] = [a, b].map((values) => {
    const kept = [...values.filter((_, at) => inside[at])];
    const mean = kept.reduce((sum, value) => sum + value) / kept.length;
    return kept.map((value) => value - mean);
  });
  const dot = (p, q) => p.reduce((sum, value, at) => sum + value * q[at], 0);
  return dot(xs, ys) / Math.sqrt(dot(xs, xs) * dot(ys, ys));
}

describe("a head's two MRIs and its shrunken brain", () => {
  let out: string;
  let messages: string;
  const file = (ending) => fileEnding(out, ending);
  beforeAll(async () => {
    const moved = composeAffines(scaleAndShift([1, 1, 1], [0.35, -0.3, 0.2]), rotationAbout(1, 0.1));
    const project = await studyWith(["sub-01_sample-brain"], {
      "sub-01/anat/sub-01_run-1_T2w.nii.gz": head.image,
      "sub-01/anat/sub-01_run-2_T2w.nii": storeAs(drawHead(2, moved).image, "LIA"),
    });
    const { exitCode, stderr } = await project.run("participant");
    expect(exitCode, stderr).toBe(0);
    [out, messages] = [project.out, stderr];
  });

  it("are added up after alignment", async () => {
    const [sum, first] = [await readNifti(file("brain_desc-preproc_T2w.nii.gz")), withoutShading(head.image)];
    const second = sum.data.map((value, at) => value - first.data[at]);
    expect(correlation(second, first.data, first.data)).toBeGreaterThan(0.93);
  });

  it("give a brain mask without skull or muscle", async () => {
    const mask = await readNifti(file("brain_desc-brain_mask.nii.gz"));
    expect(meanDice(mask, maskAbove(head.labels, 0))).toBeGreaterThan(0.95);
  });

  it("are registered to within a voxel of the MRI, and show the shrinkage", async () => {
    const [toMri, toTemplate] = await Promise.all(
      ["from-T2w_to-SPIM_xfm.nii.gz", "from-toy_to-subject_xfm.nii.gz"].map((ending) => readField(file(ending))),
    );
    const toScan = scaleAndShift(
      [SHRINKAGE, SHRINKAGE, SHRINKAGE],
      [3, 7, 11].map((at) => -SHRINKAGE * grid.affine[at]),
    );
    const misses = planted[0].map(({ position }) => {
      const point = applyAffine(toScan, position);
      const [viaMri, direct] = [headToTemplate(mapPoint(toMri, point)), mapPoint(toTemplate, point)];
      return Math.hypot(...viaMri.map((mm, axis) => mm - direct[axis]));
    });
    expect(misses.reduce((a, b) => a + b) / misses.length).toBeLessThan(0.125);
    const quality = JSON.parse(readFileSync(file("from-T2w_to-SPIM_regqc.json"), "utf8"));
    expect(quality).toMatchObject({ poor: false, size: expect.closeTo(SHRINKAGE / 1.03, 1) });
    expect(readFileSync(file("from-T2w_to-SPIM_regqc.html"), "utf8")).toContain("The brain in the MRI");
    expect(messages).not.toMatch(/Warning.*MRI/);
  });

  it("reach the template by way of the scan", async () => {
    const warped = await readNifti(file("space-toy_via-SPIM_desc-preproc_T2w.nii.gz"));
    const truth = Float32Array.from(atlas.labels.data, t2Of);
    expect(correlation(warped.data, truth, atlas.labels.data)).toBeGreaterThan(0.5);
  });
});

describe("finding MRIs", () => {
  it("takes a scan's own session or else the last, and warns of a subject that has none", async () => {
    const project = await studyWith(
      ["sub-01_ses-1_sample-brain", "sub-01_ses-ex_sample-brain", "sub-02_sample-brain"],
      Object.fromEntries(["1", "9", "10"].map((n) => [`sub-01/ses-${n}/anat/sub-01_ses-${n}_T2w.nii`, head.image])),
    );
    const { jobs, warnings } = await project.plan("participant");
    const combined = jobs.filter(({ rule }) => rule === "combine_mris");
    expect(Object.fromEntries(combined.map(({ wildcards, inputs }) => [wildcards.folder, inputs]))).toEqual({
      "sub-01/ses-1": [expect.stringContaining("ses-1_T2w")],
      "sub-01/ses-ex": [expect.stringContaining("ses-10_T2w")],
    });
    expect(warnings).toMatch(/sub-01_ses-ex_sample-brain takes the last, sub-01\/ses-10/);
    expect(warnings).toMatch(/No MRI .* was found for sub-02/);
  });

  it("names a broken one before anything runs, but only with register_to_mri", async () => {
    const project = await studyWith(["sub-01_sample-brain"], { "sub-01/anat/sub-01_T2w.nii": "not an image" });
    await expect(project.plan()).rejects.toThrow(/sub-01_T2w\.nii/);
    const { jobs } = await project.plan("-C", "register_to_mri=false");
    expect(jobs.filter(({ rule }) => rule.includes("mri"))).toEqual([]);
    await expect(project.plan("-C", "template_mri=haed")).rejects.toThrow(/no template "haed". Did you mean "head"/);
  });
});
