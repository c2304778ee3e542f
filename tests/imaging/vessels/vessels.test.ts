import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { readLayers } from "../../../config/sources.js";
import { resolveVessels } from "../../../config/vessels.js";
import { distanceToVessels, segmentVessels, vesselGraph } from "../../../imaging/api.js";
import { signalOf } from "../../../imaging/blocks/signal.js";
import { product } from "../../../imaging/core/geometry/affine.js";
import { withPool } from "../../../imaging/core/pool/pool.js";
import { writeMask } from "../../../imaging/objects/write-mask.js";
import { sparseFromDense } from "../../../imaging/sparse/builder.js";
import { graphOfMask } from "../../../imaging/vessels/graph.js";
import { findVessels } from "../../../imaging/vessels/segment.js";
import { markVessels } from "../../../imaging/vessels/vesselness.js";
import { digestOf, readAll, withVolume } from "../../support/images.js";
import { boxFilter, writeOnnx } from "../../support/onnx.js";
import { writeStore } from "../../support/stores.js";
import { dice, drawTubes, imageOf, lengthOf, type Tube, tangle } from "../../support/tubes.js";
import { scratchFolder } from "../../support/wf.js";

const ONE = { threads: 1 };
const SIZE = [64, 60, 50];
const SPACINGS = [[[2, 2, 2]], [[1.6, 1.6, 3.2]]];
const sum = (values: ArrayLike<number>) => Array.from(values).reduce((a, b) => a + b, 0);
const fresh = () => join(scratchFolder(), "a.ome.zarr");
const stored = (data, spacing, size = SIZE, chunk = size) =>
  writeStore(fresh(), { size, spacing, chunk, channels: [data] });
const placer =
  (spacing: number[]) =>
  (...shares: number[]) =>
    shares.map((share, axis) => share * SIZE[axis] * spacing[axis]);

async function segmented(data, spacing, options = {}) {
  const path = fresh();
  await withVolume(stored(data, spacing), (volume) => segmentVessels(volume, path, { ...ONE, ...options }));
  return withVolume(path, async (volume) => ({
    mask: (await readAll(volume))[0],
    graph: await vesselGraph(volume, ONE),
  }));
}

function tree(spacing: number[]): Tube[] {
  const at = placer(spacing);
  return [
    { from: at(0, 0.5, 0.5), to: at(1, 0.5, 0.5), radius: 10 },
    { from: at(0.65, 0.5, 0.5), to: at(0.7, 0.95, 0.7), radius: 4, height: 500 },
    { from: at(0.3, 0.5, 0.5), to: at(0.15, 0.1, 0.2), radius: 5 },
  ];
}

describe.each(SPACINGS)("vesselness in voxels of %j µm", (spacing) => {
  const at = placer(spacing);

  it.each([3.3, 16])("outlines a blurred, noisy, unevenly lit vessel of radius %d µm", async (radius) => {
    const tube = { from: at(0, 0.3, 0.4), to: at(1, 0.6, 0.55), radius };
    const truth = drawTubes(SIZE, spacing, [tube]);
    const { mask, graph } = await segmented(imageOf(SIZE, truth), spacing);
    expect(dice(mask, truth)).toBeGreaterThan(0.9);
    expect(Math.abs(graph.radii.toSorted()[graph.radii.length >> 1] - radius)).toBeLessThan(Math.max(...spacing) / 2);
    expect([graph.radii.length - graph.lengths.length, sum(graph.branchPoints)]).toEqual([1, 0]);
  });

  it("keeps forks whole, and a dim branch joined to a bright trunk", async () => {
    const truth = drawTubes(SIZE, spacing, tree(spacing));
    const { mask, graph } = await segmented(imageOf(SIZE, truth), spacing);
    expect(dice(mask, truth)).toBeGreaterThan(0.95);
    expect([graph.radii.length - graph.lengths.length, sum(graph.branchPoints)]).toEqual([1, 2]);
    expect(Math.abs(sum(graph.lengths) / sum(tree(spacing).map(lengthOf)) - 1)).toBeLessThan(0.05);
  });

  it("follows a beaded vessel round tight bends", async () => {
    const turns = Array.from({ length: 41 }, (_, n) =>
      at(0.1 + 0.02 * n, 0.5 + 0.12 * Math.sin(0.6 * n), 0.5 + 0.1 * Math.cos(0.45 * n)),
    );
    const beads = turns.slice(1).map((to, n) => ({ from: turns[n], to, radius: n % 4 ? 3.2 : 5 }));
    const truth = drawTubes(SIZE, spacing, beads);
    const { mask, graph } = await segmented(imageOf(SIZE, truth), spacing);
    expect(dice(mask, truth)).toBeGreaterThan(0.9);
    expect(graph.radii.length - graph.lengths.length).toBe(1);
  });

  it("finds nothing in round cells, in the tissue's edge or in noise", async () => {
    const balls = [5, 8, 13].map((radius, n) => {
      const centre = at(0.22 + 0.27 * n, n % 2 ? 0.25 : 0.7, 0.5);
      return { from: centre, to: centre, radius };
    });
    const edge = new Float32Array(product(SIZE)).fill(500, 0, product(SIZE) / 2);
    for (const image of [
      imageOf(SIZE, drawTubes(SIZE, spacing, balls)),
      imageOf(SIZE, edge, { tissue: 50 }),
      imageOf(SIZE, new Float32Array(product(SIZE)), { tissue: 300, noise: 100 }),
    ]) {
      expect(sum((await segmented(image, spacing)).mask)).toBe(0);
    }
  });
});

