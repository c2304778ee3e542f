import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it } from "vitest";
import { colocalize, openVolume, regionProperties, writeNifti } from "../../../imaging/api.js";
import { coarsenGrid } from "../../../imaging/core/geometry/grid.js";
import { BlockPool } from "../../../imaging/core/pool/pool.js";
import { fieldFraction } from "../../../imaging/objects/field-fraction.js";
import { labelSetupOf, measureObjects, segmentObjects } from "../../../imaging/objects/find-objects.js";
import { labelBlocks } from "../../../imaging/objects/label-blocks.js";
import { measuringOf } from "../../../imaging/objects/object-options.js";
import { collectTable } from "../../../imaging/objects/object-table.js";
import { PROPERTIES, type PropertyName } from "../../../imaging/objects/properties/catalogue.js";
import { joinSlabs, openMask, saveMask, saveSlab } from "../../../imaging/objects/run-file.js";
import { seededRandom } from "../../../workflow/demo/random.js";
import { balls, drawn, inBlocks, volumeOf } from "../../support/masks.js";
import { readParquetRows } from "../../support/tables.js";
import { scratchFolder } from "../../support/wf.js";

const oneThread = new BlockPool({ threads: 1 });
const threeThreads = new BlockPool({ threads: 3 });
afterAll(() => threeThreads.close());
const ALL = Object.keys(PROPERTIES) as PropertyName[];

function setupFor(volume, blockSize, options, threshold = 0) {
  const cleaning = { minArea: 1, removeEdgeObjects: Boolean(options.removeEdgeObjects) };
  return {
    signal: inBlocks(volume, blockSize),
    threshold,
    cleaning,
    measuring: measuringOf(options),
    scratch: scratchFolder(),
  };
}

async function resultOf(objects) {
  return { table: collectTable(objects), mask: (await fieldFraction(objects.mask, objects.mask.grid, oneThread)).data };
}

async function measure(size, data, options, spacing = undefined) {
  const table = await regionProperties(await volumeOf(size, data, spacing), { threads: 1, ...options });
  return Object.fromEntries(
    Object.entries(table).map(([name, column]) => [name, [...(column as unknown as Float64Array)]]),
  );
}

