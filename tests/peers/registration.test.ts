import { join } from "node:path";
import { expect, test } from "vitest";
import { composeAffines } from "../../imaging/core/geometry/affine.js";
import { storeAs } from "../../imaging/filters/crop.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { writeField } from "../../imaging/registration/field.js";
import { rotationAbout } from "../../imaging/registration/rotations.js";
import { warpImage } from "../../imaging/registration/warp.js";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { makeAtlas, makeSubject } from "../support/warped-atlas.js";
import { scratchFolder } from "../support/wf.js";

describeWith([pythonPeers], "displacement fields in ITK", () => {
  const atlas = makeAtlas({ size: [30, 36, 26] });

  test.each([
    ["RAS", 0],
    ["PIL", 0.3],
  ])("give the same image, on a grid stored as %s and turned by %s", async (orientation, angle) => {
    const { truth } = makeSubject(atlas, 1);
    const stored = truth.components.map((data) => storeAs({ ...truth, data }, orientation));
    const affine = composeAffines(rotationAbout(2, angle), stored[0].affine);
    const field = { size: stored[0].size, affine, components: stored.map(({ data }) => data) };
    const image = storeAs(atlas.anat, "LSA");
    const folder = scratchFolder();
    const paths = ["image", "field", "warped"].map((name) => join(folder, `${name}.nii.gz`));
    await Promise.all([writeNifti(paths[0], image), writeField(paths[1], field)]);
    runPeer("registration_peer.py", ...paths);
    const [theirs, ours] = [await readNifti(paths[2]), warpImage(image, field)];
    expect(ours.data.some((value) => value > 1000)).toBe(true);
    expect(ours.data.reduce((most, value, at) => Math.max(most, Math.abs(value - theirs.data[at])), 0)).toBeLessThan(
      0.1,
    );
  });
});
