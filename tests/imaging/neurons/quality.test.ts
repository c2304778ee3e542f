import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { treeBarcode } from "../../../imaging/neurons/barcode.js";
import { checkTree } from "../../../imaging/neurons/check.js";
import { compareTrees } from "../../../imaging/neurons/compare.js";
import { junkReason, readSomaFilter, treeFeatures, writeSomaFilter } from "../../../imaging/neurons/false-somas.js";
import { readSeeds, writeMarkers } from "../../../imaging/neurons/seeds.js";
import { formatSwc, parseSwc } from "../../../imaging/neurons/swc.js";
import { cableLength, mapPositions, pointOf } from "../../../imaging/neurons/tree.js";
import { KdTree } from "../../../imaging/numeric/kd-tree.js";
import { seededRandom } from "../../../workflow/demo/random.js";
import { asTree, gap, plantNeurons } from "../../support/neuron-phantom.js";
import { scratchFolder } from "../../support/wf.js";

const FORKED = "1 1 0 0 0 5 -1\n2 3 10 0 0 1 1\n3 3 30 0 0 1 2\n4 3 10 10 0 1 2\n5 3 0 -8 0 1 1\n";
const parse = (text) => parseSwc(text, "a.swc");
const [forked] = parse(FORKED);

describe("SWC files", () => {
  it("are read with any ids and order, separators, extra columns and several roots", () => {
    const trees = parse("# note\n40\t3\t3 4 0 1 7 9 9\n7,1,0,0,0,2,-1\n\n 9 1 1e1 0 0 2 0 # another\n");
    expect(trees.map(cableLength)).toEqual([5, 0]);
    expect(parse(FORKED.replaceAll(" ", "; "))).toEqual([forked]);
  });

  it("come back in µm from voxels and windows", () => {
    const text = formatSwc(forked, { origin: [2, 0, 4], unit: [0.5, 0.5, 2] });
    expect(text).toContain("\n1 1 -4.000 0.000 -2.000 10.000 -1\n2 3 16.000 0.000 -2.000 2.000 1\n");
    expect(parse(text)).toEqual([forked]);
  });

  it.each([
    ["1 1 0 0 0 1 -1\n1 3 0 0 0 1 1", /line 2: the id 1 is used twice/],
    ["1 1 0 0 0 1 -1\n2 3 0 0 0 1 9", /line 2: the parent 9 is not in the file/],
    ["1 1 0 0 0 1 2\n2 3 0 0 0 1 1", /run in a loop/],
    ["1 1 0,5 0 0 1 -1", /line 1: .* decimal points/],
    ["1;1;10,5;20,5;0;4;-1", /line 1: .* decimal points/],
    ["1 1 NaN 0 0 1 -1", /not a node/],
    ["# nothing", /has no nodes/],
  ])("are refused with the line at fault: %j", (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  it("are refused when a number has a million digits", () => {
    expect(() => parse(`1 1 ${"1".repeat(1e6)}x 0 0 1 -1`)).toThrow(/line 1: .* is not a node/);
  });
});

describe("seeds", () => {
  const seedsOf = (name, text) => {
    const folder = scratchFolder();
    writeFileSync(join(folder, name), text);
    return readSeeds(folder);
  };

  it("come from markers, from their names and from roots", () => {
    expect(seedsOf("marker_1_2_3_524", "# x,y,z,radius\r\n1.5, 2, 3, 4\r\n")).toEqual([
      { centre: [1.5, 2, 3], radius: 4 },
    ]);
    expect(seedsOf("marker_1_2_3_524", "1,2,3,0")[0].radius).toBeCloseTo(5, 2);
    expect(seedsOf("marker_1_2_3_524", "")[0].centre).toEqual([1, 2, 3]);
    expect(seedsOf("v3d.marker", "##x,y,z,radius\n1,2,3,4,1,soma one,a b\n5,6,7,0,1,,")).toHaveLength(2);
    expect(seedsOf("a.swc", FORKED)).toEqual([{ centre: [0, 0, 0], radius: 5 }]);
  });

  it("are refused when they are not numbers, or not there", () => {
    expect(() => seedsOf("marker_a", "1,5;2,5;3;4")).toThrow(/line 1: .* is not a seed/);
    expect(() => seedsOf("marker_a", "1,2,3,-4")).toThrow(/radius must be/);
    expect(() => seedsOf("notes.txt", "1,2,3,4")).toThrow(/holds no seeds/);
  });

  it("count once in a run's folder, though its roots are in voxels or have moved to a node", () => {
    const folder = scratchFolder();
    const somas = [10.003, 50, 90].map((z) => ({ centre: [1, 2, z], radius: 5 }));
    writeMarkers(join(folder, "seeds"), somas.slice(0, 2));
    for (const [at, z] of [10.0065, 52, 90].entries()) {
      const tree = mapPositions(forked, (point) => [point[0] + 1, point[1] + 2, point[2] + z]);
      writeFileSync(join(folder, `${at}.swc`), formatSwc(tree, { origin: [0, 0, 0], unit: [1, 1, 4] }));
    }
    expect(readSeeds(folder).map(({ centre }) => centre[2])).toEqual([10.003, 50, 90]);
  });

  it("are read back as written, also when their names are alike", () => {
    const folder = join(scratchFolder(), "seeds");
    const somas = [
      { centre: [1.1, 2, 3], radius: 5 },
      { centre: [1.2, 2, 3], radius: 5 },
    ];
    writeMarkers(folder, somas);
    expect(readSeeds(folder)).toEqual(somas);
  });
});

it("the point index finds what a search of all points does", () => {
  const random = seededRandom(1);
  const positions = Float64Array.from({ length: 3000 }, () => Math.round(20 * random()));
  const index = new KdTree(positions);
  for (let trial = 0; trial < 50; trial++) {
    const centre = [random(), random(), random()].map((share) => 30 * share - 5);
    const gaps = Array.from({ length: 1000 }, (_, point) => gap(pointOf(positions, point), centre));
    const near = [];
    index.search(centre, 4, (point) => void near.push(point));
    expect(near.sort((a, b) => a - b)).toEqual([...gaps.keys()].filter((point) => gaps[point] <= 4));
    expect(gaps[index.nearest(centre)]).toBe(Math.min(...gaps));
  }
});

it("the point index looks at few points for a centre far from them all, as when trees do not overlap", () => {
  const random = seededRandom(2);
  const points = Float64Array.from({ length: 9000 }, () => 100 * random());
  let reads = 0;
  const counting = new Proxy(points, {
    get(target, key) {
      reads++;
      return target[key];
    },
  });
  const index = new KdTree(counting);
  for (const centre of [
    [3000, 3000, 3000],
    [-2000, 3000, -1000],
  ]) {
    const gaps = Array.from({ length: 3000 }, (_, point) => gap(pointOf(points, point), centre));
    reads = 0;
    expect(gaps[index.nearest(centre)]).toBe(Math.min(...gaps));
    expect(reads).toBeLessThan(points.length / 10);
  }
});

it("a barcode has a bar for each tip, which ends where a longer branch takes over", () => {
  expect(treeBarcode(forked)).toEqual([
    { tip: 30, fork: 0 },
    { tip: 8, fork: 0 },
    { tip: Math.sqrt(200), fork: 10 },
  ]);
  expect(treeBarcode(forked, { distance: "path" })[1]).toEqual({ tip: 20, fork: 10 });
});

it("the check passes a sound tree, and places each fault", () => {
  expect(checkTree(forked)).toEqual([]);
  const [faulty] = parse(`${FORKED}6 3 10 0 0 0 2\n7 3 20 1 0 1 3\n8 3 0 -500 0 7 5`);
  expect(checkTree(faulty)).toEqual([
    "radius of 0 or less at 10 0 0",
    "edge of no length at 10 0 0",
    "very long edge at 0 -500 0",
    "fork of more than two at 10 0 0",
    "hairpin turn at 20 1 0",
    "neurite thicker than the soma at 0 -500 0",
    "sudden swelling at 0 -500 0",
  ]);
});

it("a comparison measures what one tree lacks, and how far another is shifted", () => {
  const { cable, tips, testLength } = compareTrees([forked], parse(FORKED.replace("4 3 10 10 0 1 2\n", "")), {
    matchDistance: 1,
  });
  expect([cable.precision, testLength, tips.precision, tips.recall]).toEqual([1, 38, 1, 2 / 3]);
  expect(cable.recall).toBeCloseTo(39 / 48, 2);
  const shifted = compareTrees([forked], [mapPositions(forked, ([x, y, z]) => [x, y, z + 3])], { matchDistance: 2.9 });
  expect(shifted).toMatchObject({ cable: { f1: 0 }, meanDistance: 3, meanDifferentDistance: 3, differentShare: 1 });
});

describe("false somas", () => {
  const neurons = plantNeurons([400, 200, 100]).map(asTree);
  // As many branches as a neuron has, but all close round the soma, so the rule cannot tell.
  const burrs = neurons.map((tree) => mapPositions(tree, (point) => point.map((at) => at / 6)));

  it("are trees with too few branches, or too many on one neurite", () => {
    const tangle = Array.from({ length: 40 }, (_, at) => `${at + 3} 3 9 ${at} 0 1 2`).join("\n");
    const [stub, thicket] = ["", tangle].map((rest) => parse(`1 1 0 0 0 5 -1\n2 3 8 0 0 1 1\n${rest}`)[0]);
    expect([stub, thicket, neurons[0], burrs[0]].map((tree) => junkReason(tree))).toEqual([
      "fewer than 3 branches",
      "over 30 branches a neurite",
      undefined,
      undefined,
    ]);
  });

  it("are learnt from sorted examples", () => {
    const path = join(scratchFolder(), "filter.json");
    writeSomaFilter(path, {
      neurons: neurons.slice(0, 4).map(treeFeatures),
      junk: burrs.slice(0, 4).map(treeFeatures),
    });
    const isJunk = (tree) => junkReason(tree, readSomaFilter(path)) !== undefined;
    expect([neurons.slice(4).some(isJunk), burrs.slice(4).every(isJunk)]).toEqual([false, true]);
    writeFileSync(path, '{"format": "spimflow-soma-filter", "version": 1, "neurons": [[1]], "junk": []}');
    expect(() => readSomaFilter(path)).toThrow(/is not a filter/);
  });
});