describe("objects' properties", () => {
  it("are the same to the bit, as is the mask, for any blocks and slabs", async () => {
    const size = [26, 21, 17];
    const side = fc.integer({ min: 3, max: 14 });
    const cases = fc.record({
      seed: fc.nat(),
      blockSize: fc.tuple(side, side, fc.integer({ min: 1, max: 9 })),
      slabs: fc.integer({ min: 2, max: 9 }),
      options: fc.record({
        splitTouching: fc.boolean(),
        removeEdgeObjects: fc.boolean(),
        filters: fc.constantFrom({}, { max_area: 90, solidity: [">", 0.7] }, { min_area: 20 }),
      }),
    });
    const property = fc.asyncProperty(cases, async ({ seed, blockSize, slabs, options }) => {
      const random = seededRandom(seed);
      const planted = Array.from({ length: 14 }, () => [...size.map((length) => length * random()), 1 + 3 * random()]);
      const data = balls(size, planted).map((inside) => (inside || random() < 0.02 ? 1 + 999 * random() : 0));
      const volume = await volumeOf(size, data);
      const whole = await resultOf(
        await segmentObjects(setupFor(volume, size, { ...options, properties: ALL }), oneThread),
      );
      expect(whole.mask.filter(Boolean).length).toBe(whole.table.area.reduce((sum, area) => sum + area, 0));

      const setup = setupFor(volume, blockSize, { ...options, properties: ALL });
      const paths = Array.from({ length: slabs }, (_, index) => join(setup.scratch, `slab-${index}`));
      for (const [index, path] of paths.entries()) {
        saveSlab(path, setup.signal.grid, await labelBlocks(labelSetupOf(setup), { index, count: slabs }, oneThread));
      }
      const joined = await measureObjects(await joinSlabs(paths, setup, oneThread), setup, oneThread);
      saveMask(join(setup.scratch, "mask"), joined.mask);
      expect(await resultOf({ ...joined, mask: openMask(join(setup.scratch, "mask")) })).toEqual(whole);
    });
    await fc.assert(property, { seed: 7, numRuns: 16 });
  });

  it("hold for an object too large for a thread's memory, and for many batches of small ones", async () => {
    const size = [150, 130, 96];
    const inBox = (x, y, z) => x >= 2 && x < 142 && y >= 3 && y < 123 && z >= 1 && z < 71;
    const data = drawn(size, (x, y, z) => {
      if (z > 72) return !((x | y | z) & 1);
      return inBox(x, y, z) && !(x === 70 && y === 64 && z === 32) && 1000 + ((x + 7 * y + 13 * z) % 501);
    });
    const warnings = [];
    const setup = setupFor(await volumeOf(size, data), [64, 48, 32], { properties: ALL, splitTouching: true });
    const table = collectTable(await segmentObjects(setup, threeThreads, (text) => warnings.push(text)));
    const values = data.filter((value) => value > 1).sort();
    const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
    expect(Object.fromEntries(Object.entries(table).map(([name, column]) => [name, column[0]]))).toMatchObject({
      area: 140 * 120 * 70 - 1,
      area_convex: 140 * 120 * 70,
      euler_number: 2,
      bbox_min_y: 3,
      bbox_max_x: 142,
      feret_diameter_max: expect.closeTo(Math.hypot(140, 119, 69), 9),
      axis_minor_length: expect.closeTo(Math.sqrt((20 * (70 ** 2 - 1)) / 12), 3),
      intensity_min: 1000,
      intensity_median: values[values.length >> 1],
      intensity_std: expect.closeTo(
        Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length),
        6,
      ),
    });
    expect(table.label.at(-1)).toBe(1 + 75 * 65 * 11);
    expect(table.bbox_min_x.subarray(1).every((x, at) => x === 2 * (at % 75))).toBe(true);
    expect(warnings).toContainEqual(expect.stringMatching(/1 object.*too large to split/));
  });

  it("give a flat object the hull that it has", async () => {
    const corner = drawn([5, 5, 1], (x, y) => x === 0 || y === 0);
    expect(await measure([5, 5, 1], corner, { properties: ["area_convex", "euler_number"] })).toEqual({
      area_convex: [15],
      euler_number: [1],
    });
  });

  it("go to Parquet under new names, and leave nothing else", async () => {
    const output = join(scratchFolder(), "new", "table.parquet");
    const mask = await volumeOf([6, 1, 1], Uint8Array.of(0, 9, 9, 0, 0, 0), [2, 2, 2]);
    expect(await regionProperties(mask, { properties: { centroid: "loc", area: "n" }, output, threads: 1 })).toBe(1);
    expect(await readParquetRows(output)).toEqual([{ loc_x: 0.003, loc_y: 0, loc_z: 0, n: 2 }]);
    expect(readdirSync(join(output, ".."))).toEqual(["table.parquet"]);
  });

  it("are those that the config's schema offers", () => {
    const { definitions } = JSON.parse(
      readFileSync(new URL("../../../schemas/config.schema.json", import.meta.url), "utf8"),
    );
    const scalars = ALL.filter((name) => !("suffixes" in PROPERTIES[name]) && name !== "label");
    expect(definitions.property.enum.toSorted()).toEqual(ALL.toSorted());
    expect(
      Object.keys(definitions.regionprop_filters.properties)
        .filter((name) => !/^m(in|ax)_/.test(name))
        .sort(),
    ).toEqual(scalars.sort());
  });

  it("are flagged for a ball that a face clips, and found however near it lies", async () => {
    const size = [64, 64, 64];
    const planted = [0, 1, 2].flatMap((axis) =>
      [1, 5, 20, 43, 58, 62].map((depth, at) => [
        ...[depth, 10 + 9 * at, 12 + 20 * axis].map((_, i, all) => all[(i + 3 - axis) % 3]),
        2,
      ]),
    );
    const { clipped, area } = await measure(size, balls(size, planted), { properties: ["clipped", "area"] });
    expect(area.length).toBe(18);
    expect(clipped).toEqual(area.map((voxels) => Number(voxels < 33)));
    expect(clipped.filter(Boolean).length).toBe(6);
  });
});

