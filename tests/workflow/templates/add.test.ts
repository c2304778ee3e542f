import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { applyAffine } from "../../../imaging/core/geometry/affine.js";
import { readNifti } from "../../../imaging/io/formats/nifti/read.js";
import { readLabelTable } from "../../../imaging/io/tables/label-table.js";
import { addTemplate } from "../../../workflow/templates/add.js";
import { ensureTemplate, templateNames } from "../../../workflow/templates/install.js";
import { writeStore } from "../../support/stores.js";
import { scratchFolder, wf } from "../../support/wf.js";
import { AFFINE, ANAT, filesOf, IDS, installed, LARGE_ID, niftiFile, SIZE, TABLE, useOwnCache } from "./rig.js";

function textFile(name: string, text: string) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, text);
  return path;
}

function bareStore(channels: (Uint16Array | Uint32Array)[], size: readonly number[] = SIZE) {
  return writeStore(join(scratchFolder(), "image.zarr"), { size, channels });
}

const [anat, dseg] = [await niftiFile("anat.nii", ANAT), await niftiFile("ids.nii.gz", Float64Array.from(IDS))];
const tsv = textFile("labels.csv", TABLE.replaceAll("\t", ";"));
const FILES = { anat, dseg: [dseg], tsv: [tsv] };

async function add(options: object, folder?: string, name = "own") {
  const told: string[] = [];
  await addTemplate(name, folder, options, (text) => told.push(text));
  return told.join("\n");
}

const imageOf = (file: string) => readNifti(installed("own", file));

useOwnCache();

