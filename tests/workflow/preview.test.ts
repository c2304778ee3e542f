import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, describe, expect, it, vi } from "vitest";
import { readLayers } from "../../config/sources.js";
import { resolveStain } from "../../config/stain.js";
import { predictProbability, readNifti, trainClassifier } from "../../imaging/api.js";
import { withPool } from "../../imaging/core/pool/pool.js";
import { KEPT, objectsInPlane, TOO_SMALL } from "../../imaging/report/kit/crop-objects.js";
import { lookAt } from "../../workflow/preview/look.js";
import { previewAction } from "../../workflow/preview/preview.js";
import { aBrowser, MARKUP, withPage } from "../support/browser.js";
import { saved } from "../support/cells.js";
import { HUGE, writeHugeScan } from "../support/huge-scan.js";
import { describeWith } from "../support/needs.js";
import { writeScan } from "../support/stores.js";
import { scratchFolder, wf } from "../support/wf.js";

const settingsOf = (text, stain = "Abeta") =>
  resolveStain(readLayers([{ path: "config.yaml", text }], []), stain, () => {});

const SIZE = [40, 40, 9];
const STAIN = `A: ${MARKUP}`;
/** Flat tissue of 100, with boxes: their corner, their size and their value. */
const BOXES = [
  [[5, 5, 3], [3, 3, 3], 900],
  [[20, 8, 3], [3, 3, 3], 500],
  [[12, 25, 4], [2, 1, 1], 900],
];

function boxes() {
  const data = new Uint16Array(SIZE[0] * SIZE[1] * SIZE[2]).fill(100);
  for (const [start, size, value] of BOXES) {
    const holds = (at) =>
      [at % 40, Math.floor(at / 40) % 40, Math.floor(at / 1600)].every(
        (index, axis) => index >= start[axis] && index < start[axis] + size[axis],
      );
    for (const at of data.keys()) if (holds(at)) data[at] = value;
  }
  return data;
}

const folder = scratchFolder();
const [dataset, config] = [join(folder, "dataset"), join(folder, "config.yaml")];
beforeAll(() => {
  const store = { size: SIZE, spacing: [2, 2, 4], channels: [boxes()] };
  writeScan(dataset, "sub-01_sample-brain", { ...store, names: ["Iba1"] });
  writeScan(dataset, "sub-02_sample-brain", { ...store, names: [STAIN] });
  writeFileSync(config, "template: notInstalled\nseg_method: th300\ncorrection_method: none\n");
});

describe("the objects in a crop", () => {
  const crop = { size: SIZE, values: new Float32Array(boxes()), plane: 4 };

  it("are those above the threshold, sized in three dimensions", () => {
    const counts = [
      [300, 1],
      [500, 1],
      [300, 27],
      [300, 28],
      [900, 1],
    ].map(([level, least]) => objectsInPlane(crop, level, least).count);
    expect(counts).toEqual([3, 2, 2, 0, 0]);
    const { mask } = objectsInPlane(crop, 300, 3);
    expect([mask[6 + 40 * 6], mask[12 + 40 * 25], mask[0]]).toEqual([KEPT, TOO_SMALL, 0]);
  });

  it("join at corners, and are kept where the crop hides their size", () => {
    const values = new Float32Array(125);
    for (const step of [1, 2, 3]) values[step * 31] = 1;
    expect([3, 4].map((least) => objectsInPlane({ size: [5, 5, 5], values, plane: 2 }, 0, least).count)).toEqual([
      1, 0,
    ]);
    values[0] = 1;
    expect(objectsInPlane({ size: [5, 5, 5], values, plane: 2 }, 0, 99).count).toBe(1);
  });
});

describe("a preview of a scan far too large to read", () => {
  it.each([
    ["with a pyramid", 4],
    ["without one", 1],
  ])("finds its tissue and its objects from a sample, %s", async (_, levels) => {
    const { path } = await writeHugeScan(join(scratchFolder(), "dataset"), { chunks: 32, side: 32, levels });
    const settings = settingsOf("seg_method: otsu+k3i2\ncorrection_method: gaussian");
    const request = { stain: { source: { path }, channel: 0 }, settings, level: 0, voxels: 2 ** 22 };
    const { threshold, crops, bins, notes } = await withPool({ threads: 1 }, (pool) => lookAt(request, pool));
    expect(bins.counts.reduce((sum, count) => sum + count)).toBeLessThanOrEqual(2 ** 22);
    expect(threshold).toBeGreaterThan(HUGE.tissue);
    expect(threshold).toBeLessThan(0.8 * HUGE.rod);
    expect(new Set(crops.map(({ start }) => start.join())).size).toBe(6);
    const { values, plane } = crops[0];
    expect(objectsInPlane({ size: values.size, values: values.data, plane }, HUGE.rod / 2, 1).count).toBe(
      (160 / HUGE.rodSpacing) ** 2,
    );
    expect(notes.join().includes("scattered chunks")).toBe(levels === 1);
  });
});