it("gives a mask back as it is, in any type and unit, and takes what is not a number for dark", async () => {
  const [spacing] = SPACINGS[0];
  const truth = drawTubes(SIZE, spacing, tree(spacing));
  const floats = truth.map((height) => height && 1e-3).fill(Number.NaN, 0, 500);
  for (const data of [Uint8Array.from(truth, (height) => height && 1), floats]) {
    expect(dice((await segmented(data, spacing)).mask, truth)).toBeGreaterThan(0.998);
  }
});

it("drops what is lower than the least height", async () => {
  const [spacing] = SPACINGS[0];
  const tubes = [100, 1000].map((height, n) => ({
    from: [0, 30 + 60 * n, 50],
    to: [200, 30 + 60 * n, 50],
    radius: 6,
    height,
  }));
  const image = imageOf(SIZE, drawTubes(SIZE, spacing, tubes), { noise: 5, tissue: 100 });
  expect(dice((await segmented(image, spacing)).mask, drawTubes(SIZE, spacing, tubes))).toBeGreaterThan(0.9);
  const { mask } = await segmented(image, spacing, { minHeight: 400 });
  expect(dice(mask, drawTubes(SIZE, spacing, tubes.slice(1)))).toBeGreaterThan(0.9);
});

it.each([
  [
    [333, 70, 21],
    [1.6, 1.6, 4],
  ],
  [
    [12, 200, 190],
    [3, 1.4, 1],
  ],
])("marks the same voxels of %j at every block size", async (size, spacing) => {
  const path = stored(imageOf(size, drawTubes(size, spacing, tangle(size, spacing, 25))), spacing, size, [50, 40, 30]);
  const digests = new Set();
  for (const [blockSide, threads] of [
    [384, 1],
    [128, 2],
    [64, 1],
  ]) {
    const marks = fresh();
    await withVolume(path, (volume) =>
      withPool({ threads }, (pool) =>
        markVessels(volume, signalOf(volume, { level: 0, channel: 0 }), marks, { blockSide }, pool),
      ),
    );
    digests.add(await digestOf(marks));
    expect((await withVolume(marks, readAll))[0].includes(2)).toBe(true);
  }
  expect(digests.size).toBe(1);
});

it("finds vessels by an ONNX model, and by a threshold", async () => {
  const [spacing] = SPACINGS[0];
  const truth = drawTubes(SIZE, spacing, tree(spacing));
  const path = stored(
    Uint16Array.from(truth, (height) => (height ? 1100 : 100)),
    spacing,
  );
  const model = writeOnnx(join(scratchFolder(), "a.onnx"), [1, 1, "z", "y", "x"], ...boxFilter(3, 550, 0.01));
  for (const method of [
    { kind: "model", path: model, onnx: {} },
    { kind: "threshold", threshold: 100 },
  ]) {
    const mask = fresh();
    await withVolume(path, (volume) =>
      withPool(ONE, async (pool) => {
        const search = { volume, level: 0, channel: 0, method, minArea: 30, scratch: scratchFolder() };
        await writeMask((await findVessels(search, pool)).mask, mask, { coarserLevels: [] }, pool);
      }),
    );
    expect(dice((await withVolume(mask, readAll))[0], truth)).toBeGreaterThan(method.kind === "model" ? 0.95 : 0.9999);
  }
});

