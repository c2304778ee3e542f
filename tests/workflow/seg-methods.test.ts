import { mkdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, it } from "vitest";
import { trainClassifier, writeNifti } from "../../imaging/api.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import { FILES } from "../../rules/files.js";
import { drawn, saved } from "../support/cells.js";
import { blankStudy } from "../support/planned.js";
import { writeScan } from "../support/stores.js";
import { readParquetRows } from "../support/tables.js";

const SIZE = [24, 24, 8] as const;
const SPACING = [20, 20, 20] as const;
const placeOf = (subject: string, desc: string) => ({
  ...{ folder: subject, scan: `${subject}_sample-a`, stain: "cFos" },
  ...{ level: "0", seglevel: "0", slab: "1of1", desc },
});

/** Tissue from 100 to 106, with a cell of 27 voxels at each x. */
function scanWith(xs: number[], brightness: number) {
  const isCell = (x, y, z) => xs.some((own) => Math.max(Math.abs(x - own), Math.abs(y - 12), Math.abs(z - 4)) <= 1);
  const voxels = drawn(Uint16Array, SIZE, (x, y, z) => (isCell(x, y, z) ? brightness : 100) + ((x * y + z) % 7));
  return { voxels, labels: drawn(Uint8Array, SIZE, (x, y, z) => Number(isCell(x, y, z))) };
}

async function studyOf(settings: string, scans: Record<string, Uint16Array>) {
  const project = await blankStudy(
    `registration_level: 0\ncorrection_method: none\nstains_for_reg: [cFos]\nstain_defaults: { cFos: ${settings} }\n`,
    {},
  );
  for (const [subject, voxels] of Object.entries(scans)) {
    const store = { size: SIZE, spacing: SPACING, channels: [voxels], names: ["cFos"] };
    writeScan(project.dataset, `${subject}_sample-a`, store, { OrientationStringXYZ: "RAS" });
  }
  return project;
}

it("segments a scan with a classifier that was trained on another", async () => {
  const project = await studyOf("{ seg_method: classifier, seg_model: cfos.json }", {
    "sub-a": scanWith([5, 12, 19], 900).voxels,
  });
  const { voxels, labels } = scanWith([7, 16], 800);
  const save = (name, data) => saved(join(project.folder, `${name}.zarr`), data, SIZE, { voxelSize: SPACING });
  const images = [{ image: await save("image", voxels), labels: await save("labels", labels) }];
  await trainClassifier(images, join(project.folder, "cfos.json"), { dense: true, threads: 1 });
  const { runJob } = await project.load();
  await runJob("probability", placeOf("sub-a", "classifier"));
  const { objects } = await runJob("segment", placeOf("sub-a", "classifier"));
  const cells = await readParquetRows(objects);
  expect(cells.map(({ pos_x }) => Math.round(pos_x / 0.02))).toEqual([5, 12, 19]);
  expect(cells.every(({ intensity_max }) => intensity_max >= 900)).toBe(true);
});

it("gives every scan the cohort's threshold, which a dim scan alone would put lower", async () => {
  const scans = { "sub-a": scanWith([5, 12, 19], 2000).voxels, "sub-b": scanWith([7], 400).voxels };
  const project = await studyOf("{ seg_method: otsu+k2i1 }", scans);
  const places = Object.keys(scans).map((subject) => placeOf(subject, "otsu+k2i1"));
  const brain = { size: SIZE, affine: orientedAffine("RAS", [0.02, 0.02, 0.02], [0, 0, 0]) };
  for (const place of places) {
    const path = join(project.out, FILES.brainMask.path(place));
    mkdirSync(dirname(path), { recursive: true });
    await writeNifti(path, { ...brain, data: drawn(Uint8Array, SIZE, () => 1) });
    await (await project.load()).runJob("histogram", place);
  }
  async function thresholds(scope: string) {
    const { runJob } = await project.load("-C", `seg_threshold_scope=${scope}`);
    const found = [];
    for (const place of places)
      found.push(JSON.parse(readFileSync((await runJob("threshold", place)).threshold, "utf8")));
    return found.map(({ Threshold, PositiveShare }) => [Threshold, Math.round(PositiveShare * scans["sub-a"].length)]);
  }
  expect(await thresholds("scan")).toEqual([
    [106, 81],
    [106, 27],
  ]);
  expect(await thresholds("cohort")).toEqual([
    [406, 81],
    [406, 0],
  ]);
});
