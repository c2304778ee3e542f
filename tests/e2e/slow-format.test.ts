import { linkSync, mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { encode } from "fast-png";
import { expect, it } from "vitest";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { study } from "../support/phantom.js";
import { fileEnding } from "../support/tables.js";
import { wf } from "../support/wf.js";

const SIDE = 1024;
const PLANES = 264;

it("converts a large stack of planes once, and reads the copy from then on", async () => {
  const project = await study("stain_defaults: { AutoF: { seg_method: th9 } }");
  const [planes, micr] = [join(project.folder, "planes"), join(project.dataset, "sub-01", "micr")];
  for (const folder of [planes, micr]) mkdirSync(folder, { recursive: true });
  const data = Uint8Array.from({ length: SIDE * SIDE }, (_, at) => (at % SIDE < SIDE / 2 ? 10 : 200));
  writeFileSync(join(planes, "0.png"), encode({ width: SIDE, height: SIDE, data, channels: 1 }));
  for (let plane = 1; plane < PLANES; plane++) linkSync(join(planes, "0.png"), join(planes, `${plane}.png`));
  const stem = join(micr, "sub-01_sample-brain_stain-AutoF_SPIM");
  expect((await wf(["convert", planes, `${stem}.nii.gz`, "--voxel-size", "5", "5", "5"])).exitCode).toBe(0);
  writeFileSync(
    `${stem}.json`,
    JSON.stringify({ OrientationStringXYZ: "LPS", PixelSize: [20, 20, 20], PixelSizeUnits: "um" }),
  );

  const { jobs } = await project.plan("participant");
  const readers = (ending) =>
    jobs.filter(({ inputs }) => JSON.stringify(inputs).includes(ending)).map(({ rule }) => rule);
  expect(readers("AutoF_SPIM.nii.gz")).toEqual(["convert"]);
  expect(readers("AutoF_SPIM.ome.zarr").sort()).toEqual(["downsample", "segment", "subject_page"]);

  const run = await project.run("participant", "--until", "downsample");
  expect(run.exitCode, run.stderr).toBe(0);
  const small = await readNifti(fileEnding(project.out, "level-3_SPIM.nii.gz"));
  expect([small.size, small.affine[0], small.data[63], small.data[64]]).toEqual([
    [128, 128, 33],
    expect.closeTo(-0.16, 5),
    10,
    200,
  ]);
});
