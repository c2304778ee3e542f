import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { openVolume } from "../../../imaging/io/open.js";
import startComponents from "../../../imaging/neurons/component-pass.js";
import { resolveSettings } from "../../../imaging/neurons/settings.js";
import { automaticThresholds, percentileThresholds } from "../../../imaging/neurons/thresholds.js";
import { traceNeurons } from "../../../imaging/neurons/trace.js";
import { cableLength, childCounts, pointOf } from "../../../imaging/neurons/tree.js";
import { convert } from "../../support/images.js";
import {
  asTree,
  drawNeurons,
  extend,
  gap,
  plantedNeuron,
  plantNeurons,
  withNoise,
  writePhantom,
} from "../../support/neuron-phantom.js";
import { scratchFolder } from "../../support/wf.js";

const folder = scratchFolder();
let images = 0;
const save = (data, size, spacing = [1, 1, 1]) =>
  writePhantom(join(folder, `${images++}.ome.zarr`), data, size, spacing);
const trace = async (path, options = {}, threads = 1) =>
  traceNeurons(await openVolume({ path }), { ...options, threads });
const treesOf = (components) => components.flatMap(({ trees }) => trees);
const rootOf = (tree) => pointOf(tree.positions, 0);
const tipsOf = (tree) => childCounts(tree).filter((count) => count === 0).length;

function expectPlanted(trees, neurons, voxel) {
  expect(trees).toHaveLength(neurons.length);
  for (const neuron of neurons) {
    const [soma, ...nodes] = neuron.nodes;
    const tree = trees.find((found) => gap(rootOf(found), soma.at) < 2);
    expect(Math.abs(cableLength(tree) / cableLength(asTree(neuron)) - 1)).toBeLessThan(0.05);
    expect(tipsOf(tree)).toBe(tipsOf(asTree(neuron)));
    expect(Math.max(...childCounts(tree).subarray(1))).toBeLessThanOrEqual(2);
    expect(Math.abs(tree.radii[0] - soma.radius)).toBeLessThan(voxel / 2);
    const errors = tree.radii.slice(1).map((radius, before) => {
      const point = pointOf(tree.positions, before + 1);
      return Math.abs(
        radius - nodes.reduce((best, node) => (gap(node.at, point) < gap(best.at, point) ? node : best)).radius,
      );
    });
    // The rest lie in breaks and forks, which have no one radius.
    expect(errors.sort()[Math.floor(0.9 * errors.length)]).toBeLessThan(voxel / 2);
  }
}

describe("a phantom of neurons, some touching, hollow or broken", () => {
  it.each([
    { name: "with default settings", spacing: [1, 1, 1], extent: [300, 200, 100], options: {} },
    { name: "in voxels that are not cubes", spacing: [0.8, 1, 2], extent: [200, 200, 100], options: {} },
    { name: "at a given threshold", spacing: [1, 1, 1], extent: [200, 100, 100], options: { bgThresh: 600 } },
    { name: "at a given share", spacing: [1, 1, 1], extent: [200, 100, 100], options: { fgPercent: 1.2 } },
  ])(
    "gives each soma once, its cable within 5% and its radii within half a voxel, $name",
    async ({ spacing, extent, options }) => {
      const size = extent.map((length, axis) => length / spacing[axis]);
      const neurons = plantNeurons(extent);
      expect([neurons[1].nucleus > 0, neurons[0].breaks.length]).toEqual([true, 1]);
      const components = await trace(
        await save(withNoise(drawNeurons(neurons, size, spacing)), size, spacing),
        options,
      );
      expectPlanted(treesOf(components), neurons, Math.min(...spacing));
      expect(components.filter(({ trees }) => trees.length === 2)).toHaveLength(extent[1] / 100);
    },
  );
});

const SIZE = [110, 70, 44];