describe("filters", () => {
  const row = Uint8Array.of(1, 0, 2, 2, 0, 3, 3, 3, 0, 4, 4, 4, 4);

  it.each([
    [{ area: [">", 2] }, [3, 4]],
    [{ area: [">=", 2] }, [2, 3, 4]],
    [{ area: ["<", 2] }, [1]],
    [{ area: ["<=", 2] }, [1, 2]],
    [{ intensity_min: ["==", 2] }, [2]],
    [{ feret_diameter_max: ["!=", 2] }, [1, 3, 4]],
    [{ intensity_mean: [">", 1, "<", 4] }, [2, 3]],
    [{ min_area: 2, max_area: 3 }, [2, 3]],
    [{ min_volume_um3: 2 * 1.8 * 1.8 * 4, max_volume_um3: 3 * 1.8 * 1.8 * 4 }, [2, 3]],
    [{ min_diameter_um: 3, max_diameter_um: 4.5 }, [2, 3]],
  ])("keep what passes %j", async (filters, area) => {
    expect(await measure([13, 1, 1], row, { properties: ["area"], filters }, [1.8, 1.8, 4])).toEqual({ area });
  });

  it.each([
    [{ properties: ["constructor"] }, /no property "constructor"/],
    [{ properties: [] }, /at least one/],
    [{ properties: { area: "c_x", centroid: "c" } }, /Two properties would make the column "c_x"/],
    [{ properties: { area: "=cmd()" } }, /cannot name a column/],
    [{ filters: { area: ["=>", 2] } }, /one of > >= < <= == !=/],
    [{ filters: { area: 2 } }, /take a number alone are min_area/],
    [{ filters: { bbox: [">", 2] } }, /cannot be filtered by bbox/],
    [{ units: "inch" }, /voxel, um or mm/],
  ])("refuse %j", async (options, message) => {
    await expect(measure([13, 1, 1], row, options)).rejects.toThrow(message);
  });
});

describe("an exclusion mask", () => {
  const size = [12, 4, 4];
  const data = drawn(size, (x, y, z) => y === 1 && z === 1 && 10 + x);
  const options = { properties: ["area", "intensity_mean"] };
  const cut = { area: [4, 4], intensity_mean: [11.5, 19.5] };

  it("of the scan's size cuts objects voxel for voxel, whatever its own geometry", async () => {
    const exclusionMask = await volumeOf(
      size,
      drawn(size, (x) => x >= 4 && x < 8),
      [9, 9, 9],
    );
    expect(await measure(size, data, { ...options, exclusionMask })).toEqual(cut);
  });

  it("on a coarse grid with other axes is placed in the world, and refused when it lies elsewhere", async () => {
    const path = join(scratchFolder(), "mask.nii.gz");
    const placed = async (x) => {
      await writeNifti(path, {
        size: [1, 1, 2],
        affine: [0, 0, -0.004, x, 0.004, 0, 0, 0.0015, 0, 0.004, 0, 0.0015],
        data: Uint8Array.of(0, 1),
      });
      return measure(size, data, { ...options, exclusionMask: await openVolume({ path }) });
    };
    expect(await placed(0.0095)).toEqual(cut);
    await expect(placed(5)).rejects.toThrow(/mask.nii.gz lies wholly outside the scan/);
  });
});

