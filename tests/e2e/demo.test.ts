import { appendFileSync, existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Ajv } from "ajv";
import { beforeAll, describe, expect, it } from "vitest";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { aBrowser, tableRows, withPage } from "../support/browser.js";
import { describeWith } from "../support/needs.js";
import { tableHashes } from "../support/table-hashes.js";
import { fileEnding, readParquetRows, readTsv } from "../support/tables.js";
import { scratchFolder, wf } from "../support/wf.js";

const folder = join(scratchFolder(), "demo");
const out = join(folder, "results");
const first = join(out, "sub-01");
const sum = (values) => values.reduce((total, value) => total + value, 0);
const voxelsOf = async (root, ending) => (await readNifti(fileEnding(root, ending))).data;

async function staleJobs(...overrides) {
  const config = ["--configfile", join(folder, "config.yaml"), ...overrides.flatMap((word) => ["-C", word])];
  const { stdout } = await wf(["dag", join(folder, "dataset"), out, ...config, "--format", "json"]);
  const jobs = JSON.parse(stdout).jobs.filter((job) => job.needsRun && job.outputs.length > 0);
  return [...new Set(jobs.map(({ rule, wildcards }) => [rule, wildcards.stain ?? []].flat().join(" ")))].sort();
}

describe("wf demo", () => {
  let demo: Awaited<ReturnType<typeof wf>>;
  beforeAll(async () => {
    // CI names an installation outside the checkout here.
    demo = await wf(["demo", folder], {}, process.env.SPIMFLOW_TEST_INSTALLED);
    expect(demo.exitCode, demo.stderr).toBe(0);
  });

  it("says what it found and where the results are, with no warning", () => {
    expect(demo.stdout).toContain("left cortex");
    expect(demo.stdout).toContain(join(out, "index.html"));
    expect(demo.stderr).not.toMatch(/warning/i);
  });

  it("counts every planted object of both stains, in its region", () => {
    const counts = (rows) => rows.map((row) => [row.participant_id, row.index, row["Abeta+count"], row["Iba1+count"]]);
    const found = readTsv(fileEnding(out, "allsubjects.tsv"));
    expect(counts(found.filter(({ index }) => index !== 0))).toEqual(counts(readTsv(join(folder, "planted.tsv"))));
    expect(found.at(-1)).toMatchObject({ participant_id: "sub-08", treatment: "drug" });
  });

  it("finds the planted difference, and no other", () => {
    const rows = readTsv(fileEnding(out, "groupstats.tsv"));
    const differing = (metric) => rows.filter((row) => (row[`${metric}_pval_fdr`] ?? 1) < 0.05);
    const planted = ["left hippocampus", "right hippocampus", "left cortex", "right cortex"];
    expect(differing("Abeta+count").map(({ name }) => name)).toEqual(planted);
    expect(differing("Iba1+count")).toEqual([]);
    for (const row of differing("Abeta+count")) {
      for (const metric of ["Abeta+count", "Abeta+density", "Abeta+fieldfrac"]) {
        expect(row[`${metric}_pval_fdr`]).toBeLessThan(0.05);
        expect(Math.min(row[`${metric}_tstat`], row[`${metric}_cohensd`])).toBeGreaterThan(2);
        expect(row[`${metric}_mean_control`]).toBeGreaterThan(2 * row[`${metric}_mean_drug`]);
      }
    }
  });

  it("gives tables and maps that agree with each other", async () => {
    const regions = readTsv(fileEnding(first, "mergedsegstats.tsv"));
    const plaques = (await readParquetRows(fileEnding(first, "regionprops.parquet"))).filter(
      ({ stain }) => stain === "Abeta",
    );
    for (const row of regions) expect(plaques.filter(({ name }) => name === row.name).length).toBe(row["Abeta+count"]);
    expect(sum(await voxelsOf(first, "Abeta_level-1_desc-otsu+k3i2_counts.nii.gz"))).toBe(plaques.length);
    expect(sum(await voxelsOf(first, "Abeta_space-toy_desc-otsu+k3i2_counts.nii.gz"))).toBe(plaques.length);
    const covered = sum(regions.map((row) => (row["Abeta+fieldfrac"] / 100) * row["Abeta+volume"]));
    expect(covered / sum(plaques.map(({ volume }) => volume))).toBeCloseTo(1, 5);
  });

  it("paints each region with its own value, and the outside with NaN", async () => {
    const atlas = await voxelsOf(out, "tpl-toy_seg-all_dseg.nii.gz");
    const maps = [
      [first, "mergedsegstats.tsv", "Iba1+density", "desc-th1000_Iba1+density.nii.gz"],
      [out, "groupstats.tsv", "Abeta+count_pval", "metric-Abeta+count_desc-otsu+k3i2_pval.nii.gz"],
      [out, "groupstats.tsv", "Iba1+density_cohensd", "metric-Iba1+density_desc-th1000_cohensd.nii.gz"],
    ];
    for (const [root, table, column, map] of maps) {
      const painted = await voxelsOf(root, map);
      for (const row of readTsv(fileEnding(root, table)).filter(({ index }) => index !== 0)) {
        expect(painted[atlas.indexOf(row.index)], `${map} ${row.name}`).toBe(Math.fround(row[column] ?? Number.NaN));
      }
      expect(painted[atlas.indexOf(0)]).toBeNaN();
    }
  });

  it.each([
    ["regions", "Abeta_seg-all_from-toy_level-1_desc-otsu+k3i2_countstats"],
    ["objects", "Abeta_seg-all_from-toy_level-1_desc-otsu+k3i2_regionpropstats"],
  ])("writes %s as their schema says, with a sidecar on every column", (kind, ending) => {
    const { definitions } = JSON.parse(
      readFileSync(join(import.meta.dirname, "../../schemas/columns.schema.json"), "utf8"),
    );
    const isValid = new Ajv({ strict: false }).compile({ ...definitions[kind], additionalProperties: false });
    const rows = readTsv(fileEnding(first, `${ending}.tsv`));
    expect(rows.filter((row) => !isValid(row))).toEqual([]);
    const sidecar = JSON.parse(readFileSync(fileEnding(first, `${ending}.json`), "utf8"));
    expect(Object.keys(sidecar).sort()).toEqual(Object.keys(rows[0]).sort());
  });

  it("keeps the names of its files", async () => {
    const names = readdirSync(out, { recursive: true, encoding: "utf8" })
      .map((path) => path.replaceAll("\\", "/"))
      .filter((path) => /\.\w+$/.test(path) && !/^\.wf|^work|sub-0[2-8]|\.zarr\//.test(path));
    await expect(`${names.sort().join("\n")}\n`).toMatchFileSnapshot("demo-outputs.txt");
  });

  it("writes the first release's tables, byte for byte", () => {
    const released = JSON.parse(readFileSync(join(import.meta.dirname, "../released/demo-tables.json"), "utf8"));
    expect(tableHashes(out)).toMatchObject(released);
  });

  it("has an index whose links all lead somewhere", () => {
    const links = [...readFileSync(join(out, "index.html"), "utf8").matchAll(/href="([^"]+)"/g)].map(([, link]) =>
      decodeURIComponent(link),
    );
    expect(links.filter((link) => link.endsWith("regqc.html")).length).toBe(8);
    expect(links.filter((link) => link.endsWith("_report.html")).length).toBe(8 + 1);
    expect(links.filter((link) => !existsSync(join(out, link)))).toEqual([]);
  });

  describeWith([aBrowser], "in a browser", () => {
    it("shows every scan as done, with its planted counts", () =>
      withPage(join(out, "index.html"), async (page) => {
        const planted = readTsv(join(folder, "planted.tsv"));
        const rows = await tableRows(page);
        expect(rows.length).toBe(8);
        for (const [scan, group, status, , , plaques] of rows) {
          const own = planted.filter(({ participant_id }) => scan.startsWith(participant_id));
          const total = String(sum(own.map((row) => row["Abeta+count"])));
          expect([group, status, plaques]).toEqual([scan < "sub-05" ? "control" : "drug", "Done", total]);
        }
      }));

    it("shows the statistics of the table", () =>
      withPage(fileEnding(join(out, "group"), "_report.html"), async (page) => {
        await page.selectOption("#measure", "Abeta count");
        const shown = new Map((await tableRows(page)).map((row) => [row[0], row]));
        for (const row of readTsv(fileEnding(out, "groupstats.tsv")).filter((own) => own["Abeta+count_pval"] > 0)) {
          expect(Number(shown.get(row.name)[1]) / row["Abeta+count_mean_control"]).toBeCloseTo(1, 2);
          expect(Number(shown.get(row.name).at(-1)) / row["Abeta+count_pval_fdr"]).toBeCloseTo(1, 1);
        }
        expect(await page.locator("#volcano .higher").count()).toBe(4);
      }));
  });

  it("has nothing left to do afterwards", async () => {
    expect(await staleJobs()).toEqual([]);
    expect((await wf(["demo", folder])).stderr).toMatch(/nothing to be done/i);
  });

  it("does not pass off its first findings as those of an edited config", async () => {
    appendFileSync(join(folder, "config.yaml"), "# Edited.\n");
    const { stdout } = await wf(["demo", folder]);
    expect(stdout.trim()).toBe(`Reports:    ${join(out, "index.html")}`);
  });

  it("redoes only an edited stain's jobs, and the tables after them", async () => {
    const ofStain = [
      "compare_groups",
      "density_maps",
      "feature_maps",
      "fraction_to_template",
      "group_images",
      "group_means",
      "locate_objects",
      "pool_counts",
      "region_stats",
      "segment",
      "statistic_maps",
    ];
    const tables = [
      "all_subjects",
      "coloc_regions",
      "colocalize",
      "group_heatmap",
      "group_stats",
      "merge_objects",
      "merge_regions",
      "pool_objects",
    ];
    tables.push("compare_pairs", "pair_statistic_maps", "pair_stats", "pool_pair_counts", "pool_pairs");
    tables.push("group_page", "subject_page");
    expect(await staleJobs("stain_defaults.iba1.seg_threshold=900")).toEqual(
      [...ofStain.map((rule) => `${rule} Iba1`), ...tables].sort(),
    );
    expect(await staleJobs("stain_defaults.abeta.regionprop_filters.min_area=6")).toEqual(
      [...ofStain.map((rule) => `${rule} Abeta`), ...tables].sort(),
    );
  });

  it("makes a deleted result again, and nothing else", async () => {
    rmSync(fileEnding(first, "Iba1+volume.nii.gz"));
    expect(await staleJobs()).toEqual(["feature_maps Iba1"]);
  });

  it("will not write over a folder of the user's own", async () => {
    const own = scratchFolder();
    writeFileSync(join(own, "config.yaml"), "mine");
    expect(await wf(["demo", own])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("config.yaml") });
    expect(readdirSync(own)).toEqual(["config.yaml"]);
  });
});