/** Three straight neurites. */
function star(centre = [40.3, 35.2, 21.6], radius = 8, nucleus = 0) {
  const neuron = plantedNeuron(centre, radius, nucleus);
  for (const tip of [
    [100, 42, 25],
    [10, 10, 12],
    [16, 62, 34],
  ])
    extend(neuron, 0, tip, 1.6);
  return neuron;
}
const draw = (...neurons) => drawNeurons(neurons, SIZE, [1, 1, 1]);
const plain = await save(withNoise(draw(star())), SIZE);

describe("somas", () => {
  it("are found when they are wide, hollow and have a hole", async () => {
    const neuron = star(undefined, 13, 10.5);
    neuron.breaks.push([40, 35, 33.5]);
    expectPlanted(treesOf(await trace(await save(withNoise(draw(neuron)), SIZE))), [neuron], 1);
  });

  it("keep their neurites when they are ten times as bright", async () => {
    const soma = draw(plantedNeuron(star().nodes[0].at, 8));
    const image = draw(star()).map((value, at) => value + 9 * soma[at]);
    expectPlanted(treesOf(await trace(await save(withNoise(image), SIZE))), [star()], 1);
  });

  it("are not seen in neurites that are one deep voxel thick", async () => {
    const [size, spacing] = [
      [62, 40, 11],
      [1.8, 1.8, 4],
    ];
    const neuron = star();
    for (const node of neuron.nodes.slice(1)) node.radius = 2.2;
    expect(
      treesOf(await trace(await save(withNoise(drawNeurons([neuron], size, spacing, 0.8)), size, spacing))),
    ).toHaveLength(1);
  });

  it("are two when they touch, and are dropped outside the limits of size", async () => {
    const path = await save(withNoise(draw(plantedNeuron([40, 35, 22], 9), plantedNeuron([56.4, 35, 22], 8))), SIZE);
    const along = async (options) =>
      treesOf(await trace(path, options))
        .map((tree) => Math.round(rootOf(tree)[0]))
        .sort();
    expect([await along({}), await along({ minRadius: 8.5 }), await along({ maxRadius: 8.5 })]).toEqual([
      [40, 56],
      [40],
      [56],
    ]);
  });

  it("are not seen in a thicket of neurites, nor in noise", async () => {
    const thicket = plantedNeuron([0, 0, 0], 1);
    for (const [a, b] of [
      [-6, -6],
      [-6, 6],
      [6, -6],
      [6, 6],
    ]) {
      for (const ends of [
        [
          [25, 35 + a, 22 + b],
          [75, 35 + a, 22 + b],
        ],
        [
          [50 + a, 10, 22 + b],
          [50 + a, 60, 22 + b],
        ],
      ]) {
        extend(thicket, thicket.nodes.push({ at: ends[0], radius: 1.2, parent: -1 }) - 1, ends[1], 1.2);
      }
    }
    expect(await trace(await save(withNoise(draw(thicket)), SIZE))).toEqual([]);
    expect(await trace(await save(withNoise(draw()), SIZE))).toEqual([]);
  });
});

