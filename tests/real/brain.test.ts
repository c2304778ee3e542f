import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { readTable } from "../../imaging/io/tables/read-table.js";
import { dataPath, describeWith, publicData } from "../support/needs.js";
import { fileEnding, readTsv } from "../support/tables.js";
import { scratchFolder, wf } from "../support/wf.js";

describeWith([publicData], "a real brain, from planes to tables", () => {
  it("has region volumes within a median of 10% of brainreg's", { timeout: 600_000 }, async () => {
    const [dataset, out, config] = ["dataset", "out", "config.yaml"].map((name) => join(scratchFolder(), name));
    const geometry = ["--voxel-size", "40", "40", "50", "--orientation", "RIA"];
    const imported = await wf([
      "import",
      dataPath("brain-brainreg/planes"),
      dataset,
      "--subject",
      "01",
      "--stain",
      "AutoF",
      ...geometry,
    ]);
    expect(imported.exitCode, imported.stderr).toBe(0);
    const atlas = {
      dseg: dataPath("allen-ccfv3/annotation_100um_RAS.nii.gz"),
      tsv: dataPath("allen-ccfv3/labels.tsv"),
    };
    const allen = { anat: dataPath("allen-ccfv3/template_100um_RAS.nii.gz"), atlases: { all: atlas } };
    writeFileSync(
      config,
      JSON.stringify({ templates: { allen }, stain_defaults: { AutoF: { seg_method: "otsu+k5i4" } } }),
    );
    const run = await wf(["run", dataset, out, "participant", "--configfile", config]);
    expect(run.exitCode, run.stderr).toBe(0);

    const rows = readTsv(fileEnding(out, "mergedsegstats.tsv"));
    expect(rows.length).toBe(1 + 1327);
    expect(rows.map(({ index }) => index)).toContain(614_454_277);
    const ours = new Map(rows.map((row) => [row.name, row["AutoF+volume"]]));
    const theirs = readTable(dataPath("brain-brainreg/reference-brainreg/volumes.csv"), {
      required: ["total_volume_mm3"],
    }).rows;
    const differences = theirs
      .filter((row) => Number(row.total_volume_mm3) > 1)
      .map((row) => Math.abs((ours.get(row.structure_name) ?? 0) / Number(row.total_volume_mm3) - 1))
      .sort((a, b) => a - b);
    const median = differences[Math.floor(differences.length / 2)];
    console.log(`Median difference from brainreg over ${differences.length} regions: ${(100 * median).toFixed(1)}%`);
    expect(differences.length).toBeGreaterThan(100);
    expect(median).toBeLessThanOrEqual(0.1);
  });
});
