import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { applyAffine } from "../../imaging/core/geometry/affine.js";
import { ORIENTATIONS } from "../../imaging/core/geometry/orientation.js";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { phantom } from "../support/phantom.js";
import { blankStudy } from "../support/planned.js";
import { reorient, writeScan } from "../support/stores.js";
import { fileEnding, readParquetRows, readTsv } from "../support/tables.js";
import { wf } from "../support/wf.js";

// The left hippocampus holds a marker that the right one lacks.
const PLANTED = {
  "left cortex": 9,
  "right cortex": 14,
  "left hippocampus": 3,
  "right striatum": 2,
  "left thalamus": 1,
  "right thalamus": 2,
  "left cerebellum": 4,
  "right olfactory bulb": 1,
};
const CHUNKS = [undefined, [32, 32, 32], [200, 200, 1], [17, 40, 23], [5, 200, 200]];

/** These have all six orders of the axes and all eight sets of flips, with each chunk shape, unit and declaration. */
const REGISTERED = ["RAS", "RIA", "LIA", "ALI", "ASL", "IRP", "ILP", "IAR"];

const { store, planted } = phantom(11, PLANTED);
const project = await blankStudy("correction_method: none\nstain_defaults:\n  Abeta: { seg_method: th1000 }\n", {});

for (const [at, letters] of ORIENTATIONS.entries()) {
  const turned = reorient({ ...store, channels: store.channels.slice(0, 2), names: store.names.slice(0, 2) }, letters);
  const units = at % 2 ? { unit: "millimeter", spacing: turned.spacing.map((size) => size / 1000) } : {};
  const attributes = [{}, { xyz_orientation: letters }, { orientation: [...letters].reverse().join("") }][at % 3];
  const sidecar = at % 3 ? undefined : { OrientationStringXYZ: letters };
  const scan = { ...turned, ...units, attributes, chunk: CHUNKS[at % 5] };
  writeScan(project.dataset, `sub-${letters}_sample-brain`, scan, sidecar);
}

function distance(a: readonly number[], b: readonly number[]) {
  return Math.hypot(...a.map((mm, axis) => mm - b[axis]));
}

/** A scan's origin is its first voxel, which differs by orientation, so places are compared from their mean. */
function centred(points: readonly number[][]) {
  const mean = [0, 1, 2].map((axis) => points.reduce((sum, point) => sum + point[axis], 0) / points.length);
  return points.map((point) => point.map((mm, axis) => mm - mean[axis]));
}

describe("the jobs that read a scan", () => {
  // This is an object's radius, the way from a scan's voxel to the centre of its working voxel, and a little slack.
  const REACH_MM = 0.1 + 0.07 + 0.02;
  const brightestTissue = store.channels[1].reduce((most, value) => (value < 1000 ? Math.max(most, value) : most), 0);
  let pipeline: Awaited<ReturnType<typeof project.load>>;
  let reference: number[];

  async function readScan(letters: string) {
    const wildcards = { folder: `sub-${letters}`, scan: `sub-${letters}_sample-brain`, stain: "Abeta" };
    const { small } = await pipeline.runJob("downsample", { ...wildcards, level: "1" });
    const { objects } = await pipeline.runJob("segment", { ...wildcards, seglevel: "0", desc: "th1000" });
    const rows = await readParquetRows(objects);
    const places = rows.map(({ pos_x, pos_y, pos_z }) => [pos_x, pos_y, pos_z]);
    const found = centred(places);
    const partners = centred(planted[0].map(({ position }) => position)).map((truth) =>
      found.findIndex((place) => distance(place, truth) < 0.04),
    );
    return { image: await readNifti(small), places, partners, sizes: partners.map((at) => rows[at]?.nvoxels) };
  }

  beforeAll(async () => {
    pipeline = await project.load();
    reference = (await readScan("RAS")).sizes;
  });

  it.each(ORIENTATIONS)(
    "stored as %s find each object where it was planted, in the working image too",
    async (letters) => {
      const { image, places, partners, sizes } = await readScan(letters);
      expect(partners.toSorted((a, b) => a - b)).toEqual([...places.keys()]);
      expect(sizes).toEqual(reference);
      const [nx, ny] = image.size;
      const owners = [...image.data.keys()]
        .filter((at) => image.data[at] > brightestTissue)
        .map((at) => applyAffine(image.affine, [at % nx, Math.floor(at / nx) % ny, Math.floor(at / nx / ny)]))
        .map((bright) => places.findIndex((place) => distance(place, bright) < REACH_MM));
      expect(new Set(owners)).toEqual(new Set(places.keys()));
    },
  );
});

describe("a bent phantom", () => {
  const out = join(project.folder, "registered");
  const tableOf = (letters, ending) => readTsv(fileEnding(join(out, `sub-${letters}`), ending));

  beforeAll(async () => {
    const table = (letters) =>
      `sub-${letters}/tabular/sub-${letters}_sample-brain_seg-all_from-toy_desc-th1000_mergedsegstats.tsv`;
    const flags = ["--configfile", join(project.folder, "config.yaml"), "--target"];
    const run = await wf([
      "run",
      project.dataset,
      out,
      ...flags,
      ...REGISTERED.map((letters) => join(out, table(letters))),
    ]);
    expect(run.exitCode, run.stderr).toBe(0);
  });

  it.each(REGISTERED)("stored as %s has each object counted in its own region and side", (letters) => {
    const rows = tableOf(letters, "mergedsegstats.tsv");
    const counted = rows.filter((row) => row["Abeta+count"] > 0).map((row) => [row.name, row["Abeta+count"]]);
    expect(Object.fromEntries(counted)).toEqual(PLANTED);

    const marker = tableOf(letters, "regionpropstats.tsv").filter(({ name }) => name === "left hippocampus");
    expect(marker.map(({ template_x }) => Math.sign(template_x))).toEqual([-1, -1, -1]);

    const reference = tableOf("RAS", "mergedsegstats.tsv");
    expect(rows.map((row) => row["Abeta+nvoxels"])).toEqual(reference.map((row) => row["Abeta+nvoxels"]));
    const cortex = (table) => table.find(({ name }) => name === "left cortex")["Abeta+volume"];
    expect(Math.abs(cortex(rows) / cortex(reference) - 1)).toBeLessThan(0.03);
  });
});
