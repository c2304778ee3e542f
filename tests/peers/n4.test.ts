import { join } from "node:path";
import { expect, test } from "vitest";
import { n4Field } from "../../imaging/correction/n4.js";
import { maskAbove } from "../../imaging/filters/masks.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { compareShading, draw, makeAtlas, randomNumbers } from "../support/warped-atlas.js";
import { scratchFolder } from "../support/wf.js";

describeWith([pythonPeers], "N4 beside SimpleITK", () => {
  test("finds the same field at the same settings", async () => {
    const { anat, labels } = makeAtlas({ size: [33, 49, 33] });
    const random = randomNumbers(1);
    const image = draw(
      anat,
      ([x, y, z], at) => anat.data[at] * Math.exp(0.4 * x + 0.3 * y * z + 0.03 * random.normal()),
    );
    const mask = maskAbove(labels, 0);
    const folder = scratchFolder();
    const [imagePath, maskPath, fieldPath] = ["image", "mask", "field"].map((name) => join(folder, `${name}.nii`));
    await Promise.all([writeNifti(imagePath, image), writeNifti(maskPath, mask)]);
    runPeer("n4_peer.py", imagePath, maskPath, "0.8", "15", fieldPath);
    const field = n4Field(image, mask, { splineSpacingMm: 0.8, iterations: 15 });
    const { correlation, misfit } = compareShading(field, await readNifti(fieldPath), mask);
    expect(correlation).toBeGreaterThan(0.999);
    expect(misfit).toBeLessThan(0.005);
  });
});
