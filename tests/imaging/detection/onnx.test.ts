import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { type Signal, signalOf } from "../../../imaging/blocks/signal.js";
import { withPool } from "../../../imaging/core/pool/pool.js";
import type { OnnxOptions } from "../../../imaging/detection/models/onnx-plan.js";
import { openOnnx } from "../../../imaging/detection/models/onnx-session.js";
import { writeProbability } from "../../../imaging/detection/models/probability.js";
import { seededRandom } from "../../../workflow/demo/random.js";
import { drawn, saved } from "../../support/cells.js";
import { readAll, withVolume } from "../../support/images.js";
import { boxFilter, constant, node, writeOnnx, writeUnet } from "../../support/onnx.js";
import { scratchFolder } from "../../support/wf.js";

const folder = scratchFolder();
const size = [140, 22, 12] as const;
const random = seededRandom(1);
const raw = drawn(Uint16Array, size, () => 1000 * random());
const sigmoid = (odds: number) => 1 / (1 + Math.exp(-odds));
const file = (name: string) => join(folder, name);
let signal: Signal;
let runs = 0;

beforeAll(async () => {
  signal = signalOf(await saved(file("raw.ome.zarr"), raw, size), { level: 0, channel: 0 });
});

async function predicted(model: string, options: OnnxOptions = {}, threads = 1) {
  const path = file(`probability-${runs++}.ome.zarr`);
  await withPool({ threads }, (pool) => writeProbability(path, signal, model, options, pool));
  return (await withVolume(path, readAll))[0];
}

function boxFiltered(reachZ: number) {
  const at = (x: number, y: number, z: number) =>
    [x, y, z].every((index, axis) => index >= 0 && index < size[axis]) ? raw[x + size[0] * (y + size[1] * z)] : 0;
  return drawn(Float32Array, size, (x, y, z) => {
    const around = drawn(Float64Array, [3, 3, 1 + 2 * reachZ], (i, j, k) => at(x + i - 1, y + j - 1, z + k - reachZ));
    return sigmoid(0.01 * (around.reduce((a, b) => a + b) / around.length - 500));
  });
}

function expectAlike(found: ArrayLike<number>, expected: ArrayLike<number>) {
  expect(found.length).toBe(expected.length);
  const errors = Array.from(expected, (value, at) => Math.abs(value - found[at]));
  expect(errors.reduce((a, b) => Math.max(a, b))).toBeLessThan(1.1e-3);
}

it("tiles a 3D model of a fixed shape without seams", async () => {
  const model = writeOnnx(file("fixed.onnx"), [1, 1, 8, 12, 20], ...boxFilter(3, 500, 0.01));
  expectAlike(await predicted(model), boxFiltered(1));
});

it("applies a 2D model with its channel last plane by plane, and leaves its probabilities as they are", async () => {
  const model = writeOnnx(
    file("planes.onnx"),
    ["batch", "y", "x", 1],
    node("Transpose", ["x"], "first", { perm: [0, 3, 1, 2] }),
    ...boxFilter(2, 500, 0.01, "first", "odds"),
    node("Sigmoid", ["odds"], "chances"),
    node("Transpose", ["chances"], "y", { perm: [0, 2, 3, 1] }),
  );
  expectAlike(await predicted(model, { tile: [32, 16, 1] }), boxFiltered(0));
});

it("gives what a U-net gives for the whole image, on any number of threads", async () => {
  const model = writeUnet(file("unet.onnx"), 500);
  const session = await openOnnx(model);
  const { data } = await session.run({ data: Float32Array.from(raw), dims: [1, 1, ...size.toReversed()] });
  await session.close();
  const whole = Array.from(raw, (_, at) => sigmoid(data[raw.length + at] - data[at]));
  const options = { tile: [32, 16, 12], overlap: [4, 4, 4] } as const;
  const tiled = await predicted(model, options);
  expectAlike(tiled, whole);
  expect(await predicted(model, options, 2)).toEqual(tiled);
  const others = whole.map((chance) => 1 - chance);
  expectAlike(await predicted(model, { ...options, outputChannel: 0 }), others);
});

it("normalises as asked, and fills a tile that is larger than the image", async () => {
  const model = writeOnnx(file("same.onnx"), [1, 1, "z", "y", "x"], node("Identity", ["x"], "y"));
  const inRange = Array.from(raw, (value) => value / 2000);
  expectAlike(await predicted(model, { normalize: [0, 2000], activation: "none" }), inRange);
  const mean = raw.reduce((a, b) => a + b) / raw.length;
  const spread = Math.sqrt(raw.reduce((sum, value) => sum + (value - mean) ** 2, 0) / raw.length);
  const standard = Array.from(raw, (value) => sigmoid((value - mean) / spread));
  expectAlike(await predicted(model, { normalize: "zscore", tile: size }), standard);
  const stretched = Array.from(raw, (value) => value / 999);
  expectAlike(await predicted(model, { normalize: "minmax", activation: "none", tile: size }), stretched);
});

it("refuses models and options that do not fit, by name", async () => {
  const same = node("Identity", ["x"], "y");
  const unet = writeUnet(file("unet.onnx"), 500);
  const unpadded = [constant("w", [1, 1, 3, 3], Array(9).fill(1)), node("Conv", ["x", "w"], "y")];
  writeFileSync(file("cut.onnx"), Buffer.from([8, 8, 58, 200]));
  writeFileSync(file("project.ilp"), "\x89HDF");
  const cases: [string, OnnxOptions, RegExp][] = [
    [writeOnnx(file("rgb.onnx"), [1, 3, 16, 16], same), {}, /rgb\.onnx.*\[1, 3, 16, 16\].*one channel/],
    [writeOnnx(file("valid.onnx"), [1, 1, 16, 16], ...unpadded), {}, /valid\.onnx.*\[1, 1, 14, 14\]/],
    [file("cut.onnx"), {}, /cut\.onnx: ONNX Runtime cannot load/],
    [file("project.ilp"), {}, /project\.ilp.*--probability/],
    [file("absent.onnx"), {}, /absent\.onnx: there is no such file/],
    [unet, { tile: [15, 15, 15] }, /fails on an input of shape 1 × 1 × 15 × 15 × 15/],
    [unet, { tile: [16, 16, 8], overlap: [4, 4, 4] }, /overlap of 4 × 4 × 4 does not fit/],
    [unet, { tile: [4096, 4096, 64] }, /a tile has from 1 to/],
    [unet, { outputChannel: 2 }, /no output channel 2/],
  ];
  for (const [model, options, message] of cases) {
    await expect(predicted(model, options)).rejects.toMatchObject({
      expected: true,
      message: expect.stringMatching(message),
    });
  }
});
