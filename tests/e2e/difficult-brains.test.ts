import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readNifti } from "../../imaging/io/formats/nifti/read.js";
import { writeNifti } from "../../imaging/io/formats/nifti/write.js";
import { REGIONS } from "../../workflow/demo/anatomy.js";
import { phantom, study } from "../support/phantom.js";
import { reorient, writeScan } from "../support/stores.js";
import { fileEnding, readTsv } from "../support/tables.js";

const PLANTED = { "left cortex": 12, "right cortex": 7, "left hippocampus": 3, "right hippocampus": 2 };
const SETTINGS = "correction_method: none\nseg_method: th1000\n";
const ABETA = "stain_defaults: { Abeta: }\n";
const { store, grid } = phantom(21, PLANTED);
const RAS = { OrientationStringXYZ: "RAS" };

async function analyse(settings, scan, { level = "participant", prepare = (_) => {} } = {}) {
  const project = await study(settings);
  await prepare(project);
  const channels = { channels: scan.channels.slice(0, 2), names: scan.names.slice(0, 2) };
  writeScan(project.dataset, "sub-01_sample-brain", { ...scan, ...channels }, RAS);
  const rerun = async (...args) => {
    const { exitCode, stderr } = await project.run(level, ...args);
    expect(exitCode, stderr).toBe(0);
    return stderr;
  };
  const table = (ending = "mergedsegstats.tsv") => readTsv(fileEnding(project.out, ending));
  const counts = () =>
    Object.fromEntries(table().flatMap((row) => (row["Abeta+count"] ? [[row.name, row["Abeta+count"]]] : [])));
  return { out: project.out, messages: await rerun(), rerun, table, counts };
}

describe("the pipeline", () => {
  it("gives a right hemisphere its own side, and n/a for the other", async () => {
    const isLeft = (at) => at % store.size[0] < store.size[0] / 2;
    const half = {
      ...store,
      channels: store.channels.map((data) => data.map((value, at) => (isLeft(at) ? 30 : value))),
    };
    const { table } = await analyse(`${SETTINGS}${ABETA}template_crop: right`, half);
    const row = (name) => table().find((candidate) => candidate.name === name);
    expect(row("right hippocampus")).toMatchObject({
      "Abeta+count": 2,
      coverage: expect.closeTo(1, 1),
      registration: "ok",
    });
    expect(row("left hippocampus")).toMatchObject({ "Abeta+count": null, "Abeta+volume": null, coverage: 0 });
    expect(row("left cortex")["Abeta+density"]).toBeNull();
  });

  it("keeps a left hemisphere on the left when it is stored mirrored and its orientation is checked", async () => {
    const isRight = (at) => at % store.size[0] >= store.size[0] / 2;
    const half = {
      ...store,
      channels: store.channels.map((data) => data.map((value, at) => (isRight(at) ? 30 : value))),
    };
    const project = await study(`${SETTINGS}${ABETA}template_crop: left\norientation: auto`);
    writeScan(project.dataset, "sub-01_sample-brain", reorient(half, "LAS"), { OrientationStringXYZ: "LAS" });
    const table = "sub-01/tabular/sub-01_sample-brain_seg-all_from-toy_desc-th1000_mergedsegstats.tsv";
    const { exitCode, stderr } = await project.run("--target", table);
    expect(exitCode, stderr).toBe(0);
    const counts = Object.fromEntries(readTsv(join(project.out, table)).map((row) => [row.name, row["Abeta+count"]]));
    expect(counts).toMatchObject({ "left hippocampus": 3, "right hippocampus": null, "right cortex": null });
    expect(JSON.parse(readFileSync(fileEnding(project.out, "orientation.json"), "utf8"))).toEqual({
      Declared: "LAS",
      Adopted: "LAS",
    });
  });

  it("flags an upside-down brain in its tables, and turns it round with orientation: auto", async () => {
    const { messages, table, rerun, counts, out } = await analyse(SETTINGS + ABETA, reorient(store, "LAI"), {
      level: "all",
    });
    expect(messages).toMatch(/sub-01.*LAI/);
    expect(table("allsubjects.tsv")[1].registration).toBe("poor");
    expect(readFileSync(join(out, "index.html"), "utf8")).toContain("Poor");

    expect(await rerun("--orientation", "auto")).toMatch(/LAI is used. Left and right cannot be told from anatomy/);
    expect(counts()).toEqual(PLANTED);
    expect(table()[1].registration).toBe("ok");
  });

  it("reports a stain that lies six voxels off, and corrects it on request", async () => {
    const moved = new Uint16Array(store.channels[1].length).fill(30);
    moved.set(store.channels[1].subarray(0, -6 * store.size[0]), 6 * store.size[0]);
    const { messages, rerun, counts, out } = await analyse(SETTINGS + ABETA, {
      ...store,
      channels: [store.channels[0], moved],
    });
    expect(messages).toMatch(/Abeta lies 4[6-9]\d µm from AutoF.*correct_channel_offset/);
    const { OffsetMm } = JSON.parse(readFileSync(fileEnding(out, "offset.json"), "utf8"));
    expect(OffsetMm).toEqual([0, 6 * grid.affine[5], 0].map((mm) => expect.closeTo(mm, 1)));
    expect(counts()).not.toEqual(PLANTED);

    expect(await rerun("-C", "correct_channel_offset=true")).not.toMatch(/Starting (segment|register) /);
    expect(counts()).toEqual(PLANTED);
  });

  it("registers a stain to its own template, and sums by hemisphere and up the hierarchy", async () => {
    const prepare = async ({ folder }) => {
      // The main template is left with nothing but an outline, so only the stain's own can place the regions.
      const anat = await readNifti(join(folder, "atlas/template.nii.gz"));
      await writeNifti(join(folder, "atlas/nuclei.nii.gz"), anat);
      await writeNifti(join(folder, "atlas/template.nii.gz"), {
        ...anat,
        data: anat.data.map((value) => Math.min(value, 200)),
      });
      const rows = REGIONS.map(({ index, name }) => `${index}\t${name}\t${name.endsWith("cortex") ? 200 : 100}`);
      writeFileSync(
        join(folder, "atlas/labels.tsv"),
        ["index\tname\tparent", "100\tbrain\t", "200\tcortex\t100", ...rows].join("\n"),
      );
    };
    const settings = `    stains: { dapi: atlas/nuclei.nii.gz }\n${SETTINGS}${ABETA}`;
    const { table, counts, out } = await analyse(settings, { ...store, names: ["DAPI", "Abeta"] }, { prepare });
    expect(counts()).toEqual(PLANTED);
    expect(JSON.parse(readFileSync(fileEnding(out, "regqc.json"), "utf8")).score).toBeGreaterThan(0.8);
    expect(table("hierarchy.tsv").slice(1, 3)).toMatchObject([
      { name: "brain", "Abeta+count": 24 },
      { name: "cortex", parent: 100, "Abeta+count": 19 },
    ]);
    const occupied = table("hemispheres.tsv").filter((row) => row["Abeta+count"] > 0);
    expect(occupied.map(({ name, hemisphere }) => name.startsWith(hemisphere))).toEqual([true, true, true, true]);
  });
});
