import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { columnNotes } from "../../config/columns.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { zoneOf } from "../../imaging/regions/zones.js";
import mergeObjects from "../../steps/regions/merge-objects.js";
import { readParquetRows } from "../support/tables.js";
import { scratchFolder } from "../support/wf.js";

const NESTED = "index\tname\tparent\n997\troot\t\n8\tgrey\t997\n614454277\tlayer 2/3\t8\n";
const FLAT = "index\tname\n1\ta\n2\tb\n3\tc\n";
const MEASURED = ["pos_x", "pos_y", "pos_z", "nvoxels", "template_x", "template_y", "template_z"];

/** Four cells in a line: one in each of a label table's three regions, and one outside. */
async function merged(tables: Record<string, string>) {
  const folder = scratchFolder();
  const [located, zones, table, sidecar] = ["a.parquet", "z.nii", "b.parquet", "b.json"].map((name) =>
    join(folder, name),
  );
  const data = Uint32Array.of(zoneOf(0, "left"), zoneOf(1, "left"), zoneOf(2, "right"), 0);
  await writeNifti(zones, { size: [4, 1, 1], affine: orientedAffine("RAS", [1, 1, 1], [0, 0, 0]), data });
  const cells = {
    ...Object.fromEntries(MEASURED.map((name) => [name, new Float64Array(4)])),
    pos_x: Float64Array.of(10, 11, 12, 13),
    nvoxels: Float64Array.of(5, 6, 7, 8),
    template_x: Float64Array.of(0, 1, 2, 3),
  };
  await writeParquet(located, Object.fromEntries(MEASURED.map((name) => [name, "double"])), [cells]);
  const atlases = Object.keys(tables);
  for (const atlas of atlases) writeFileSync(join(folder, `${atlas}.tsv`), tables[atlas]);
  await mergeObjects({
    input: {
      located: [located],
      zones: atlases.map(() => zones),
      tsvs: atlases.map((atlas) => join(folder, `${atlas}.tsv`)),
    },
    output: { table, sidecar },
    params: { stains: ["cFos"], atlases, notes: columnNotes("objects") },
  } as never);
  return { rows: await readParquetRows(table), notes: JSON.parse(readFileSync(sidecar, "utf8")) };
}

it("gives each cell one row with both positions, its size, region, parent regions and side", async () => {
  const { rows } = await merged({ all: NESTED });
  const shown = ["pos_x", "template_x", "nvoxels", "name", "parent_ids", "parent_names", "hemisphere"];
  expect(rows.map((row) => shown.map((column) => row[column]))).toEqual([
    [10, 0, 5, "root", "n/a", "n/a", "left"],
    [11, 1, 6, "grey", "/997/", "root", "left"],
    [12, 2, 7, "layer 2/3", "/997/8/", "root > grey", "right"],
    [13, 3, 8, "outside", "n/a", "n/a", "n/a"],
  ]);
});

it("puts the parents last, for each atlas that has any, and describes them", async () => {
  const { rows, notes } = await merged({ all: NESTED, flat: FLAT, fine: NESTED });
  expect(Object.keys(rows[0])).toEqual([
    ...[...MEASURED, "stain", "hemisphere", "index", "name", "index_flat", "name_flat", "index_fine", "name_fine"],
    ...["parent_ids", "parent_names", "parent_ids_fine", "parent_names_fine"],
  ]);
  expect(Object.keys(rows[0]).filter((column) => !notes[column]?.Description)).toEqual([]);
});