describe("wf preview", () => {
  const preview = (flags, source = dataset) => {
    for (const stream of ["log", "error"]) vi.spyOn(console, stream).mockImplementation(() => {});
    return previewAction(source, { stain: "iba1", configfile: [config], cores: 1, ...flags });
  };

  it("prints the path of its page, which it keeps out of the dataset", async () => {
    const before = readdirSync(dataset);
    const { stdout, exitCode } = await wf(["preview", ".", "--stain", "IBA1"], {
      cwd: dataset,
      env: { TMPDIR: folder },
    });
    expect(exitCode).toBe(0);
    expect(readFileSync(stdout, "utf8")).toContain("<h1>Iba1 in sub-01_sample-brain</h1>");
    expect(readdirSync(dataset)).toEqual(before);
  });

  it.each([
    [{ stain: "Iba" }, /no scan .* has the stain "Iba".*did you mean "Iba1"/i],
    [{ subject: "0" }, /no scan of "0". It has sub-01_sample-brain, sub-02_sample-brain/],
    [{ subject: "sub-02" }, /No scan of sub-02 has the stain "iba1"/],
    [{ output: join(dataset, "new", "page.html") }, /lies in the dataset/],
    [{ output: folder, config: ["segmentation_level=3"] }, /segmentation_level is 3, but .* has levels 0 to 0/],
  ])("refuses %j", async (flags, message) => {
    await expect(preview(flags)).rejects.toMatchObject({ expected: true, message: expect.stringMatching(message) });
  });

  it("shows the middle one of a scan's tiles, and says so", async () => {
    const tiled = join(scratchFolder(), "dataset");
    for (const chunk of [0, 1, 2]) {
      const ChunkTransformationMatrix = [
        [1, 0, 0, 60 * chunk],
        [0, 1, 0, 0],
        [0, 0, 1, 0],
        [0, 0, 0, 1],
      ];
      const store = {
        size: SIZE,
        spacing: [2, 2, 4],
        channels: [new Uint16Array(40 * 40 * 9), boxes()],
        names: ["PI", "Iba1"],
      };
      writeScan(tiled, `sub-01_sample-brain_chunk-${chunk}`, store, {
        ChunkTransformationMatrix,
        ChunkTransformationMatrixAxis: ["X", "Y", "Z"],
        PixelSize: [2, 2, 4],
        PixelSizeUnits: "um",
      });
    }
    const output = join(folder, "tiles.html");
    await preview({ output }, tiled);
    expect(readFileSync(output, "utf8")).toMatch(
      /stored in tiles. This is \S+_chunk-1_\S+ alone.*min="100" max="900"/s,
    );
  });

  it("replaces an earlier preview, but no other file unless forced", async () => {
    const output = join(folder, "mine.html");
    writeFileSync(output, "mine");
    await expect(preview({ output })).rejects.toThrow(/is not an earlier preview/);
    expect(readFileSync(output, "utf8")).toBe("mine");
    await preview({ output, force: true });
    await preview({ output, config: ["seg_method=th777"] });
    expect(readFileSync(output, "utf8")).toContain('id="yaml-threshold">777<');
  });

  describeWith([aBrowser], "its page", () => {
    it("follows the slider, and gives YAML that sets what it shows", async () => {
      const output = join(folder, "page.html");
      await preview({ output, stain: STAIN });
      await withPage(output, async (page) => {
        const seen = async () => [
          await page.textContent(".crops b"),
          await page.$eval("canvas", (canvas) => canvas.toDataURL()),
        ];
        expect(await page.textContent("h1")).toBe(`${STAIN} in sub-02_sample-brain`);
        const first = await seen();
        expect(first[0]).toBe("3 objects");
        await page.fill("#slider", "600");
        const second = await seen();
        expect(second[0]).toBe("2 objects");
        expect(second[1]).not.toBe(first[1]);
        await page.fill("#size", "3");
        expect((await seen())[0]).toBe("1 object");
        expect(settingsOf(await page.textContent("#yaml"), STAIN)).toMatchObject({
          desc: "th600",
          minArea: 3,
          correction: { method: "none" },
        });
        await page.click("#reset");
        expect(await seen()).toEqual(first);
      });
    });

    it("shows what a classifier counts, and gives YAML that sets its probability", async () => {
      const save = (name, data) => saved(join(folder, `${name}.zarr`), data, SIZE, { voxelSize: [2, 2, 4] });
      const image = await save("image", boxes());
      const labels = await save(
        "labels",
        Uint8Array.from(boxes(), (value) => Number(value === 500)),
      );
      const model = join(folder, "a & b.json");
      await trainClassifier([{ image, labels }], model, { dense: true, threads: 1 });
      await predictProbability(image, join(folder, "probability.nii"), { model, threads: 1 });
      const { data: probabilities } = await readNifti(join(folder, "probability.nii"));
      const { count } = objectsInPlane({ size: SIZE, values: probabilities, plane: 4 }, 0.5, 1);
      expect(count).toBeGreaterThan(0);
      const output = join(folder, "classifier.html");
      await preview({ output, config: ["seg_method=classifier+cleaned", `seg_model=${model}`] });
      await withPage(output, async (page) => {
        expect(await page.content()).toContain(Buffer.from(Float32Array.from(probabilities).buffer).toString("base64"));
        expect(await page.textContent(".crops b")).toMatch(`${count} object`);
        await page.fill("#threshold", "0.25");
        expect(settingsOf(await page.textContent("#yaml"), "Iba1")).toMatchObject({
          desc: "classifier+cleaned",
          model: { path: model, threshold: 0.25 },
        });
      });
    });
  });
});
