import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { cropImage } from "../../../imaging/filters/crop.js";
import { parseCompression } from "../../../imaging/io/compression.js";
import { int32s, int64s, sized } from "../../../imaging/io/formats/vdb/metadata.js";
import {
  convert,
  digestOf,
  expectClose,
  expectOnlyRefusals,
  plant,
  readAll,
  readCorners,
  sha256,
  withVolume,
} from "../../support/images.js";
import { plantSparse } from "../../support/sparse-image.js";
import { scratchFolder, wf } from "../../support/wf.js";

const folder = scratchFolder();
const { path: source, image } = await plantSparse(join(folder, "in.nii"), [150, 20, 135]);
const small = await plantSparse(join(folder, "small.nii"), [24, 12, 9]);
const fresh = () => join(scratchFolder(), "a.vdb");
const voxelsOf = async (path: string) => (await withVolume(path, readAll))[0];

test.each(["lz4", "gzip", "none"])("with %s, an image comes back with its type, size and place", async (codec) => {
  const path = await convert(source, fresh(), { compression: parseCompression(codec) });
  await withVolume(path, async (volume) => {
    expect(volume).toMatchObject({ dataType: "uint16", channels: [undefined], stated: { orientation: true } });
    expectClose(volume.levels[0].affine, image.affine);
    expect(sha256(await readAll(volume))).toBe(sha256([image.data]));
    const box = { start: [123, 3, 121], size: [9, 7, 11] };
    expect(await volume.read({ box })).toEqual(cropImage(image, box).data);
  });
  expect(readdirSync(join(path, ".."))).toEqual(["a.vdb"]);
});

test.each(["uint8", "int16", "float32"])("channels of %s keep their names and values", async (dataType) => {
  const { path, stacks } = await plant(join(scratchFolder(), "a.zarr"), { dataType, channels: ["CD31", "x", "x"] });
  await withVolume(await convert(path, fresh()), async (volume) => {
    expect(volume.channels).toEqual(["CD31", "x", "x"]);
    expect(await readAll(volume)).toEqual(stacks);
  });
});

test("the bytes do not depend on the threads", async () => {
  const [one, two] = [await convert(source, fresh()), await convert(source, fresh(), {}, { threads: 2 })];
  expect(readFileSync(one).equals(readFileSync(two))).toBe(true);
});

test("an image with nothing above the threshold keeps its size", async () => {
  expect(await voxelsOf(await convert(small.path, fresh(), { bgThresh: 999 }))).toEqual(new Uint16Array(24 * 12 * 9));
});

test("an 8-bit grid is scaled to the brightest voxel, and loses no foreground", async () => {
  const { data } = small.image;
  const scaled = Uint8ClampedArray.from(data, (value) => value && Math.max(1, (value * 255) / Math.max(...data)));
  const path = await convert(small.path, fresh(), { gridType: "uint8", bgThresh: 0 });
  expect(await voxelsOf(path)).toEqual(Uint8Array.from(scaled));
});

test("wf convert makes a mask of the brightest voxels, and wf info shows how", async () => {
  const path = fresh();
  expect((await wf(["convert", source, path, "--output-type", "mask", "--fg-percent", "0.8"])).exitCode).toBe(0);
  const threshold = image.data.toSorted().at(-Math.floor(0.008 * image.data.length) - 1);
  expect(await digestOf(path)).toBe(sha256([Uint8Array.from(image.data, (value) => (value > threshold ? 100 : 0))]));
  expect(JSON.parse((await wf(["info", path, "--json"])).stdout)).toMatchObject({
    format: "OpenVDB",
    dataType: "uint8",
    size: image.size,
    orientation: "RPI",
    metadata: [{ requested_fg_pct: 0.8, bkg_thresh: threshold, resolution_level: 0, original_bounding_extent_z: 135 }],
  });
});

test("what a grid cannot hold is refused", async () => {
  const planted = async (options: object) => (await plant(join(scratchFolder(), "a.zarr"), options)).path;
  await expect(convert(await planted({ timepoints: 2 }), fresh())).rejects.toThrow("Choose it with --time");
  const labels = join(folder, "labels.nrrd");
  const header = "NRRD0004\ntype: uint32\ndimension: 3\nsizes: 1 1 1\nencoding: raw\n\n";
  writeFileSync(labels, Buffer.concat([Buffer.from(header), int32s(614454277)]));
  await expect(convert(labels, fresh())).rejects.toThrow("cannot hold the value 614454277 exactly");
  await expect(convert(source, fresh(), { bgThresh: 1, fgPercent: 1 })).rejects.toThrow("Give either");
  await expect(convert(source, join(folder, "b.nii"), { bgThresh: 1 })).rejects.toThrow("only for .vdb");
  await expect(readCorners(`${await convert(small.path, fresh())}/b`)).rejects.toThrow('Its grids are "density"');
});

/** A streamed file without offsets or bounds, whose one active voxel is (1, 2, 3). */
function streamed(type: string, background: number, leaf: Buffer) {
  const firstChild = (bytes: number) => Buffer.concat([Buffer.of(1), Buffer.alloc(2 * bytes)]);
  const active = Buffer.alloc(64).fill(1 << 3, 1 * 8 + 2, 1 * 8 + 3);
  const creator = [int32s(1), sized("creator"), sized("string"), sized("recut")];
  const path = fresh();
  const header = [int64s(0x56444220), int32s(224, 10, 0), Buffer.alloc(37), int32s(0, 1)];
  const grid = [sized("topology"), sized(`Tree_${type}_5_4_3`), sized(""), int64s(0, 0, 0), int32s(2), ...creator];
  const transform = [sized("UniformScaleMap"), new Uint8Array(new Float64Array(15).fill(1).buffer)];
  const root = [int32s(1), Buffer.alloc(background), int32s(0, 1, 0, 0, 0)];
  const tree = [firstChild(4096), firstChild(512), active, active, leaf];
  writeFileSync(path, Buffer.concat([...header, ...grid, ...transform, ...root, ...tree]));
  return path;
}

test.each([
  ["mask", 1, int32s(0, 0, 0), 100],
  ["uint32", 4, Buffer.of(0, 77, 0, 0, 0), 77],
])("Recut's tree of %s opens as 8 bits", async (type, background, leaf, value) => {
  await withVolume(streamed(type, background, leaf), async (volume) => {
    expect(volume).toMatchObject({ levels: [{ size: [2, 3, 4] }], stated: { voxelSize: false } });
    expect(await readAll(volume)).toEqual([new Uint8Array(24).fill(value, 23)]);
  });
});

test.each([
  ["mask", "lz4"],
  ["float", "lz4"],
  ["uint8", "gzip"],
  ["float", "none"],
])("a mutated or shortened %s grid (%s) is read, or refused by name", async (gridType, codec) => {
  const path = await convert(small.path, fresh(), { gridType, compression: parseCompression(codec) });
  await expectOnlyRefusals(path, path, () => readCorners(path), 80);
  const whole = readFileSync(path);
  for (const length of fc.sample(fc.nat(whole.length - 1), { seed: 5, numRuns: 20 })) {
    writeFileSync(path, whole.subarray(0, length));
    await expect(digestOf(path)).rejects.toMatchObject({ expected: true, message: expect.stringContaining(path) });
  }
});
