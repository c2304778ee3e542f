import { appendFileSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { phantom, study } from "../support/phantom.js";
import { reorient, writeScan } from "../support/stores.js";
import { fileEnding, readParquetRows, readTsv } from "../support/tables.js";

const HUGE_ID = 614_454_277;
const SETTINGS = `
      halves: { dseg: atlas/halves.nii.gz, tsv: atlas/halves.tsv }
seg_method: th1000
stain_defaults: { abeta: , iba1: { correction_method: none } }
contrast_column: Dose
contrast_values: [1, 0]
`;

function only(store, ...channels) {
  return { ...store, channels: channels.map((at) => store.channels[at]), names: channels.map((at) => store.names[at]) };
}

function snapshot(folder) {
  return readdirSync(folder, { recursive: true, encoding: "utf8" }).map((path) => [
    path,
    statSync(join(folder, path)).mtimeMs,
  ]);
}

describe("a cohort as untidy as real ones", () => {
  let project: Awaited<ReturnType<typeof study>>;
  let warnings: string;
  let before: unknown;
  const leftCortex = (ending) => readTsv(fileEnding(project.out, ending)).filter(({ name }) => name === "left cortex");

  beforeAll(async () => {
    project = await study(SETTINGS);
    const { dataset, folder } = project;
    const brain = (seed, plaques) => phantom(seed, { "left cortex": plaques }, { "right cortex": 3 }).store;
    const RAS = { OrientationStringXYZ: "RAS" };
    // Scanned twice; with a stain missing and debris; one file per stain; with no plaques, and another spelling.
    writeScan(dataset, "sub-a_ses-1_sample-brain", brain(1, 2), RAS);
    writeScan(dataset, "sub-a_ses-2_sample-brain", brain(1, 6), RAS);
    const dirty = brain(2, 8);
    dirty.channels[1][3 + dirty.size[0] * (3 + dirty.size[1] * 3)] = 9000;
    dirty.channels[1][0] = 9000;
    writeScan(dataset, "sub-b_sample-brain", only(dirty, 1, 0), RAS);
    const split = brain(3, 1);
    writeScan(dataset, "sub-c_sample-brain_stain-AutoF", only(split, 0), RAS);
    writeScan(dataset, "sub-c_sample-brain_stain-Abeta", only(split, 1), RAS);
    writeScan(dataset, "sub-c_sample-brain_stain-Iba1", reorient(only(split, 2), "ARS"), {
      OrientationStringXYZ: "ARS",
    });
    writeScan(dataset, "sub-d_sample-brain", { ...brain(4, 0), names: ["autof", "ABETA", "iba1"] }, RAS);
    writeFileSync(
      join(dataset, "participants.tsv"),
      "participant_id\tdose\tnote\nsub-a\t1\t=cmd()\nb\t1.0\t\nsub-c\t0\t\nsub-d\t0\t\n",
    );

    appendFileSync(join(folder, "atlas/labels.tsv"), "99\tnever drawn\n");
    const atlas = await readNifti(join(folder, "atlas/annotation.nii.gz"));
    await writeNifti(join(folder, "atlas/halves.nii.gz"), {
      ...atlas,
      data: atlas.data.map((id) => id && (id % 2 ? HUGE_ID : 8)),
    });
    writeFileSync(join(folder, "atlas/halves.tsv"), `name\tindex\nleft\t${HUGE_ID}\n`);

    before = snapshot(dataset);
    const run = await project.run("all");
    expect(run.exitCode, run.stderr).toBe(0);
    warnings = run.stderr;
  });

  it("is left untouched", () => {
    expect(snapshot(project.dataset)).toEqual(before);
  });

  it("has a row per scan, with one spelling of each stain and n/a for one that is absent", () => {
    const rows = leftCortex("seg-all_from-toy_desc-th1000_allsubjects.tsv");
    expect(rows.map((row) => [row.participant_id, row.session_id, row["Abeta+count"], row["Iba1+count"]])).toEqual([
      ["sub-a", "ses-1", 2, 0],
      ["sub-a", "ses-2", 6, 0],
      ["sub-b", null, 8, null],
      ["sub-c", null, 1, 0],
      ["sub-d", null, 0, 0],
    ]);
    expect(rows[0].note).toBe("'=cmd()");
    expect(warnings).toMatch(/No Abeta objects were found above 1000/);
  });

  it("names a stain's columns alike, whether or not the scan has another stain", async () => {
    const columnsOf = async (subject) => {
      const folder = join(project.out, subject);
      const [region] = readTsv(fileEnding(folder, "seg-all_from-toy_desc-th1000_mergedsegstats.tsv"));
      const [object] = await readParquetRows(fileEnding(folder, "regionprops.parquet"));
      return [region, object].map(Object.keys);
    };
    const [alone, withIba1] = [await columnsOf("sub-b"), await columnsOf("sub-c")];
    expect(withIba1[0]).toEqual(expect.arrayContaining(["Abeta+count", "Iba1+count"]));
    expect(alone).toEqual(withIba1.map((columns) => columns.filter((name) => !name.startsWith("Iba1+"))));
  });

  it("gives each object one row, with its place in the scan and the template, its size, region and side", async () => {
    const objects = await readParquetRows(fileEnding(join(project.out, "sub-c"), "regionprops.parquet"));
    expect(objects.map((row) => [row.name, row.hemisphere, Math.sign(row.template_x)])).toEqual([
      ["left cortex", "left", -1],
      ...new Array(3).fill(["right cortex", "right", 1]),
    ]);
    expect(objects.slice(1).every(({ pos_x }) => pos_x > objects[0].pos_x)).toBe(true);
    for (const { volume, nvoxels } of objects) expect(volume / nvoxels).toBeCloseTo(0.07 * 0.08 * 0.09, 8);
  });

  it("counts an animal once, however often it was scanned", () => {
    const [row] = leftCortex("seg-all_from-toy_contrast-Dose+1vs0_desc-th1000_groupstats.tsv");
    expect(row).toMatchObject({
      "Abeta+count_n_1": 2,
      "Abeta+count_mean_1": 6,
      "Abeta+count_mean_0": 0.5,
      "Abeta+count_tstat": expect.closeTo(5.5 / Math.sqrt(8 / 2 + 0.5 / 2), 10),
      "Iba1+count_n_1": 1,
      "Iba1+count_pval": null,
    });
  });

  it("counts debris as outside and says so, but drops what touches the scan's face", () => {
    const rows = readTsv(fileEnding(project.out, "sub-b_sample-brain_seg-all_from-toy_desc-th1000_mergedsegstats.tsv"));
    expect(rows[0]).toMatchObject({ index: 0, name: "outside", "Abeta+count": 1 });
    expect(rows.at(-1)).toMatchObject({
      index: 99,
      "Abeta+count": 0,
      "Abeta+volume": 0,
      "Abeta+density": null,
      "Abeta+fieldfrac": null,
    });
    expect(warnings).toMatch(/1 of 9 Abeta objects lie outside every region/);
  });

  it("keeps a large id exact, and names a label that the table lacks", async () => {
    const objects = await readParquetRows(fileEnding(join(project.out, "sub-c"), "regionprops.parquet"));
    expect(objects.map((row) => [row.stain, row.name, row.index_halves, row.name_halves])).toEqual([
      ["Abeta", "left cortex", HUGE_ID, "left"],
      ...new Array(3).fill(["Iba1", "right cortex", 8, "unnamed 8"]),
    ]);
    expect(warnings).toMatch(/halves.tsv has no row for 1 label\(s\) of the atlas: 8/);
  });

  it("takes the rules that the manual shows, and runs only those", async () => {
    const manual = readFileSync(join(import.meta.dirname, "../../docs/extending.md"), "utf8");
    for (const [, name, code] of manual.matchAll(/```ts\n\/\/ (\S+)\n(.*?)```/gs))
      writeFileSync(join(project.folder, name), code);
    const extension = ["-s", join(project.folder, "lab.ts")];
    const { jobs } = await project.plan("participant", ...extension);
    const stale = new Set(jobs.filter((job) => job.needsRun && job.outputs.length > 0).map(({ rule }) => rule));
    expect(stale).toContain("densest_regions");
    expect(stale).toContain("brain_mask");
    expect(stale).not.toContain("downsample");

    const target = join(
      project.out,
      "sub-c/extra/sub-c_sample-brain_stain-Abeta_seg-all_from-toy_level-1_desc-th1000_top.tsv",
    );
    const run = await project.run(...extension, "--target", target);
    expect(run.exitCode, run.stderr).toBe(0);
    expect(readFileSync(target, "utf8")).toMatch(/^11\tleft cortex\t1\t/);
  });
});
