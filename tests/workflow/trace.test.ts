import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it, vi } from "vitest";
import { readSeeds } from "../../imaging/neurons/seeds.js";
import { filesBelow, readSwc } from "../../imaging/neurons/swc.js";
import { cableLength, pointOf } from "../../imaging/neurons/tree.js";
import { writeComponents } from "../../workflow/trace/component-files.js";
import { traceImage } from "../../workflow/trace/trace-image.js";
import { convert, readAll, withVolume } from "../support/images.js";
import { asTree, drawNeurons, gap, plantNeurons, withNoise, writePhantom } from "../support/neuron-phantom.js";
import { readTsv } from "../support/tables.js";
import { scratchFolder, wf } from "../support/wf.js";

const folder = scratchFolder();
const [size, spacing] = [
  [270, 90, 45],
  [1, 1, 2],
];
const neurons = plantNeurons([270, 90, 90], 90);
const counts = withNoise(drawNeurons(neurons, size, spacing));
const image = await writePhantom(join(folder, "scan.ome.zarr"), counts, size, spacing);
const run = join(folder, "out", "run-1");
const swcs = (path) => filesBelow(path, /\.e?swc$/);
const firstNode = (path) => readFileSync(path, "utf8").split("\n")[2].split(" ").map(Number);
const lone = neurons[2].nodes[0];

let runs = 0;
/** In this process, which is quicker than the command. */
async function trace(flags, path = image) {
  const output = join(folder, `own-${runs++}`);
  const printed = [];
  for (const stream of ["log", "error"]) vi.spyOn(console, stream).mockImplementation((line) => printed.push(line));
  await traceImage(path, { output, outputType: "swc", minWindow: 150, expandWindow: 30, cores: 1, ...flags }).finally(
    vi.restoreAllMocks,
  );
  return { run: join(output, "run-1"), printed: printed.join("\n") };
}
const LONE = { imageOffsets: [185, 0, 0], imageLengths: [-1, 1000, -1] };

const first = await wf(["trace", image, "-o", join(folder, "out"), "--parallel", "1"]);