describe.each(SPACINGS)("the graph in voxels of %j µm", (spacing) => {
  const at = placer(spacing);
  const graphOf = (tubes: Tube[]) => graphOfMask(sparseFromDense(drawTubes(SIZE, spacing, tubes), SIZE, spacing));

  it("keeps a loop, and measures its length", async () => {
    const corners = Array.from({ length: 25 }, (_, n) => {
      const angle = (2 * Math.PI * n) / 24;
      return at(0.5 + 0.35 * Math.cos(angle), 0.5 + 0.35 * Math.sin(angle), 0.5 + 0.15 * Math.cos(angle));
    });
    const ring = corners.slice(1).map((to, n) => ({ from: corners[n], to, radius: 5 }));
    const { degrees, lengths } = await graphOf(ring);
    expect(new Set(degrees)).toEqual(new Set([2]));
    expect(Math.abs(sum(lengths) / sum(ring.map(lengthOf)) - 1)).toBeLessThan(0.03);
  });

  it("counts a crossing as one fork, and a bump on the wall as none", async () => {
    const { degrees, branchPoints } = await graphOf([
      { from: at(0.1, 0.3, 0.5), to: at(0.9, 0.7, 0.5), radius: 8 },
      { from: at(0.35, 0.9, 0.4), to: at(0.65, 0.1, 0.6), radius: 8 },
      { from: at(0.74, 0.62, 0.5), to: at(0.74, 0.62, 0.57), radius: 3 },
    ]);
    expect([sum(branchPoints), degrees.filter((degree) => degree === 1).length]).toEqual([1, 4]);
  });

  it("follows the axis of a closed, hollow vessel", async () => {
    const [wall, lumen] = [12, 7].map((radius) =>
      drawTubes(SIZE, spacing, [{ from: at(0.2, 0.5, 0.5), to: at(0.8, 0.5, 0.5), radius }]),
    );
    const { radii, degrees } = await graphOfMask(
      sparseFromDense(
        wall.map((height, n) => height - lumen[n]),
        SIZE,
        spacing,
      ),
    );
    expect(Math.max(...degrees)).toBe(2);
    expect(Math.abs(Math.max(...radii) - 12)).toBeLessThan(1);
  });
});

it("has an empty graph and no distances without vessels", async () => {
  await withVolume(stored(new Uint8Array(product(SIZE)), [2, 2, 2]), async (volume) => {
    expect((await vesselGraph(volume, ONE)).radii).toHaveLength(0);
    expect(await distanceToVessels(volume, [[0, 0, 0]], ONE)).toEqual(Float64Array.of(Number.NaN));
  });
});

it("overwrites nothing, and leaves nothing behind when it refuses", async () => {
  const source = stored(new Uint8Array(product(SIZE)), [2, 2, 2]);
  const path = fresh();
  await withVolume(source, async (volume) => {
    await expect(segmentVessels(volume, source)).rejects.toThrow("exists already");
    await expect(segmentVessels(volume, path, { maxRadius: 500 })).rejects.toThrow("the limit is 48 voxels");
  });
  expect([existsSync(source), readdirSync(join(path, ".."))]).toEqual([true, []]);
});

it("settles the method from the config, or says what is missing", () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "net.onnx"), "");
  const resolved = (text: string) =>
    resolveVessels(readLayers([{ path: join(folder, "c.yaml"), text: `stains_for_vessels: CD31\n${text}` }], []));
  expect(resolved("segmentation_level: 2")).toMatchObject({ stains: ["CD31"], desc: "vesselness", level: 2 });
  expect(resolved("no_vessels: true").stains).toEqual([]);
  expect(resolved("vessel_method: threshold\nvessel_threshold: 2.5").desc).toBe("th2p5");
  expect(resolved("vessel_model: net.onnx\nvessel_onnx: { normalize: zscore, output_channel: 2 }")).toMatchObject({
    desc: "onnx",
    model: join(folder, "net.onnx"),
    method: { onnx: { normalize: "zscore", outputChannel: 2 } },
  });
  expect(() => resolved("vessel_method: onnx")).toThrow(/c.yaml:2: .* needs a vessel_model/);
  expect(() => resolved("vessel_method: threshold")).toThrow("needs a vessel_threshold");
  expect(() => resolved("vessel_model: other.onnx")).toThrow("other.onnx does not exist");
  expect(() => resolved("vessel_model: net.onnx\nvessel_threshold: 50")).toThrow("is a probability");
});