describe("splitting", () => {
  const options = { properties: ["centroid", "area"], splitTouching: true };

  it.each([[[1, 1, 1]], [[1, 1, 2]]])(
    "parts a chain of unequal balls about their centres, in voxels of %j",
    async (spacing) => {
      const planted = [
        [10, 10, 10, 6],
        [19, 13, 12, 5],
        [26, 18, 14, 5.5],
        [40, 12, 16, 7],
      ];
      const size = [50, 28, 28 / spacing[2]];
      const data = balls(size, planted, spacing);
      expect((await measure(size, data, { properties: ["area"] }, spacing)).area.length).toBe(2);
      const parts = await measure(size, data, options, spacing);
      expect(parts.area.reduce((sum, area) => sum + area)).toBe(data.filter(Boolean).length);
      const missedBy = planted.map(([x, y, z]) =>
        Math.min(
          ...parts.area.map((_, at) =>
            Math.hypot(
              1000 * parts.centroid_x[at] - x,
              1000 * parts.centroid_y[at] - y,
              1000 * parts.centroid_z[at] - z,
            ),
          ),
        ),
      );
      expect([parts.area.length, Math.max(...missedBy) < 0.6]).toEqual([4, true]);
    },
  );

  it("leaves ellipsoids whole, at any tilt and size", async () => {
    const random = seededRandom(1);
    const shapes = Array.from({ length: 25 }, () => ({
      radius: 1.6 + 4 * random(),
      axis: [random() - 0.5, random() - 0.5, random() - 0.5],
      shift: random(),
    }));
    const size = [130, 130, 26];
    const data = drawn(size, (x, y, z) => {
      const { radius, axis, shift } = shapes[Math.floor(x / 26) + 5 * Math.floor(y / 26)];
      const point = [x % 26, y % 26, z].map((index) => index - 12 - shift);
      const along = (point[0] * axis[0] + point[1] * axis[1] + point[2] * axis[2]) / Math.hypot(...axis);
      return Math.hypot(...point) ** 2 - 0.75 * along ** 2 <= radius ** 2;
    });
    expect((await measure(size, data, options)).area.length).toBe(25);
  });

  it("cuts off no part below the minimum area, and drops only the part that a face clips", async () => {
    const size = [26, 16, 16];
    const data = balls(size, [
      [2, 8, 8, 4],
      [11, 8, 8, 6],
    ]);
    expect((await measure(size, data, { ...options, filters: { min_area: 300 } })).area).toEqual([
      data.filter(Boolean).length,
    ]);
    expect((await measure(size, data, { ...options, removeEdgeObjects: true })).centroid_x).toEqual([
      expect.closeTo(0.011, 3),
    ]);
  });
});

describe("colocalisation", () => {
  const size = [40, 8, 8];
  const bars = (...spans) =>
    drawn(size, (x, y, z) => y >= 2 && y < 6 && z >= 2 && z < 6 && spans.some(([from, end]) => x >= from && x < end));

  it("measures overlap between grids of different voxels, the same either way round", async () => {
    const fine = await volumeOf(size, bars([2, 11], [30, 34]), [2, 2, 2]);
    const path = join(scratchFolder(), "coarse.nii");
    const grid = coarsenGrid(fine.levels[0], [4, 4, 4]);
    await writeNifti(path, { ...grid, data: drawn([...grid.size], (x) => x === 2 || x === 3) });
    const coarse = await openVolume({ path });
    const [forth, back] = [
      await colocalize(fine, coarse, { threads: 1 }),
      await colocalize(coarse, fine, { threads: 1 }),
    ];
    expect([...forth.overlap_volume]).toEqual([expect.closeTo(3 * 16 * 8e-9, 12)]);
    expect([forth.overlap_fraction_a[0], forth.overlap_fraction_b[0]]).toEqual([
      expect.closeTo(1 / 3),
      expect.closeTo(48 / 512),
    ]);
    expect([back.overlap_volume, back.distance, back.overlap_fraction_b]).toEqual([
      forth.overlap_volume,
      forth.distance,
      forth.overlap_fraction_a,
    ]);
  });

  it("takes a distance in µm, with the limit itself, and an empty mask", async () => {
    const [a, b, none] = await Promise.all(
      [bars([2, 4]), bars([12, 14], [30, 32]), bars()].map((data) => volumeOf(size, data, [1.8, 1, 1])),
    );
    const partners = async (other, maxDistance) => [
      ...(await colocalize(a, other, { maxDistance, threads: 1 })).object_id_b,
    ];
    expect([await partners(b, 17.9), await partners(b, 18), await partners(b, 60), await partners(none, 60)]).toEqual([
      [],
      [1],
      [1, 2],
      [],
    ]);
  });
});
