import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { halve } from "../../../imaging/blocks/downsample/halve.js";
import { applyAffine, IDENTITY, product } from "../../../imaging/core/geometry/affine.js";
import { wholeBox } from "../../../imaging/core/geometry/box.js";
import { spacingOf } from "../../../imaging/core/geometry/grid.js";
import { ORIENTATIONS, orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { imarisLevels } from "../../../imaging/io/formats/imaris/output.js";
import { writeNifti } from "../../../imaging/io/formats/nifti/write.js";
import {
  convert,
  digestOf,
  expectClose,
  pattern,
  plainTiff,
  plant,
  readAll,
  sha256,
  withVolume,
  writePlanes,
} from "../../support/images.js";
import { scratchFolder } from "../../support/wf.js";

const FORMATS = ["ome.zarr", "ozx", "ome.zarr.zip", "ims", "h5", "ome.tif", "nii", "nii.gz"];
const inScratch = (name: string) => join(scratchFolder(), name);

/** Means of boxes of `steps` voxels, worked out one voxel at a time. */
function means(data, [nx, ny, nz], [sx, sy, sz]) {
  const [hx, hy, hz] = [nx / sx, ny / sy, nz / sz].map(Math.ceil);
  const [sums, counts] = [new Float64Array(hx * hy * hz), new Float64Array(hx * hy * hz)];
  for (const [at, value] of data.entries()) {
    const [x, y, z] = [(at % nx) / sx, (Math.floor(at / nx) % ny) / sy, at / (nx * ny) / sz].map(Math.floor);
    sums[x + hx * (y + hy * z)] += value;
    counts[x + hx * (y + hy * z)]++;
  }
  const exact = sums.map((sum, at) => sum / counts[at]);
  return {
    size: [hx, hy, hz],
    data: new data.constructor(data instanceof Float32Array ? exact : exact.map(Math.round)),
  };
}

test("halving gives the rounded mean of the voxels covered, on odd faces too", () => {
  const [side, step] = [fc.integer({ min: 1, max: 21 }), fc.constantFrom(1, 2)];
  const types = fc.constantFrom("uint16", "uint8", "int16", "uint32", "float32");
  const property = fc.property(fc.tuple(side, side, side), fc.tuple(step, step, step), types, (size, steps, type) => {
    const data = pattern(size, type).map((value) => 65_535 - 2 * value);
    const expected = means(data, size, steps);
    const into = { box: wholeBox(expected), data: new data.constructor(expected.data.length) };
    halve({ box: wholeBox({ size }), data }, steps, into);
    return sha256([into.data]) === sha256([expected.data]);
  });
  fc.assert(property, { seed: 3, numRuns: 200 });
});

test("voxels and geometry survive a chain through every format", async () => {
  const affine = orientedAffine("ILA", [0.0015, 0.002, 0.004], [1, -2, 3]);
  const planted = await plant(inScratch("a.zarr"), { size: [8, 12, 16], channels: ["a", "b"], timepoints: 3, affine });
  let { path } = planted;
  for (const format of [...FORMATS, "ims"]) {
    path = await convert(path, inScratch(`b.${format}`));
    await withVolume(path, async (volume) => {
      expect(sha256(await readAll(volume)), format).toBe(sha256(planted.stacks));
      expect([volume.levels[0].size, volume.timepoints, volume.stated]).toEqual([
        [8, 12, 16],
        3,
        { voxelSize: true, orientation: true },
      ]);
      expectClose(volume.levels[0].affine, affine, 8);
    });
  }
});

test("a voxel of a crop keeps its place in the world, in all 48 orientations", async () => {
  const crop = { start: [3, 5, 7], size: [4, 4, 4] };
  for (const [at, letters] of ORIENTATIONS.entries()) {
    const affine = orientedAffine(letters, [0.001, 0.002, 0.003], [1, 2, 3]);
    const { path, stacks } = await plant(inScratch("a.zarr"), { size: [16, 20, 24], affine });
    for (const format of ["nii", FORMATS[at % 6]]) {
      await withVolume(await convert(path, inScratch(`b.${format}`), { crop }), async (volume) => {
        expect([...(await volume.read({ box: { start: [1, 2, 3], size: [1, 1, 1] } }))]).toEqual([
          stacks[0][4 + 16 * (7 + 20 * 10)],
        ]);
        expectClose(applyAffine(volume.levels[0].affine, [1, 2, 3]), applyAffine(affine, [4, 7, 10]));
      });
    }
  }
});

test.each(["ome.zarr", "ozx", "ims"])(
  "every level of a .%s is whole, and the same on one thread or three",
  async (format) => {
    const [planes, size] = [scratchFolder(), [301, 263, 70]];
    const voxels = writePlanes(planes, size);
    const paths = [1, 3].map(() => inScratch(`a.${format}`));
    await convert(planes, paths[0], { chunk: [64, 64, 64] }, { threads: 1 });
    await convert(planes, paths[1], { chunk: [33, 16, 8] }, { threads: 3 });
    expect(await digestOf(paths[1])).toBe(sha256([voxels]));
    await withVolume(paths[1], async (volume) => {
      expect(volume.levels.length).toBe(3);
      for (const level of volume.levels.keys()) {
        const stacks = await readAll(volume, level);
        expect([sha256(stacks), stacks[0].includes(0)]).toEqual([await digestOf(paths[0], level), false]);
      }
    });
  },
);

test("a pyramid halves the finest axes first", async () => {
  const affine = orientedAffine("RAS", [0.001, 0.001, 0.004]);
  const { path, stacks, size } = await plant(inScratch("a.zarr"), { size: [600, 9, 5], affine });
  await withVolume(await convert(path, inScratch("b.zarr")), async (volume) => {
    expect(
      volume.levels.map((level) =>
        spacingOf(level)
          .map((step) => 1000 * step)
          .join(),
      ),
    ).toEqual(["1,1,4", "2,2,4", "4,4,4", "8,8,8"]);
    expect(await readAll(volume, 1)).toEqual([means(stacks[0], size, [2, 2, 1]).data]);
  });
});

test("each coarser level states the centre of its first voxel, and chunks lie in nested folders", async () => {
  const { path } = await plant(inScratch("a.zarr"), {
    size: [600, 8, 8],
    affine: orientedAffine("RAS", [0.001, 0.001, 0.001]),
  });
  const written = await convert(path, inScratch("b.zarr"), { zarrVersion: "0.4" });
  const json = (name) => JSON.parse(readFileSync(join(written, name), "utf8"));
  const shifts = json(".zattrs").multiscales[0].datasets.map(({ coordinateTransformations: [, { translation }] }) =>
    translation.slice(-3),
  );
  expectClose(
    shifts.flat(),
    [0, 0.5, 1.5, 3.5].flatMap((shift) => [shift, shift, shift]),
  );
  expect(json("0/.zarray").dimension_separator).toBe("/");
});

test("planes that only decode whole go through a scratch store when no slab fits, which is then removed", async () => {
  const [path, size, folder] = [inScratch("a.nii.gz"), [1024, 1024, 64], scratchFolder()];
  const data = new Uint8Array(product(size));
  for (let at = 0; at < data.length; at += 997) data[at] = at;
  await writeNifti(path, { size, affine: IDENTITY, data });
  const activities = new Set();
  const budget = { threads: 1, memoryBytes: 300 * 2 ** 20, onProgress: ({ activity }) => activities.add(activity) };
  expect(await digestOf(await convert(path, join(folder, "b.zarr"), {}, budget))).toBe(sha256([data]));
  expect([[...activities], readdirSync(folder)]).toEqual([["Unpacking planes", "Writing b.zarr"], ["b.zarr"]]);
});

test("big-endian values come out as the same numbers, or as 8 bits on request", async () => {
  const path = inScratch("a.tif");
  writeFileSync(path, plainTiff(3, 1, [1, 256, 4095], { bigEndian: true }));
  for (const format of FORMATS) {
    expect(await withVolume(await convert(path, inScratch(`b.${format}`)), readAll)).toEqual([
      Uint16Array.of(1, 256, 4095),
    ]);
  }
  expect(await withVolume(await convert(path, inScratch("b.nii"), { window: [1, 511] }), readAll)).toEqual([
    Uint8Array.of(0, 128, 255),
  ]);
});

test("a tilt is kept in NIfTI, and its loss elsewhere is warned of", async () => {
  const [path, affine] = [inScratch("a.nii"), [0.96, -0.28, 0, 1, 0.28, 0.96, 0, 2, 0, 0, 1, 3]];
  await writeNifti(path, { size: [2, 2, 2], affine, data: new Uint8Array(8) });
  const warning = vi.spyOn(console, "error").mockImplementation(() => undefined);
  expectClose(await withVolume(await convert(path, inScratch("b.nii")), ({ levels }) => levels[0].affine), affine);
  await convert(path, inScratch("b.zarr"));
  expect(warning.mock.calls).toEqual([[expect.stringContaining("b.zarr cannot hold the tilt")]]);
  warning.mockRestore();
});

test("Imaris levels follow the vendor's rule", () => {
  expect(imarisLevels([7643, 5246, 1552], "uint16").map(({ size }) => size.join("×"))).toEqual(
    "7643×5246×1552 3821×2623×776 1910×1311×388 955×655×194 477×327×97 238×163×48 119×81×24".split(" "),
  );
  expect(imarisLevels([2000, 2000, 20], "uint8")[1].size).toEqual([1000, 1000, 20]);
});

test("Imaris keeps a spacing with many decimals far from the origin, and signed voxels as floats", async () => {
  const affine = orientedAffine("RAS", [0.00012345, 0.001, 0.001], [123.456789, 0, 0]);
  const { path, stacks } = await plant(inScratch("a.zarr"), { size: [10_000, 4, 4], affine, dataType: "int16" });
  await withVolume(await convert(path, inScratch("b.ims")), async (volume) => {
    expectClose(volume.levels[0].affine, affine, 11);
    expect(sha256(await readAll(volume))).toBe(sha256([new Float32Array(stacks[0])]));
  });
});