describe("wf trace", () => {
  it("prints its steps, and writes seeds, components and a tree for each soma", () => {
    expect(first.exitCode, first.stderr).toBe(0);
    expect(first.stderr).toContain("--close-steps 7 (7 µm), --open-steps 5 (5 µm)");
    expect(first.stdout).toMatch(/^3 somas and \d+ µm of cable in 2 components: .*run-1$/);
    expect(
      readdirSync(run)
        .map((name) => name.replace(/\d/, "K"))
        .sort(),
    ).toEqual(["component-K", "log.csv", "multi-component-K", "seeds", "trees.tsv"]);
    expect(readdirSync(join(run, "seeds"))).toEqual(Array(3).fill(expect.stringMatching(/^marker(_\d+){4}$/)));
    for (const row of readTsv(join(run, "trees.tsv"))) {
      expect(row.file).toMatch(/\/\[\d+,\d+,\d+\]-r=[\d.]+-µm\.swc$/);
      expect(cableLength(readSwc(join(run, row.file))[0])).toBeCloseTo(row.cable_um, 1);
    }
  });

  it("stops at the seeds, in the next free run", async () => {
    await trace({ output: join(folder, "out"), outputType: "seeds" });
    expect(readdirSync(join(folder, "out"))).toEqual(["run-1", "run-2"]);
    expect(readdirSync(join(folder, "out", "run-2"))).toEqual(["log.csv", "seeds"]);
    expect(readSeeds(join(folder, "out", "run-2"))).toEqual(readSeeds(join(run, "seeds")));
  });

  it("traces from the seeds in a crop, writes voxels, and compares with earlier trees", async () => {
    const own = await trace({ ...LONE, seeds: run, disableSwcScaling: true, test: run });
    expect(own.printed).toContain("2 of the 3 seeds lie outside");
    const [, , x, y, z, radius] = firstNode(swcs(own.run)[0]);
    expect(gap([x, y, 2 * z], lone.at) + Math.abs(radius - lone.radius)).toBeLessThan(1.5);
    expect(JSON.parse(readFileSync(join(own.run, "comparison.json"), "utf8")).cable.precision).toBe(1);
  });

  it("reads seeds as voxels when told to", async () => {
    const seeds = join(folder, "soma.marker");
    writeFileSync(seeds, `${lone.at[0]},${lone.at[1]},${lone.at[2] / 2},7`);
    const [tree] = readSwc(swcs((await trace({ ...LONE, seeds, seedUnits: "voxels" })).run)[0]);
    expect(gap(pointOf(tree.positions, 0), lone.at)).toBeLessThan(0.01);
  });

  it("keeps full-resolution µm at a coarser level", async () => {
    const fine = [360, 300, 45];
    const path = await writePhantom(
      join(folder, "fine.ome.zarr"),
      withNoise(drawNeurons([neurons[0]], fine, [0.3, 0.3, 2])),
      fine,
      [0.3, 0.3, 2],
    );
    await convert(path, join(folder, "pyramid.ome.zarr"));
    const [soma] = readSeeds(
      (await trace({ resolutionLevel: 1, outputType: "seeds" }, join(folder, "pyramid.ome.zarr"))).run,
    );
    expect(gap(soma.centre, neurons[0].nodes[0].at)).toBeLessThan(0.5);
  });

  it("cuts a window that its tree lies in, for Vaa3D too", async () => {
    const own = await trace({
      ...LONE,
      outputType: "eswc",
      outputWindows: true,
      minWindow: 5,
      expandWindow: 0,
      disableSwcScaling: true,
    });
    const [file] = swcs(own.run);
    const offset = JSON.parse(/offset=(\[.*?\])/.exec(file)[1]);
    const [x, y, z] = firstNode(file).slice(2, 5).map(Math.round);
    await withVolume(join(own.run, "component-0", "img-component-0-ch0.tif"), async (window) => {
      const [value] = await window.read({ box: { start: [x, y, z], size: [1, 1, 1] } });
      expect(value).toBe(counts[x + offset[0] + size[0] * (y + offset[1] + size[1] * (z + offset[2]))]);
      expect(value).toBeGreaterThan(1000);
      expect(window.levels[0].size[0]).toBeLessThan(100);
    });
    expect(gap(pointOf(readSwc(file)[0].positions, 0), lone.at)).toBeLessThan(1);
    expect([file.replace(".eswc", ""), file.replace("eswc", "apo")].every(existsSync)).toBe(true);
  });

  it("cuts a cube and a soma's mask for training", async () => {
    const own = await trace({ ...LONE, outputType: "labels" });
    const [[cube], [mask]] = await Promise.all(
      ["img-component-0-ch0.tif", "mask-component-0.tif"].map((name) =>
        withVolume(join(own.run, "component-0", name), readAll),
      ),
    );
    const middle = (129 ** 3 - 1) / 2;
    expect([cube.length, cube[0], cube[middle] > 1000, mask[middle]]).toEqual([129 ** 3, 0, true, 255]);
    expect((2 * mask.filter(Boolean).length) / ((4 / 3) * Math.PI * lone.radius ** 3)).toBeCloseTo(1.1, 0);
  });

  it("writes the foreground as a grid, and traces that to the same trees", async () => {
    const grid = join((await trace({ outputType: "mask", bgThresh: 600 })).run, "mask.vdb");
    const [direct, fromGrid] = [await trace({ ...LONE, bgThresh: 600 }), await trace({ ...LONE, mask: grid }, grid)];
    expect(swcs(fromGrid.run).flatMap(readSwc).map(cableLength)[0]).toBeCloseTo(
      swcs(direct.run).flatMap(readSwc).map(cableLength)[0],
      3,
    );
  });

  it("writes the other components when one has failed", async () => {
    const somas = [{ centre: [1, 2, 3], radius: 5 }];
    const context = { folder: scratchFolder(), flags: {}, windows: [] };
    const failures = await writeComponents(
      [
        { somas, trees: [], failure: "no memory" },
        { somas, trees: [asTree(neurons[0])] },
      ],
      context,
    );
    expect(failures).toEqual(["component-0, at 1 2 3 µm: no memory"]);
    expect(readdirSync(context.folder)).toEqual(["component-1", "failures.txt", "trees.tsv"]);
  });

  it.each([
    [{ seeds: "nowhere" }, /nowhere: there is no such file/],
    [{ imageOffsets: [400, 0, 0] }, /crop must lie inside/],
    [{ imageOffsets: [1, 2] }, /three numbers/],
    [{ fgPercent: 0 }, /above 0 and below 100/],
    [{ level: 4 }, /has no level 4/],
    [{ outputType: "seeds", outputWindows: true }, /need trees/],
  ])("refuses %j, and leaves nothing", async (flags, message) => {
    await expect(trace(flags)).rejects.toThrow(message);
    expect(existsSync(join(folder, `own-${runs - 1}`))).toBe(false);
  });
});

