// N4 beside SimpleITK's at equal settings, on the Allen template under a planted field.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { n4Field } from "../../dist/imaging/correction/n4.js";
import { cropImage } from "../../dist/imaging/filters/crop.js";
import { toCubicVoxels } from "../../dist/imaging/filters/gaussian.js";
import { maskAbove } from "../../dist/imaging/filters/masks.js";
import { resampleNearest } from "../../dist/imaging/filters/resample.js";
import { readNifti } from "../../dist/imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../dist/imaging/io/formats/nifti/write.js";
import { readAllen } from "../real/register-data.js";
import { compareShading, draw, randomNumbers } from "../support/warped-atlas.js";

const SETTINGS = [
  { splineSpacingMm: 13.2, iterations: 50 },
  { splineSpacingMm: 4.4, iterations: 20 },
];

const allen = await readAllen(process.env.SPIMFLOW_TEST_DATA);
// SimpleITK stretches its knots to the image, so the two agree only on sides that are multiples of the spacing.
const anat = cropImage(toCubicVoxels(allen.anat, 0.2, 0.08), { start: [-5, 0, -13], size: [67, 67, 67] });
const mask = maskAbove(resampleNearest(allen.labels, anat), 0);
const planted = draw({ ...anat, affine: [1 / 33, 0, 0, -1, 0, 1 / 33, 0, -1, 0, 0, 1 / 33, -1] }, ([x, y, z]) =>
  Math.exp(0.6 * x - 0.5 * y * y + 0.6 * y * z),
);
const random = randomNumbers(1);
const image = draw(anat, (_, at) => (anat.data[at] + 20) * planted.data[at] * (1 + 0.02 * random.normal()));

const folder = mkdtempSync(join(tmpdir(), "wf-bench-"));
try {
  const [imagePath, maskPath, fieldPath] = ["image", "mask", "field"].map((name) => join(folder, `${name}.nii`));
  await Promise.all([writeNifti(imagePath, image), writeNifti(maskPath, mask)]);
  for (const settings of SETTINGS) {
    const script = fileURLToPath(new URL("../peers/n4_peer.py", import.meta.url));
    const args = [script, imagePath, maskPath, ...Object.values(settings).map(String), fieldPath];
    const peer = JSON.parse(execFileSync(process.env.SPIMFLOW_TEST_PYTHON ?? "python3", args, { encoding: "utf8" }));
    const started = performance.now();
    const ours = n4Field(image, mask, settings);
    const seconds = (performance.now() - started) / 1000;
    const theirs = await readNifti(fieldPath);
    const misfit = (field) => compareShading(field, planted, mask).misfit.toFixed(4);
    console.log(`${JSON.stringify(settings)}
  correlation with SimpleITK's field: ${compareShading(ours, theirs, mask).correlation.toFixed(5)}
  log error against the planted field: ${misfit(ours)}; SimpleITK ${misfit(theirs)}; uncorrected ${misfit(draw(anat, () => 1))}
  time: ${seconds.toFixed(2)} s; SimpleITK ${peer.seconds.toFixed(2)} s`);
  }
} finally {
  rmSync(folder, { recursive: true });
}