describe("tracing", () => {
  it("gives the same trees whatever the chunks and threads", async () => {
    const chunked = join(folder, "chunked.ome.zarr");
    await convert(plain, chunked, { chunk: [24, 20, 9] });
    expect(await trace(chunked, {}, 2)).toEqual(await trace(plain));
  });

  it.each([
    [0, 200],
    [30, 31],
  ])("takes an image of only %i and %i as it is", async (off, on) => {
    const path = await save(
      Uint8Array.from(draw(star()), (value) => (value > 0.5 ? on : off)),
      SIZE,
    );
    expectPlanted(treesOf(await trace(path)), [star()], 1);
  });

  it("measures radii in an image of one plane", async () => {
    const neuron = plantedNeuron([20, 20, 0], 6);
    extend(neuron, 0, [70, 30, 0], 2);
    const path = await save(withNoise(drawNeurons([neuron], [80, 40, 1], [1, 1, 1])), [80, 40, 1]);
    expectPlanted(treesOf(await trace(path, { seeds: [{ centre: [20, 20, 0], radius: 6 }] })), [neuron], 1);
  });

  it("keeps the whole image's positions in a crop", async () => {
    const [tree] = treesOf(await trace(plain, { crop: { start: [21, 13, 5], size: [50, 45, 35] } }));
    expect(gap(rootOf(tree), star().nodes[0].at)).toBeLessThan(0.5);
    expect(Math.max(...tree.positions.filter((_, at) => at % 3 === 0))).toBeLessThan(71);
  });

  it("takes its foreground from a mask, or from probabilities on any scale", async () => {
    const [blank, image] = [await save(new Uint8Array(110 * 70 * 44), SIZE), draw(star())];
    const open = async (data) => openVolume({ path: await save(data, SIZE) });
    const masked = await trace(blank, { mask: await open(Uint8Array.from(image, (value) => +(value > 0.5))) });
    expectPlanted(treesOf(masked), [star()], 1);
    expect(await trace(blank, { probability: await open(image) })).toEqual(masked);
    expect(
      await trace(blank, { probability: await open(Uint8Array.from(image, (value) => Math.round(255 * value))) }),
    ).toEqual(masked);
  });

  it("bridges a break, unless told to keep the topology or to bridge less", async () => {
    const neuron = star();
    neuron.breaks.push([70.15, 38.6, 23.3]);
    const path = await save(withNoise(draw(neuron)), SIZE);
    const lost = async (options) => cableLength(asTree(neuron)) - cableLength(treesOf(await trace(path, options))[0]);
    expect(Math.abs(await lost({}))).toBeLessThan(4);
    expect(await lost({ preserveTopology: true })).toBeGreaterThan(30);
    expect(await lost({ maxGap: 2 })).toBeGreaterThan(30);
  });

  it("divides a shared neurite by distance along it, not as the crow flies", async () => {
    const [first, second] = [plantedNeuron([15, 15, 22], 7), plantedNeuron([95, 15, 22], 7)];
    const corners = [
      [15, 60, 22],
      [45, 60, 22],
      [45, 15, 22],
      [95, 15, 22],
    ];
    corners.reduce((from, corner) => extend(first, from, corner, 1.6), 0);
    const trees = treesOf(await trace(await save(withNoise(draw(first, second)), SIZE)));
    for (const tree of trees) expect(Math.abs(cableLength(tree) / 85 - 1)).toBeLessThan(0.05);
    expect(trees).toHaveLength(2);
  });

  it("roots a tree at its seed, at the nearest node, or at the fork nearby", async () => {
    const neuron = plantedNeuron([10, 35, 22], 1.6);
    const fork = extend(neuron, 0, [50, 35, 22], 1.6);
    for (const y of [10, 60]) extend(neuron, fork, [90, y, 22], 1.6);
    const path = await save(withNoise(draw(neuron)), SIZE);
    const rootBy = async (seedAction, radius) =>
      rootOf(treesOf(await trace(path, { seeds: [{ centre: [45, 37, 22], radius }], seedAction, somaDilation: 8 }))[0]);
    expect(await rootBy("force", 1)).toEqual([45, 37, 22]);
    expect(gap(await rootBy("find", 1), [45, 35, 22])).toBeLessThan(1.1);
    expect(gap(await rootBy("find-valent", 1), [50, 35, 22])).toBeLessThan(2.1);
  });

  it("gives a neurite that is one voxel thick a radius above 0", async () => {
    const data = new Uint16Array(SIZE[0] * SIZE[1] * SIZE[2]).map((_, at) => {
      const [x, y, z] = [at % SIZE[0], Math.floor(at / SIZE[0]) % SIZE[1], Math.floor(at / SIZE[0] / SIZE[1])];
      return gap([x, y, z], [30, 35, 22]) <= 8 || (x > 30 && x < 100 && y === 35 && z === 22) ? 2000 : 100;
    });
    const path = await save(data, SIZE);
    for (const options of [{}, { bgThresh: 600 }]) {
      const [tree, ...others] = treesOf(await trace(path, options));
      expect(others).toEqual([]);
      expect(cableLength(tree)).toBeGreaterThan(60);
      expect(Math.min(...tree.radii)).toBeGreaterThan(0.1);
    }
  });

  it("lays nodes as far apart as asked", async () => {
    const nodes = async (options) => treesOf(await trace(plain, options))[0].radii.length;
    const usual = await nodes({});
    expect((await nodes({ coarsenSteps: 1 })) / usual).toBeLessThan(0.6);
    expect((await nodes({ nodeSpacing: 0.5 })) / usual).toBeGreaterThan(3.4);
  });

  it("reports a component that fails, and does not throw", () => {
    const handler = startComponents({ settings: resolveSettings({}, [1, 1, 1], false), stretch: 1 });
    const roots = [{ centre: [1, 2, 3], radius: 4, nodes: [] }];
    expect(handler.run({ roots })).toEqual({
      somas: [{ centre: [1, 2, 3], radius: 4 }],
      trees: [],
      failure: expect.any(String),
    });
  });

  it.each([
    [{ nodeSpacing: 0 }, "nodeSpacing is a number of 0.01 or more, not 0"],
    [{ maxGap: Number.NaN }, "maxGap is a number from 0 to"],
    [{ seedAction: "nearest" }, "seedAction is one of force, find, find-valent"],
    [{ seeds: [{ center: [1, 2, 3], radius: 4 }] }, "Seed 0 has no centre"],
    [{ bgThresh: Number.NaN }, "not NaN"],
    [{ probabilityCutoff: 50 }, "from 0 to 1, not 50"],
    [{ crop: { start: [0.5, 0, 0], size: [4, 4, 4] } }, "in whole voxels"],
  ])("refuses %o", (options, message) => expect(trace(plain, options)).rejects.toThrow(message));

  it("refuses a threshold in the background, two kinds of foreground, and a mask of another size", async () => {
    await expect(trace(plain, { bgThresh: 100 })).rejects.toThrow(/too much to be neurons/);
    await expect(trace(plain, { bgThresh: 300, fgPercent: 1 })).rejects.toThrow(/one way/);
    const mask = await openVolume({ path: await save(new Uint8Array(8), [2, 2, 2]) });
    await expect(trace(plain, { mask })).rejects.toThrow(/has 2 × 2 × 2 voxels, but level 0/);
  });
});

describe("thresholds", () => {
  const histogram = (...classes) => {
    const values = Array.from({ length: 3000 }, (_, value) => value);
    const countOf = (value) =>
      classes.reduce(
        (sum, [share, mean, spread]) => sum + (1e9 * share * Math.exp(-0.5 * ((value - mean) / spread) ** 2)) / spread,
        0,
      );
    const kept = values.filter((value) => countOf(value) >= 1);
    return { values: kept, counts: kept.map((value) => Math.round(countOf(value))) };
  };

  it.each([0, 0.5, 0.7, 0.85])("lie between the tissue and the neurons when %f of the scan is empty", (empty) => {
    const { threshold } = automaticThresholds(histogram([empty, 100, 3], [1 - empty, 400, 20], [0.002, 900, 100]));
    expect(threshold).toBeGreaterThan(470);
    expect(threshold).toBeLessThan(650);
  });

  it("leave the share that is asked for, and the foreground of a mask", () => {
    expect(percentileThresholds({ values: [1, 2, 3, 4], counts: [90, 6, 3, 1] }, 4).threshold).toBe(2);
    expect(percentileThresholds({ values: [0, 255], counts: [97, 3] }, 0.8).threshold).toBe(0);
  });
});
