import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { IDENTITY } from "../../../imaging/core/geometry/affine.js";
import { ORIENTATIONS, orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { readNifti, readVectorNifti } from "../../../imaging/io/formats/nifti/read.js";
import { writeNifti, writeVectorNifti } from "../../../imaging/io/formats/nifti/write.js";
import { expectClose, pattern, sha256, withVolume } from "../../support/images.js";
import { scratchFolder } from "../../support/wf.js";

const folder = scratchFolder();
const SFORM_CODE = 254;

async function edited(image, edit: (bytes: Buffer) => void) {
  const path = join(folder, "edited.nii");
  await writeNifti(path, image);
  const bytes = readFileSync(path);
  edit(bytes);
  writeFileSync(path, bytes);
  return readNifti(path);
}

test("labels stay exact, and the same image gives the same bytes", async () => {
  const image = {
    size: [3, 1, 1],
    affine: orientedAffine("PIR", [0.0018, 0.05, 0.1]),
    data: Uint32Array.of(8, 997, 614454277),
  };
  const paths = ["a.nii.gz", "b.nii.gz"].map((name) => join(folder, name));
  for (const path of paths) await writeNifti(path, image);
  expect(await readNifti(paths[0])).toEqual(image);
  expect(readFileSync(paths[0])).toEqual(readFileSync(paths[1]));
});

test("the qform alone gives back each of the 48 orientations", async () => {
  for (const letters of ORIENTATIONS) {
    const affine = orientedAffine(letters, [1, 2, 3], [4, 5, 6]);
    const read = await edited({ size: [1, 1, 1], affine, data: new Uint8Array(1) }, (bytes) =>
      bytes.writeInt16LE(0, SFORM_CODE),
    );
    expectClose(read.affine, affine, 5);
  }
});

test("the header's slope and intercept are applied", async () => {
  const read = await edited({ size: [2, 1, 1], affine: IDENTITY, data: Int16Array.of(-2, 4) }, (bytes) => {
    bytes.writeFloatLE(0.5, 112);
    bytes.writeFloatLE(10, 116);
  });
  expect(read.data).toEqual(Float32Array.of(9, 12));
});

test("a side too long for NIfTI-1 is written as NIfTI-2", async () => {
  const [path, size] = [join(folder, "long.nii"), [40_000, 2, 1]];
  await writeNifti(path, { size, affine: IDENTITY, data: pattern(size) });
  expect(await withVolume(path, (volume) => volume.format)).toBe("NIfTI-2");
  expect(sha256([(await readNifti(path)).data])).toBe(sha256([pattern(size)]));
});

test("a vector field keeps its components, and a plain image is not taken for one", async () => {
  const path = join(folder, "field.nii.gz");
  const field = {
    size: [2, 1, 1],
    affine: IDENTITY,
    components: [1, 2, 3].map((value) => Float32Array.of(value, -value)),
  };
  await writeVectorNifti(path, field);
  expect(await readVectorNifti(path)).toEqual(field);
  await writeNifti(path, { ...field, data: field.components[0] });
  await expect(readVectorNifti(path)).rejects.toThrow("field.nii.gz: this is not a displacement field");
});

test("a gzip file too large to keep in memory can be read backwards", async () => {
  const [path, size] = [join(folder, "large.nii.gz"), [1024, 1024, 70]];
  const data = new Uint8Array(70 * 2 ** 20);
  for (let z = 0; z < 70; z++) data[z * 2 ** 20 + 1] = z;
  await writeNifti(path, { size, affine: IDENTITY, data });
  await withVolume(path, async (volume) => {
    for (const z of [69, 3, 68])
      expect([...(await volume.read({ box: { start: [0, 0, z], size: [2, 1, 1] } }))]).toEqual([0, z]);
  });
});

test("a wrong gzip checksum is noticed", async () => {
  const path = join(folder, "checksum.nii.gz");
  await writeNifti(path, { size: [64, 64, 64], affine: IDENTITY, data: pattern([64, 64, 64]) });
  const bytes = readFileSync(path);
  bytes[bytes.length - 6] ^= 1;
  writeFileSync(path, bytes);
  await expect(readNifti(path)).rejects.toThrow("checksum.nii.gz: the file is damaged");
});
