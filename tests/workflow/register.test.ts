import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { composeAffines, scaleAndShift } from "../../imaging/core/geometry/affine.js";
import { cropImage, storeAs } from "../../imaging/filters/crop.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { readField } from "../../imaging/registration/field.js";
import { warpImage } from "../../imaging/registration/warp.js";
import { draw, makeAtlas, makeSubject, meanDice, meanError } from "../support/warped-atlas.js";
import { scratchFolder, wf } from "../support/wf.js";

const cwd = scratchFolder();
const atlas = makeAtlas({ size: [40, 48, 34] });
const subject = makeSubject(atlas, 1);
const withLargeIds = (labels) => ({ ...labels, data: labels.data.map((id) => id && 614454277 + id) });
const register = (...args) => wf(["register", ...args], { cwd });
const readText = (...path) => readFileSync(join(cwd, ...path), "utf8");

beforeAll(async () => {
  const files = {
    "brain & <co>.nii": storeAs(subject.image, "RIA"),
    "brain.nii": subject.image,
    "template.nii": atlas.anat,
    "labels.nii": withLargeIds(atlas.labels),
    "blank.nii": draw(atlas.anat, () => 5),
    "plane.nii": cropImage(subject.image, { start: [0, 0, 20], size: [40, 48, 1] }),
  };
  for (const [name, image] of Object.entries(files)) await writeNifti(join(cwd, name), image);
});

test("writes the regions on the brain's grid, the brain on the template's, both fields and a report", async () => {
  const { exitCode, stdout, stderr } = await register(
    "brain & <co>.nii",
    "template.nii",
    "--labels",
    "labels.nii",
    "-o",
    "out",
  );
  expect({ exitCode, stderr }).toEqual({ exitCode: 0, stderr: "" });
  expect(stdout).toMatch(/^Registered, with a score of 0\.\d\d\. Look at out.qc\.html$/);
  expect(readdirSync(join(cwd, "out"))).toHaveLength(6);
  const labels = await readNifti(join(cwd, "out", "labels.nii.gz"));
  expect(meanDice(labels, storeAs(withLargeIds(subject.labels), "RIA"))).toBeGreaterThan(0.93);
  expect(meanError(await readField(join(cwd, "out", "from-fixed_to-moving_xfm.nii.gz")), subject)).toBeLessThan(0.015);
  const again = warpImage(subject.image, await readField(join(cwd, "out", "from-moving_to-fixed_xfm.nii.gz")));
  const warped = await readNifti(join(cwd, "out", "warped.nii.gz"));
  expect(warped.data.every((value, at) => Math.abs(value - again.data[at]) < 0.1)).toBe(true);
  expect(JSON.parse(readText("out", "qc.json"))).toMatchObject({ version: 1, poor: false, foldedVoxels: 0 });
  expect(readText("out", "qc.html")).toContain("<h1>brain &amp; &lt;co&gt;.nii registered to template.nii</h1>");

  const second = await register("brain.nii", "template.nii", "-o", "out");
  expect(second.exitCode).toBe(2);
  expect(second.stderr).toMatch(/exists already/);
});

test("an atlas is never replaced by the result of its name, even by force", async () => {
  const folder = scratchFolder();
  const labels = join(folder, "labels.nii.gz");
  await writeNifti(labels, atlas.labels);
  const before = readFileSync(labels);
  const { exitCode, stderr } = await register("brain.nii", "template.nii", "--labels", labels, "-o", folder, "--force");
  expect({ exitCode, stderr }).toEqual({ exitCode: 2, stderr: expect.stringContaining("is one of the inputs") });
  expect(readFileSync(labels).equals(before)).toBe(true);
});

test("warns of regions that lie elsewhere than the template", async () => {
  const affine = composeAffines(scaleAndShift([1, 1, 1], [50, 0, 0]), atlas.labels.affine);
  await writeNifti(join(cwd, "elsewhere.nii"), { ...atlas.labels, affine });
  const { stderr } = await register(
    "brain.nii",
    "template.nii",
    "--labels",
    "elsewhere.nii",
    "--level",
    "1",
    "-o",
    "apart",
  );
  expect(stderr).toMatch(/no region of --labels lies on the brain/);
});

test("a wrong orientation is flagged everywhere, with the one that fits, and so are labels from before", async () => {
  mkdirSync(join(cwd, "turned"));
  await writeNifti(join(cwd, "turned", "labels.nii.gz"), subject.labels);
  const { stdout, stderr } = await register("brain.nii", "template.nii", "--orientation", "LPS", "-o", "turned");
  expect(stdout).toMatch(/POOR/);
  expect(stderr).toMatch(/clearly better in orientation RAS/);
  expect(stderr).toMatch(/labels\.nii\.gz was there before/);
  expect(readText("turned", "qc.html")).toMatch(/This registration is poor/);
});

test("--orientation auto adopts the orientation that fits, and says what it cannot tell", async () => {
  const { affine } = storeAs(subject.image, "LPS");
  await writeNifti(join(cwd, "mislabelled.nii"), { ...subject.image, affine });
  const { stderr } = await register(
    "mislabelled.nii",
    "template.nii",
    "--labels",
    "labels.nii",
    "--orientation",
    "auto",
    "-o",
    "auto",
  );
  expect(stderr).toMatch(/Using orientation RAS.*Left and right cannot be told from anatomy/);
  expect(meanDice(await readNifti(join(cwd, "auto", "labels.nii.gz")), withLargeIds(subject.labels))).toBeGreaterThan(
    0.93,
  );
});

test.each([
  [["blank.nii", "template.nii"], /No brain was found/],
  [["brain.nii", "blank.nii"], /template shows no brain/],
  [["plane.nii", "template.nii"], /plane\.nii: this image has 40 × 48 × 1 voxels/],
  [["brain.nii", "absent.nii"], /absent\.nii: there is no such file/],
  [["brain.nii", "template.nii", "--labels", "brain.nii"], /brain\.nii: its values are not whole numbers/],
  [["brain.nii", "template.nii", "--template-crop", "top"], /choices are left, right/],
  [["brain.nii", "template.nii", "--memory", "100M"], /needs \d+ MB of memory, but 100 MB are allowed/],
])("%j is refused and leaves nothing behind", async (args, message) => {
  const { exitCode, stderr } = await register(...args, "-o", "refused");
  expect(stderr).toMatch(message);
  expect(exitCode).toBe(2);
  expect(existsSync(join(cwd, "refused"))).toBe(false);
});
