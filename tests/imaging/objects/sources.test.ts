import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execaNode } from "execa";
import { expect, it } from "vitest";
import { openVolume, regionProperties } from "../../../imaging/api.js";
import { writeHugeScan } from "../../support/huge-scan.js";
import { convert, plainTiff } from "../../support/images.js";
import { writeStore } from "../../support/stores.js";
import { scratchFolder } from "../../support/wf.js";

const SIZE = [9, 7, 12];
const PLANE = SIZE[0] * SIZE[1];
const MICRONS = [2, 3, 5] as const;
const data = new Uint16Array(PLANE * SIZE[2]).fill(700, 10, 13).fill(900, 11 * PLANE + 20, 11 * PLANE + 22);

async function tableOf(source) {
  const volume = await openVolume(source);
  const table = await regionProperties(volume, { properties: ["centroid", "volume", "intensity_max"], threads: 1 });
  await volume.close();
  return Object.values(table).map((column) => [...column]);
}

it("one image gives one table, from µm and mm, and from OME-Zarr, a TIFF stack and planes of mixed extensions", async () => {
  const folder = scratchFolder();
  const store = { size: SIZE, spacing: MICRONS, channels: [data] };
  const inMicrons = writeStore(join(folder, "um.zarr"), store);
  const inMm = writeStore(join(folder, "mm.zarr"), { ...store, spacing: [0.002, 0.003, 0.005], unit: "millimeter" });
  const planes = join(folder, "planes");
  mkdirSync(planes);
  for (let z = 0; z < SIZE[2]; z++) {
    const plane = plainTiff(SIZE[0], SIZE[1], [...data.subarray(z * PLANE, (z + 1) * PLANE)]);
    writeFileSync(join(planes, `z${z}.${z % 2 ? "tif" : "tiff"}`), plane);
  }
  const stack = await convert(inMm, join(folder, "stack.tif"));
  const planted = [
    [0.004, 0.005],
    [0.003, 0.006],
    [0, 0.055],
    [90e-9, 60e-9],
    [700, 900],
  ];
  for (const source of [{ path: inMicrons }, { path: inMm }, { path: stack }, { path: planes, voxelSize: MICRONS }]) {
    expect(await tableOf(source), source.path).toEqual(
      planted.map((column) => column.map((value) => expect.closeTo(value, 12))),
    );
  }
});

it("a scan of ten times the budget is measured within it, however many threads are asked for", async () => {
  const { path, bytes } = await writeHugeScan(scratchFolder(), { chunks: 8, side: 128, levels: 1 });
  const options = { threshold: 1500, threads: 16, memoryBytes: bytes / 10 };
  const script = join(scratchFolder(), "measure.mjs");
  writeFileSync(
    script,
    `import { openVolume, regionProperties } from "${new URL("../../../dist/imaging/api.js", import.meta.url)}";
    const table = await regionProperties(await openVolume(${JSON.stringify({ path })}), ${JSON.stringify(options)});
    console.log(JSON.stringify([table.centroid_x.length, 1024 * process.resourceUsage().maxRSS]));`,
  );
  const [rods, peakBytes] = JSON.parse((await execaNode(script, { nodeOptions: [] })).stdout);
  // The tissue covers 44 of the 8 × 8 columns of chunks, and each has 16 rods.
  expect(rods).toBe(44 * 16);
  expect(peakBytes).toBeLessThan(options.memoryBytes);
});
