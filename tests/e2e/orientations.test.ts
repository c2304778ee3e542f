import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { ORIENTATIONS } from "../../imaging/core/geometry/orientation.js";
import { phantom, study } from "../support/phantom.js";
import { reorient, writeScan } from "../support/stores.js";
import { fileEnding, readTsv } from "../support/tables.js";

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

describe("a bent phantom", () => {
  let out: string;
  const tableOf = (letters, ending) => readTsv(fileEnding(join(out, `sub-${letters}`), ending));

  beforeAll(async () => {
    const project = await study("correction_method: none\nstain_defaults:\n  Abeta: { seg_method: th1000 }\n");
    const { store } = phantom(11, PLANTED);
    for (const [at, letters] of ORIENTATIONS.entries()) {
      const turned = reorient(
        { ...store, channels: store.channels.slice(0, 2), names: store.names.slice(0, 2) },
        letters,
      );
      const units = at % 2 ? { unit: "millimeter", spacing: turned.spacing.map((size) => size / 1000) } : {};
      const attributes = [{}, { xyz_orientation: letters }, { orientation: [...letters].reverse().join("") }][at % 3];
      const sidecar = at % 3 ? undefined : { OrientationStringXYZ: letters };
      writeScan(
        project.dataset,
        `sub-${letters}_sample-brain`,
        { ...turned, ...units, attributes, chunk: CHUNKS[at % 5] },
        sidecar,
      );
    }
    out = project.out;
    const table = (letters) =>
      `sub-${letters}/tabular/sub-${letters}_sample-brain_seg-all_from-toy_desc-th1000_mergedsegstats.tsv`;
    const run = await project.run("--target", ...ORIENTATIONS.map((letters) => join(out, table(letters))));
    expect(run.exitCode, run.stderr).toBe(0);
  });

  it.each(ORIENTATIONS)("stored as %s has each object counted in its own region and side", (letters) => {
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
