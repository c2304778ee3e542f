import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import * as imaging from "../../imaging/api.js";
import { writeNew } from "../../imaging/core/scratch-folder.js";
import { writeStore } from "../support/stores.js";
import { scratchFolder } from "../support/wf.js";

const ONE = { threads: 1 };
let volume: imaging.Volume;

beforeAll(async () => {
  const path = join(scratchFolder(), "two.ome.zarr");
  const dot = (place) => new Uint16Array(512).fill(9, place, place + 1);
  writeStore(path, { size: [8, 8, 8], spacing: [2, 2, 2], channels: [dot(0), dot(3)] });
  volume = await imaging.openVolume({ path });
});
afterAll(() => volume.close());

describe("an output", () => {
  it.each<[string, (output: string) => Promise<unknown>]>([
    ["regionProperties", (output) => imaging.regionProperties(volume, { output })],
    ["colocalize", (output) => imaging.colocalize(volume, volume, { output })],
    ["densityFromPoints", (output) => imaging.densityFromPoints([], volume.levels[0], { output })],
    ["segmentVessels", (output) => imaging.segmentVessels(volume, output)],
    ["writeSignedDistance", (output) => imaging.writeSignedDistance(volume, output)],
    ["trainClassifier", (output) => imaging.trainClassifier([{ image: volume, labels: volume }], output)],
    ["predictProbability", (output) => imaging.predictProbability(volume, output, { model: "absent.json" })],
    ["fuseTiles", async (output) => imaging.fuseTiles(await imaging.openMosaic([volume.source.path]), output)],
  ])("of %s replaces nothing", async (_, write) => {
    const output = join(scratchFolder(), "mine.ome.zarr");
    writeFileSync(output, "mine");
    await expect(write(output)).rejects.toThrow(`${output} exists already`);
    expect(readFileSync(output, "utf8")).toBe("mine");
  });

  it("gives way to a file that took its name meanwhile, and leaves no scratch", async () => {
    const folder = scratchFolder();
    const output = join(folder, "table.parquet");
    const write = async (staged) => {
      writeFileSync(staged, "ours");
      writeFileSync(output, "theirs");
    };
    await expect(writeNew(output, write)).rejects.toThrow("exists already");
    expect([readdirSync(folder), readFileSync(output, "utf8")]).toEqual([["table.parquet"], "theirs"]);
  });
});

describe.each<[string, (options: object) => Promise<unknown>]>([
  ["histogram", (options) => imaging.histogram(volume, options)],
  ["regionProperties", (options) => imaging.regionProperties(volume, options)],
  ["vesselGraph", (options) => imaging.vesselGraph(volume, options)],
])("%s", (_, call) => {
  it.each([
    [{ level: -1 }, "has no level -1"],
    [{ level: 0.5 }, "has no level 0.5"],
    [{ channel: 2 }, /channel/],
    [{ threads: Number.NaN }, "threads and memoryBytes are numbers"],
    [{ memoryBytes: "8G" }, "threads and memoryBytes are numbers"],
  ])("refuses %o", (options, message) => expect(call({ ...ONE, ...options })).rejects.toThrow(message));
});

it("points are rows of x, y and z in mm, for distances as for density", async () => {
  const { affine } = volume.levels[0];
  const points = [1, 2, 3].map((x) => [affine[3] + x * affine[0], affine[7], affine[11]]);
  const distances = await imaging.distanceToVessels(volume, points, { ...ONE, channel: 1 });
  expect([...distances]).toEqual([4, 2, -2].map((length) => expect.closeTo(length, 5)));
  const { image } = await imaging.densityFromPoints(points, volume.levels[0]);
  expect([...image.data.slice(0, 5)]).toEqual([0, 1, 1, 1, 0]);
});
