import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { findCells, predictProbability, trainClassifier } from "../../../imaging/api.js";
import type { Vec3 } from "../../../imaging/core/geometry/affine.js";
import { wholeBox } from "../../../imaging/core/geometry/box.js";
import { Tiling } from "../../../imaging/core/geometry/tiling.js";
import { withPool } from "../../../imaging/core/pool/pool.js";
import type { Voxels } from "../../../imaging/core/voxels.js";
import { classifierPredictor } from "../../../imaging/detection/models/classifier.js";
import { planFeatures } from "../../../imaging/detection/models/feature-plan.js";
import { readClassifier } from "../../../imaging/detection/models/model-file.js";
import { findVessels } from "../../../imaging/vessels/segment.js";
import { drawn, f1Of, saved, tissue } from "../../support/cells.js";
import { readAll, withVolume } from "../../support/images.js";
import { scratchFolder } from "../../support/wf.js";

const folder = scratchFolder();
const model = join(folder, "dense.json");
const known = tissue(1);
let files = 0;

const fresh = (extension: string) => join(folder, `${files++}.${extension}`);
const save = (data: Voxels, { size, voxelSize } = known) => saved(fresh("zarr"), data, size, { voxelSize });

async function trained(labels: Voxels, options = {}, output = fresh("json")) {
  const images = [{ image: await save(known.raw), labels: await save(labels) }];
  return { output, ...(await trainClassifier(images, output, { threads: 1, ...options })) };
}

async function f1On(scene: typeof known, path = model) {
  return f1Of(await findCells(await save(scene.raw, scene), { model: path, threads: 1 }), scene.centres, 4);
}

beforeAll(() => trained(known.labels, { dense: true }, model), 120_000);

it("finds the cells of other tissue and not its fibres, at a tenfold gain and at other voxel sizes", async () => {
  for (const imaged of [{}, { gain: 10 }, { voxelSize: [1.5, 1.5, 3] }, { voxelSize: [2, 2, 2] }]) {
    expect(await f1On(tissue(2, imaged)), JSON.stringify(imaged)).toBeGreaterThan(0.9);
  }
});

it("learns from a few strokes, and saves the same file on any number of threads", async () => {
  const [width, height] = known.size;
  const strokes = drawn(Uint8Array, known.size, (x, y, z) => {
    const label = known.labels[x + width * (y + height * z)];
    return z !== 4 && z !== 8 ? 0 : label || (y % 8 === 0 ? 3 : 0);
  });
  const [one, two] = [await trained(strokes), await trained(strokes, { threads: 2 })];
  expect(one.objectVoxels).toBe(strokes.filter((label) => label === 1).length);
  expect(readFileSync(two.output, "utf8")).toBe(readFileSync(one.output, "utf8"));
  expect(await f1On(tissue(3), one.output)).toBeGreaterThan(0.9);
});

it("finds nothing in a constant image, in noise, or where values are not numbers", async () => {
  const noise = Float32Array.from(known.raw, (_, at) =>
    at % 997 ? 470 + (Math.imul(at, at * 7919) >>> 26) : Number.NaN,
  );
  for (const data of [new Uint16Array(noise.length).fill(500), noise]) {
    expect((await findCells(await save(data), { model, threads: 1 })).X).toHaveLength(0);
  }
});

it("gives each voxel the same probability whatever tile it lies in", async () => {
  const scene = tissue(4, { voxelSize: [1.4, 2, 4] });
  const { size, voxelSize, raw } = scene;
  const output = fresh("ome.zarr");
  await predictProbability(await save(raw, scene), output, { model, threads: 1 });
  const [whole] = await withVolume(output, readAll);
  const box = wholeBox({ size });
  const tiled = { box, data: new Float32Array(raw.length) };
  const predictor = classifierPredictor(readClassifier(model), size, voxelSize, [13, 23, 5]);
  expect(predictor.inputFor(new Tiling(size, [13, 23, 5]).box(0)).size.every((side, axis) => side < size[axis])).toBe(
    true,
  );
  predictor.predict({ box, data: raw }, box, tiled);
  expect(whole.some((chance) => chance > 0.5)).toBe(true);
  expect(Buffer.from(tiled.data.buffer).equals(Buffer.from(whole.buffer))).toBe(true);
});

it("blurs by the same µm along every axis", () => {
  const spacing: Vec3 = [0.7, 1.62, 6];
  const { levels } = planFeatures({ unit: 1.62, voxelSize: [1.62, 1.62, 6], floor: 1 }, spacing);
  for (const [axis, side] of spacing.entries()) {
    const own = levels.flat().filter((filter) => filter.axis === axis);
    const variance = own.reduce(
      (sum, { near, far, weights }) => sum + 2 * (weights[0] * near ** 2 + weights[1] * far ** 2),
      0,
    );
    expect(side * Math.sqrt(variance)).toBeCloseTo(8 * 1.62, 2);
  }
});

it.each<[string, (label: number, at: number) => number, boolean, RegExp]>([
  ["no objects", (label) => (label ? 2 : 0), false, /no voxel has the label 1/],
  ["only objects", (label) => Number(label === 1), false, /only objects are labelled.*--dense/],
  ["numbered objects", (label, at) => label && 1 + (at % 50), true, /each object had its own number/],
  ["intensities", (_, at) => known.raw[at] + 0.5, true, /holds the value.*Is it the label image/],
])("refuses labels with %s, and writes nothing", async (_, labelAt, dense, message) => {
  const output = fresh("json");
  await expect(trained(Float32Array.from(known.labels, labelAt), { dense }, output)).rejects.toThrow(message);
  expect(existsSync(output)).toBe(false);
});

it("refuses to replace a model, and to apply one to far other voxels", async () => {
  await expect(trained(known.labels, {}, model)).rejects.toThrow(/exists already/);
  const coarse = await save(known.raw, { ...known, voxelSize: [1000, 1000, 1000] });
  await expect(findCells(coarse, { model })).rejects.toThrow(
    /1000 × 1000 × 1000 µm, but the model.* 2 × 2 × 4 µm.*--voxel-size/,
  );
});

it("warns of unlike voxels when it looks for vessels too", async () => {
  const volume = await save(new Uint16Array(16 ** 3), { ...known, size: [16, 16, 16], voxelSize: [4, 4, 4] });
  const method = { kind: "model", path: model, onnx: {} } as const;
  const search = { volume, level: 0, channel: 0, method, minArea: 30, scratch: scratchFolder() };
  const warnings: string[] = [];
  await withPool({ threads: 1 }, (pool) => findVessels(search, pool, (text) => warnings.push(text)));
  expect(warnings).toEqual([expect.stringMatching(/4 × 4 × 4 µm, but .* was trained at 2 × 2 × 4 µm/)]);
});

it.each<[(text: string) => string, RegExp]>([
  [(text) => text.replace('"version": 1', '"version": 2'), /has version 2.*Update spimflow/],
  [(text) => text.slice(0, 900), /not valid JSON/],
  [(text) => text.replace(/"gate": \[\[\[[^,]+,/, '"gate": [[['), /"gate" is damaged/],
  [(text) => text.replace('"unit": 2', '"unit": -2'), /"unit" is damaged/],
  [() => "{}", /not a model from wf train/],
  [() => "", /neither a model from wf train nor an ONNX file/],
])("refuses a model file that is newer or damaged: %#", (change, message) => {
  const path = fresh("json");
  writeFileSync(path, change(readFileSync(model, "utf8")));
  expect(() => readClassifier(path)).toThrow(message);
});