describe("wf swc", () => {
  const junk = join(folder, "junk");
  mkdirSync(junk);
  for (const length of [7, 8, 9]) writeFileSync(join(junk, `${length}.swc`), `1 1 0 0 0 6 -1\n2 3 ${length} 0 0 1 1\n`);

  it("checks every tree, past a file that it cannot read", async () => {
    writeFileSync(join(folder, "bad.swc"), "1 1 0 0\n");
    const { stdout, stderr, exitCode } = await wf(["swc", "check", join(folder, "bad.swc"), run]);
    expect([exitCode, stdout.split("\n").length]).toEqual([2, 4]);
    expect(stderr).toContain("bad.swc, line 1");
  });

  it("keeps names apart that differ only in case, and lets no file steer the terminal", async () => {
    const odd = scratchFolder();
    const files = { "one/A.swc": "1 1 0 0 0 5 -1", "two/a.swc": "1 1 0 0 0 5 -1", "two/b.swc": "\x1b[2J" };
    for (const name of ["one", "two"]) mkdirSync(join(odd, name));
    for (const [name, text] of Object.entries(files)) writeFileSync(join(odd, name), text);
    const { stderr } = await wf(["swc", "filter", odd, "-o", join(odd, "sorted")]);
    expect(stderr).toContain('b.swc, line 1: "\ufffd[2J" is not a node');
    expect(readdirSync(join(odd, "sorted", "junk")).sort()).toEqual(["A.swc", "a-2.swc"]);
  });

  it("trains a filter and sorts copies by it", async () => {
    const model = join(folder, "filter.json");
    expect((await wf(["swc", "train", "--neurons", run, "--junk", junk, "-o", model])).stdout).toContain(
      "3 of 3 neurons and 3 of 3",
    );
    await wf(["swc", "filter", run, junk, "--model", model, "-o", join(folder, "sorted")]);
    expect(readdirSync(join(folder, "sorted", "junk"))).toEqual(["7.swc", "8.swc", "9.swc"]);
    expect(readdirSync(join(folder, "sorted", "neurons"))).toHaveLength(3);
  });

  it("puts no filter in the place of a folder, even by force", async () => {
    const refused = await wf(["swc", "train", "--neurons", run, "--junk", junk, "-o", junk, "--force"]);
    expect(refused).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(`${junk} is a folder`) });
    expect(readdirSync(junk)).toEqual(expect.arrayContaining(["7.swc", "8.swc", "9.swc"]));
  });

  it("prints barcodes and comparisons", async () => {
    const [short, long] = [join(junk, "7.swc"), join(junk, "9.swc")];
    expect((await wf(["swc", "barcode", short])).stdout).toBe(`file\ttree\tfork_um\ttip_um\n${short}\t1\t0\t7`);
    expect(
      JSON.parse((await wf(["swc", "compare", long, short, "--match-distance", "1"])).stdout).cable.recall,
    ).toBeCloseTo(8 / 9, 5);
  });
});
