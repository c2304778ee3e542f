import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import {
  densityFromPoints,
  histogram,
  histogramFigure,
  multiOtsu,
  openVolume,
  slabProjections,
} from "../../../imaging/api.js";
import { applyAffine } from "../../../imaging/core/geometry/affine.js";
import { ORIENTATIONS, orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { expectOnlyRefusals, plant, readAll } from "../../support/images.js";
import { reorient, writeStore } from "../../support/stores.js";
import { scratchFolder } from "../../support/wf.js";

const folder = scratchFolder();

async function project(path, options) {
  const slabs = [];
  for await (const slab of slabProjections(await openVolume({ path }), { threads: 1, ...options })) slabs.push(slab);
  return slabs;
}

describe("histograms", () => {
  it("have a bin for each integer by default", async () => {
    const { path, stacks } = await plant(join(folder, "bytes.ome.zarr"), { dataType: "uint8" });
    const { edges, counts } = await histogram(await openVolume({ path }));
    expect([edges[0], edges.at(-1)]).toEqual([Math.min(...stacks[0]), Math.max(...stacks[0]) + 1]);
    expect(counts).toEqual(edges.slice(0, -1).map((value) => stacks[0].filter((own) => own === value).length));
  });

  it("refuse what has no answer", async () => {
    const volume = await openVolume(await plant(join(folder, "refused.ome.zarr")));
    const mask = await openVolume(await plant(join(folder, "small.ome.zarr"), { size: [4, 4, 4] }));
    await expect(histogram(volume, { mask })).rejects.toThrow("has 4 × 4 × 4 voxels");
    await expect(histogram(volume, { range: [3, 3] })).rejects.toThrow("the lower one first");
    await expect(histogram(volume, { bins: 1e9 })).rejects.toThrow("from 1 to");
    expect(() => multiOtsu({ counts: [0, 5, 0] })).toThrow("too few for 2 classes");
  });

  it("are split between their modes, and drawn with the threshold", () => {
    const counts = [9, 9, 0, 0, 1, 2];
    expect(multiOtsu({ counts })).toEqual([0, 1.5, 6]);
    const figure = histogramFigure({ counts, edges: [0, 1, 2, 3, 4, 5, 6] }, [1.5]);
    expect(figure).toContain('<path d="M196 26V236"');
    expect(histogramFigure({ counts: [], edges: [] })).not.toContain("NaN");
  });

  it("are drawn in a small file however many bins they have, and keep a lone spike", () => {
    const edges = Array.from({ length: 200_001 }, (_, at) => at);
    const counts = edges.slice(1).map((_, bin) => (bin === 100_001 ? 1e6 : 1 + (bin % 7)));
    const figure = histogramFigure({ counts, edges });
    expect(figure.length).toBeLessThan(20_000);
    // The axis runs from 0.5 at y = 236 to twice the highest count at y = 26, and x = 336 is its middle.
    expect(figure).toContain(`H336V${(26 + (210 * Math.log(2)) / Math.log(4e6)).toFixed(1)}H336.9V`);
  });
});

describe("density", () => {
  const grid = { size: [150, 140, 9], affine: orientedAffine("LIP", [0.01, 0.02, 0.03], [1, 2, 3]) };
  const indices = [
    [0, 0, 0],
    [149.4, 139, 8],
    [148.6, 139.2, 7.7],
    [150, 0, 0],
    [Number.NaN, 0, 0],
  ];
  const points = indices.map((index) => applyAffine(grid.affine, index));

  it("places points in mm, in memory and on disk alike", async () => {
    const { image, ...tally } = await densityFromPoints(points, grid);
    expect([image.data[0], image.data.at(-1), tally]).toEqual([1, 2, { inside: 3, outside: 2 }]);
    const output = join(folder, "maps", "density.ome.zarr");
    expect(await densityFromPoints(points, grid, { output })).toEqual(tally);
    expect(
      Buffer.from((await readAll(await openVolume({ path: output })))[0].buffer).equals(Buffer.from(image.data.buffer)),
    ).toBe(true);
    await expect(densityFromPoints(points, grid, { output })).rejects.toThrow("exists already");
    expect(readdirSync(join(folder, "maps"))).toEqual(["density.ome.zarr"]);
  });

  it("reads or refuses any damaged .npy file", async () => {
    const path = join(folder, "points.npy");
    const header = "{'descr': '<f8', 'fortran_order': False, 'shape': (2, 3), }".padEnd(118);
    writeFileSync(path, Buffer.concat([Buffer.from(`\x93NUMPY\x01\0v\0${header}`, "latin1"), Buffer.alloc(48)]));
    const read = () => densityFromPoints(path, { ...grid, size: [2, 2, 2] }, { space: "voxel" });
    expect((await read()).inside).toBe(2);
    await expectOnlyRefusals(path, "points.npy", read);
  });
});

describe("slab projections", () => {
  const size = [12, 10, 8];
  const spot = (x, y, z, value) => new Uint16Array(960).fill(value, x + 12 * (y + 10 * z), x + 12 * (y + 10 * z) + 1);
  const store = { size, spacing: [10, 20, 25], channels: [spot(9, 7, 5, 800), spot(9, 7, 4, 200)], names: ["A", "B"] };
  const lit = ({ rgb, width }) =>
    Array.from({ length: rgb.length / 3 }, (_, at) => [
      at % width,
      Math.floor(at / width),
      ...rgb.subarray(3 * at, 3 * at + 3),
    ]).filter((pixel) => pixel.slice(2).some(Boolean));

  it("show each plane by anatomy, however the image is stored", async () => {
    const expected = { axial: [9, 2], coronal: [9, 2], sagittal: [7, 2] };
    for (const letters of ORIENTATIONS.filter((_, at) => at % 5 === 0)) {
      const turned = { ...reorient(store, letters), chunk: [5, 4, 3], attributes: { xyz_orientation: letters } };
      const path = writeStore(join(folder, `${letters}.ome.zarr`), turned);
      for (const [plane, pixel] of Object.entries(expected)) {
        const slabs = await project(path, { plane, channels: [0], thickness: 1000, spacing: 1000 });
        expect(slabs.map(lit), `${letters} ${plane}`).toEqual([[[...pixel, 255, 0, 0]]]);
      }
    }
  });

  it("place overlapping slabs in µm, and add up the channels' colours", async () => {
    const path = writeStore(join(folder, "slabs.ome.zarr"), store);
    const colors = [[0, 0, 1, 0.4], "#ff8000"];
    const ranges = [
      [0, 100],
      [0, 1000],
    ];
    const slabs = await project(path, { thickness: 75, spacing: 50, channels: ["b", "A"], colors, ranges });
    expect(slabs.map(({ start, end, centreUm }) => [start, end, centreUm]).join(" ")).toBe(
      "0,3,37.5 2,5,87.5 4,7,137.5 6,8,175",
    );
    expect(slabs[1].worldMm).toBeCloseTo(0.075);
    expect(slabs.map(lit)).toEqual([[], [[9, 2, 0, 0, 102]], [[9, 2, 204, 102, 102]], []]);
    await expect(project(path, { channels: ["C"] })).rejects.toThrow('no channel "C". Its channels are: 0 (A), 1 (B)');
    await expect(project(path, { colors: ["red", "mauve"] })).rejects.toThrow('"mauve" is not a colour');
  });

  it("take colours and ranges from the file", async () => {
    const channels = [
      { color: "00FFFF", window: { start: 0, end: 4000 } },
      { color: "FF0000", window: { start: 0, end: 65535 } },
    ];
    const path = writeStore(join(folder, "omero.ome.zarr"), { ...store, attributes: { omero: { channels } } });
    expect((await project(path, {})).map(lit)).toEqual([[], [[9, 2, 255, 51, 51]]]);
  });
});