describe("adding local files", () => {
  it("installs a mask, stains and several atlases, with exact ids", async () => {
    const atlases = ["fine", "coarse"].flatMap((name) => ["--atlas", name, "--dseg", dseg, "--tsv", tsv]);
    const run = await wf([
      "template",
      "add",
      "own",
      "--anat",
      anat,
      "--mask",
      anat,
      "--stain",
      `Iba1=${anat}`,
      ...atlases,
    ]);
    expect(run).toMatchObject({ exitCode: 0, stdout: installed("own") });
    expect(run.stderr).toContain("6 × 5 × 4 voxels of 500 × 250 × 125 µm (3 × 1.25 × 0.5 mm), orientation RAS");
    expect(templateNames().at(-1)).toBe("own");
    expect(await ensureTemplate("own", { tell: expect.unreachable })).toBe(installed("own", "template.yaml"));

    const files = filesOf("own");
    expect(Object.keys(files.atlases)).toEqual(["fine", "coarse"]);
    for (const file of [files.anat, files.mask, files.stains.Iba1]) {
      expect(await imageOf(file)).toEqual({ size: SIZE, affine: AFFINE, data: ANAT });
    }
    expect((await imageOf(files.atlases.coarse.dseg)).data).toEqual(IDS);
    expect(readFileSync(installed("own", files.atlases.coarse.tsv), "utf8")).toBe(TABLE);
  });

  it("places images of another format by the flags, all on one grid", async () => {
    await add({
      ...FILES,
      anat: bareStore([ANAT]),
      mask: bareStore([ANAT]),
      voxelSize: [500, 250, 125],
      orientation: "PIR",
    });
    const affine = [0, 0, 0.125, 0, -0.5, 0, 0, 0, 0, -0.25, 0, 0].map((value) => expect.closeTo(value));
    const files = filesOf("own");
    expect(await imageOf(files.mask)).toEqual({ size: SIZE, affine, data: ANAT });
    expect(await imageOf(files.atlases.all.dseg)).toEqual({ size: SIZE, affine, data: IDS });
  });

  it("leaves an atlas on a finer grid where its header puts it", async () => {
    const grid = { size: [12, 5, 4], affine: AFFINE.with(0, 0.25) };
    await add({ ...FILES, dseg: [await niftiFile("fine.nii", new Uint32Array(240).fill(1), grid)] });
    expect(await imageOf(filesOf("own").atlases.all.dseg)).toMatchObject(grid);
  });

  it("replaces a template only with --force, and only by a sound one", async () => {
    await add(FILES);
    await expect(add({ anat })).rejects.toThrow(
      "There is already a template own. Choose another name, or replace it with --force.",
    );
    await expect(add({ anat }, undefined, "OWN")).rejects.toThrow("There is a template own.");
    await expect(add({ anat }, undefined, "ABAv3")).rejects.toThrow("There is already a template ABAv3.");
    await expect(add({ anat: await niftiFile("blank.nii", new Uint8Array(120)), force: true })).rejects.toThrow(
      "blank.nii: every voxel is 0",
    );
    expect((await imageOf(filesOf("own").atlases.all.dseg)).data).toEqual(IDS);

    expect(await add({ anat: installed("own", "anat.nii.gz"), force: true })).toContain("it has no atlas");
    expect(existsSync(installed("own", "seg-all_dseg.nii.gz"))).toBe(false);
  });

  it("lets one of two runs have a name", async () => {
    const outcomes = await Promise.allSettled([add(FILES), add(FILES)]);
    expect(outcomes.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected"]);
  });

  it("warns of ids that float32 has rounded, and of an atlas that lies to one side", async () => {
    const path = await niftiFile("rounded.nii", Float32Array.from(IDS), { affine: AFFINE.with(3, 1) });
    const told = await add({ ...FILES, dseg: [path] });
    expect(told).toContain(`Warning: only 25% of ${path} lies inside the template's image`);
    expect(told).toContain(`Warning: ${tsv} has no row for 1 of the 2 region ids in ${path}, such as 614454272.`);
  });

  it.each([
    ["no image", async () => ({ anat: undefined }), "Give the template's image with --anat"],
    ["a missing file", async () => ({ mask: "gone.nii" }), "gone.nii: there is no such file"],
    ["an unplaced image", async () => ({ anat: bareStore([ANAT]) }), "Give --voxel-size and --orientation."],
    [
      "an unplaced atlas of another size",
      async () => ({ dseg: [bareStore([IDS], [4, 5, 6])] }),
      "does not say credibly where it lies",
    ],
    [
      "µm read as mm",
      async () => ({ anat: await niftiFile("x.nii", ANAT, { affine: AFFINE.with(0, 500) }) }),
      "x.nii does not say credibly how it lies in space. Give --voxel-size.",
    ],
    ["two channels", async () => ({ mask: bareStore([ANAT, ANAT]) }), "has several channels"],
    ["one plane", async () => ({ anat: bareStore([ANAT], [12, 10, 1]) }), "is a single plane"],
    [
      "blended ids",
      async () => ({ dseg: [await niftiFile("x.nii", new Float32Array(120).fill(1.5))] }),
      "x.nii holds the value 1.5",
    ],
    [
      "a mask in another space",
      async () => ({ mask: await niftiFile("x.nii", ANAT, { affine: AFFINE.with(3, 50) }) }),
      "x.nii lies wholly outside",
    ],
    [
      "another atlas's table",
      async () => ({ tsv: [textFile("x.tsv", "index\tname\n9\tPons\n")] }),
      "x.tsv lists none of the regions",
    ],
    ["an atlas without a table", async () => ({ tsv: [] }), "Give each atlas a --dseg and a --tsv."],
    ["an atlas name that is a path", async () => ({ atlas: ["../x"] }), '"../x" cannot name an atlas'],
    ["a stain without an image", async () => ({ stain: ["Iba1"] }), "--stain takes a name and an image"],
    ["a stain given twice", async () => ({ stain: [`Iba1=${anat}`, `IBA1=${anat}`] }), '"IBA1" is given twice'],
  ])("refuses %s", async (_, change, message) => {
    await expect(add({ ...FILES, ...(await change()) })).rejects.toThrow(message);
    expect(existsSync(installed("own"))).toBe(false);
  });

  it.each(["../own", "my atlas", ""])('refuses the name "%s"', async (name) => {
    await expect(add(FILES, undefined, name)).rejects.toThrow("cannot name a template");
  });
});

/** An uncompressed TIFF with a page for each plane. */
function tiffOf(data: Uint16Array | Uint32Array) {
  const [width, height, depth] = SIZE;
  const planeBytes = data.byteLength / depth;
  const first = 8 + data.byteLength;
  const pages = Array.from({ length: depth }, (_, z) => {
    const tags = Object.entries({
      256: width,
      257: height,
      258: 8 * data.BYTES_PER_ELEMENT,
      273: 8 + z * planeBytes,
      279: planeBytes,
    });
    const page = Buffer.alloc(6 + 12 * tags.length);
    page.writeUInt16LE(tags.length);
    for (const [at, [tag, value]] of tags.entries()) {
      page.set(new Uint8Array(Uint16Array.of(Number(tag), 4, 1, 0, value, 0).buffer), 2 + 12 * at);
    }
    page.writeUInt32LE(z + 1 < depth ? first + (z + 1) * page.length : 0, page.length - 4);
    return page;
  });
  return Buffer.concat([Buffer.from(Uint32Array.of(0x2a4949, first).buffer), Buffer.from(data.buffer), ...pages]);
}

const STRUCTURES = [
  { id: 997, name: "root", acronym: "root", structure_id_path: [997], rgb_triplet: [255, 255, 255] },
  { id: 1, name: "Cortex", acronym: "CTX", structure_id_path: [997, 1], rgb_triplet: [0, 15, 160] },
  { id: LARGE_ID, name: "Nucleus", acronym: "N", structure_id_path: [997, 1, LARGE_ID] },
];

function brainGlobeFolder(changes = {}, structures: unknown = STRUCTURES) {
  const folder = scratchFolder();
  const metadata = { citation: "A paper, 2020", orientation: "asr", resolution: [125, 250, 500], shape: [4, 5, 6] };
  writeFileSync(join(folder, "metadata.json"), JSON.stringify({ ...metadata, ...changes }));
  writeFileSync(join(folder, "structures.json"), JSON.stringify(structures));
  writeFileSync(join(folder, "reference.tiff"), tiffOf(ANAT));
  writeFileSync(join(folder, "annotation.tiff"), tiffOf(IDS));
  return folder;
}

describe("adding a BrainGlobe atlas", () => {
  // From the first voxel to the last is 0.375 mm across the planes, 1 mm down the rows and 2.5 mm along them.
  it.each([
    ["asr", [-2.5, -0.375, -1]],
    ["psl", [2.5, 0.375, -1]],
    ["lia", [0.375, -2.5, 1]],
  ])("starts at the corner %s", async (orientation, diagonal) => {
    await add({}, brainGlobeFolder({ orientation }));
    const [image, labels] = [await imageOf(filesOf("own").anat), await imageOf(filesOf("own").atlases.all.dseg)];
    const [first, last] = [applyAffine(image.affine, [0, 0, 0]), applyAffine(image.affine, [5, 4, 3])];
    expect(last.map((value, axis) => value - first[axis])).toEqual(diagonal);
    expect(image.data).toEqual(ANAT);
    expect(labels).toEqual({ ...image, data: IDS });
  });

  it("keeps the hierarchy, the colours and the citation", async () => {
    const run = await wf(["template", "add", "own", brainGlobeFolder(), "--atlas", "ccf"]);
    expect(run.stderr).toContain("Cite: A paper, 2020");
    expect(readLabelTable(installed("own", filesOf("own").atlases.ccf.tsv))).toEqual([
      { index: 997, name: "root", abbreviation: "root", color: "#ffffff" },
      { index: 1, name: "Cortex", abbreviation: "CTX", parent: 997, color: "#000fa0" },
      { index: LARGE_ID, name: "Nucleus", abbreviation: "N", parent: 1 },
    ]);
  });

  it.each([
    [{ orientation: "apr" }, STRUCTURES, '"orientation" must be three letters that name a corner'],
    [{ resolution: [25, 0, 25] }, STRUCTURES, '"resolution" must be three numbers above 0'],
    [{ shape: [6, 5, 4] }, STRUCTURES, "reference.tiff has 6 × 5 × 4 voxels in x, y and z, but"],
    [{}, {}, "structures.json must be a list of regions"],
    [{}, [{ id: 2 ** 32 }], 'region 1 needs an "id"'],
    [{}, [...STRUCTURES, STRUCTURES[1]], "two regions have the id 1"],
  ])("names the fault in a broken one (%#)", async (changes, structures, message) => {
    await expect(add({}, brainGlobeFolder(changes, structures))).rejects.toThrow(message);
  });

  it("refuses a folder that lacks a file, and flags that it would ignore", async () => {
    const folder = brainGlobeFolder();
    await expect(add({ orientation: "RAS" }, folder)).rejects.toThrow("A BrainGlobe folder has its own");
    rmSync(join(folder, "annotation.tiff"));
    await expect(add({}, folder)).rejects.toThrow("it lacks annotation.tiff");
  });
});
