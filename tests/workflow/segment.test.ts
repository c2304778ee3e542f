import { existsSync, readdirSync, readFileSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { phantom } from "../support/phantom.js";
import { writeStore } from "../support/stores.js";
import { readParquetRows } from "../support/tables.js";
import { scratchFolder, wf } from "../support/wf.js";

const { store, grid, planted } = phantom(5, { "left cortex": 12, "right cortex": 12 });

function setUp(changes = {}) {
  const folder = scratchFolder();
  const [scan, out] = [writeStore(join(folder, "scan.ome.zarr"), { ...store, ...changes }), join(folder, "out")];
  const segment = (...args) => wf(["segment", scan, "--channel", "abeta", "-o", out, ...args]);
  return { scan, out, segment, objects: () => readParquetRows(join(out, "regionprops.parquet")) };
}

describe("wf segment", () => {
  it.each(["none", "gaussian", "n4"])("finds each planted object where it is, with correction %s", async (method) => {
    const { segment, objects } = setUp();
    expect(await segment("--correction-method", method)).toMatchObject({
      exitCode: 0,
      stdout: expect.stringMatching(/^24 objects/),
    });
    const found = (await objects()).map((row) =>
      [row.pos_x, row.pos_y, row.pos_z].map((value, axis) => value + grid.affine[4 * axis + 3]),
    );
    for (const { position } of planted[0]) {
      expect(
        Math.min(...found.map((point) => Math.hypot(...point.map((value, axis) => value - position[axis])))),
      ).toBeLessThan(0.04);
    }
  });

  it("gives an empty table and mask for a constant image", async () => {
    const { segment, objects, out } = setUp({ channels: store.channels.map((data) => data.map(() => 7)) });
    expect(await segment()).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/^0 objects/) });
    expect(await objects()).toEqual([]);
    expect((await wf(["info", join(out, "mask.ome.zarr")])).exitCode).toBe(0);
  });

  it("counts nothing in a brain without signal, and says so", async () => {
    const { segment, objects, out } = setUp();
    expect(await segment("--channel", "iba1", "--correction-method", "none")).toMatchObject({
      exitCode: 0,
      stdout: expect.stringMatching(/^0 objects, as there is no signal/),
      stderr: expect.stringMatching(/no signal in .*scan.ome.zarr.*--assume-signal/),
    });
    expect(await objects()).toEqual([]);
    expect(JSON.parse(readFileSync(join(out, "thresholds.json"), "utf8")).HasSignal).toBe(false);
  });

  it("runs several methods with masks, filters and properties, and pairs their objects up", async () => {
    const { segment, out } = setUp();
    const half = (name, isRight) => {
      const data = store.channels[0].map((_, at) => Number(at % store.size[0] >= store.size[0] / 2 === isRight));
      return writeStore(join(scratchFolder(), name), { size: store.size, channels: [data] });
    };
    const { stdout, stderr } = await segment(
      ...["--correction-method", "none", "--seg-method", "th1000+cleaned", "--seg-method", "gmm+n4km4"],
      ...["--brain-mask", half("left.ome.zarr", false), "--exclusion-mask", half("right.ome.zarr", true)],
      ...["--filter", "solidity > 0.5", "--max-diameter-um", "400", "--properties", "feret_diameter_max=feret,extent"],
      ...["--units", "um", "--keep-edge-objects", "--cores", "1"],
    );
    const left = planted[0].filter(({ position }) => position[0] < 0.05).length;
    expect(stdout, stderr).toMatch(
      new RegExp(`^${left} objects above 1000: .*th1000.cleaned.*\n${left} objects .*gmm.n4km4`),
    );
    const rows = await readParquetRows(join(out, "gmm+n4km4", "regionprops.parquet"));
    expect(
      rows.every(({ feret, extent, clipped }) => feret > 100 && feret < 340 && extent > 0.15 && clipped === 0),
    ).toBe(true);
    const { Histogram } = JSON.parse(readFileSync(join(out, "gmm+n4km4", "thresholds.json"), "utf8"));
    expect(Histogram.Counts.reduce((sum, count) => sum + count)).toBe(
      Math.ceil(store.size[0] / 2) * store.size[1] * store.size[2],
    );

    const masks = ["th1000+cleaned", "gmm+n4km4"].map((method) => join(out, method, "mask.ome.zarr"));
    expect((await wf(["colocalize", ...masks, "--distance-um", "50", "--cores", "1", "-o", out])).stdout).toMatch(
      `${left} pairs: `,
    );
    expect(
      (await readParquetRows(join(out, "coloc.parquet"))).every((pair) => pair.object_id_a === pair.object_id_b),
    ).toBe(true);
  });

  it("says what it assumes of an image without a voxel size", async () => {
    const { stderr } = await setUp({ spacing: undefined }).segment("--correction-method", "none");
    expect(stderr).toMatch(/scan.ome.zarr does not state its voxel size.*assume 1 µm/);
  });

  it("keeps earlier results unless forced", async () => {
    const { segment, objects, out } = setUp();
    await segment("--correction-method", "none");
    expect(await segment("--seg-method", "th60000")).toMatchObject({
      exitCode: 2,
      stderr: expect.stringMatching(/exists already.*--force/),
    });
    expect((await objects()).length).toBe(24);
    await segment("--seg-method", "th60000", "--force");
    expect([await objects(), readdirSync(out)]).toEqual([[], ["mask.ome.zarr", "regionprops.parquet"]]);
  });

  it("never replaces the image that it reads", async () => {
    const { segment, out } = setUp();
    await segment("--correction-method", "none");
    const again = await wf(["segment", join(out, "mask.ome.zarr"), "--seg-method", "th0", "-o", out, "--force"]);
    expect(again).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("is one of the inputs") });
  });

  it("prints no control character of a name", async () => {
    const { stderr } = await wf(["segment", "a\x1b[2Jb.nii", "-o", scratchFolder()]);
    expect(stderr).toContain("a\ufffd[2Jb.nii");
  });

  it("names a damaged chunk, and leaves nothing behind", async () => {
    const { segment, scan, out } = setUp({ chunk: [32, 32, 32] });
    truncateSync(join(scan, "0", "1.1.1.1"), 100);
    expect(await segment()).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("1.1.1.1") });
    expect(existsSync(out)).toBe(false);
  });

  it.each([
    [["--seg-method", "otsu"], /"otsu" is not a segmentation method/],
    [["--seg-threshold", "5"], /--seg-threshold goes with --seg-method threshold/],
    [["--level", "3"], /has no level 3/],
    [["--memory", "10M"], /needs \d+ MB of memory, but 10 MB are allowed/],
    [["--filter", "solidity=1"], /give a property, one of > >=/],
    [["--properties", "roundness"], /no property "roundness". Choose from: .*solidity/],
    [["--seg-hist-percentile-range", "99", "1"], /the lower one first/],
    [["--min-area", "-1"], /whole number/],
    [["--seg-hist-bins", "1"], /^Error: --seg-hist-bins must be a whole number from 2 to 1048576, but is 1/],
    [["--seg-hist-percentile-range", "1", "101"], /^Error: --seg-hist-percentile-range must be a percentile/],
    [["--seg-method", "classifier"], /^Error: --seg-method: the method "classifier" needs a --model/],
  ])("refuses %j", async (args, message) => {
    expect(await setUp().segment(...args)).toMatchObject({ exitCode: 2, stderr: expect.stringMatching(message) });
  });
});
