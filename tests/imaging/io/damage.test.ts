import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import fc from "fast-check";
import { encode } from "fast-png";
import { expect, test, vi } from "vitest";
import { product } from "../../../imaging/core/geometry/affine.js";
import { parseCompression } from "../../../imaging/io/compression.js";
import { readLabelTable } from "../../../imaging/io/tables/label-table.js";
import {
  convert,
  digestOf,
  expectOnlyRefusals,
  pattern,
  plainTiff,
  plant,
  readCorners,
  withVolume,
} from "../../support/images.js";
import { scratchFolder } from "../../support/wf.js";

const size = [24, 20, 6];
const voxels = pattern(size);
const nrrd = (encoding: string, sizes = size.join(" ")) =>
  Buffer.from(
    `NRRD0004\ntype: ushort\ndimension: 3\nsizes: ${sizes}\nspace: RAS\nspace directions: (1,0,0) (0,1,0) (0,0,2)\nencoding: ${encoding}\n\n`,
  );

vi.spyOn(console, "error").mockImplementation(() => undefined);

async function written(name: string, options = {}) {
  const folder = scratchFolder();
  const { path } = await plant(join(folder, "source.zarr"), { size, channels: ["a", "b"] });
  return convert(path, join(folder, name), options);
}

function saved(name: string, bytes: Uint8Array) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, bytes);
  return path;
}

test.each([
  ["a.ome.zarr", ".zattrs", "lz4"],
  ["a.ome.zarr", "0/.zarray", "lz4"],
  ["a.ome.zarr", "0/0/0/0/0", "lz4"],
  ["a.ome.zarr", "0/0/0/0/0", "zstd"],
  ["sharded.zarr", "0/zarr.json", "lz4"],
  ["sharded.zarr", "0/c/0/0/0/0", "gzip"],
  ["a.ozx", "", "lz4"],
  ["a.ims", "", "lz4"],
  ["a.h5", "", "gzip"],
  ["a.ome.tif", "", "zstd"],
  ["a.nii", "", "none"],
  ["a.nii.gz", "", "gzip"],
])("a mutated %s %s (%s) is read, or refused by name", async (name, key, codec) => {
  const shards = name === "sharded.zarr" ? { chunk: [12, 10, 3], shard: size } : {};
  const path = await written(name, { compression: parseCompression(codec), ...shards });
  await expectOnlyRefusals(join(path, key), path, () => readCorners(path));
});

test.each([
  ["a.tif", plainTiff(24, 4, voxels.subarray(0, 96))],
  ["a.png", encode({ width: 24, height: 120, data: voxels, depth: 16, channels: 1 })],
  ["raw.nrrd", Buffer.concat([nrrd("raw", "4 4 2"), Buffer.alloc(64)])],
  ["gzip.nrrd", Buffer.concat([nrrd("gzip"), gzipSync(Buffer.alloc(2 * product(size)))])],
])("a mutated %s is read, or refused by name", async (name, bytes) => {
  const path = saved(name, bytes);
  await expectOnlyRefusals(path, path, () => readCorners(path));
});

test.each([
  'Title\r\nid;Name;parent;color\r\n1;"a;b";;#ff0000\r\n2;c;1;00ff00\r\n',
  '# IDX R G B A VIS MSH LABEL\n0 0 0 0 0 0 0 "Clear"\n1 9 9 9 1 1 1 "a"\n',
])("a mutated label table is read, or refused by name", async (text) => {
  const path = saved("labels.txt", Buffer.from(text));
  await expectOnlyRefusals(path, path, async () => readLabelTable(path));
});

test.each(["ozx", "ims", "h5", "ome.tif", "nii", "nii.gz"])(
  "a .%s that is cut short anywhere is refused",
  async (format) => {
    const path = await written(`a.${format}`);
    const whole = readFileSync(path);
    // The last bytes of a zip are its comment.
    for (const length of fc.sample(fc.nat(whole.length - (format === "ozx" ? 100 : 2)), { seed: 5, numRuns: 30 })) {
      writeFileSync(path, whole.subarray(0, length));
      await expect(digestOf(path), `${length} bytes`).rejects.toMatchObject({
        expected: true,
        message: expect.stringContaining(path),
      });
    }
  },
);

test("headers that claim absurd sizes are refused on opening", async () => {
  const nifti = readFileSync(await written("a.nii"));
  for (const at of [42, 44, 46]) nifti.writeInt16LE(30_000, at);
  const zarr = await written("a.zarr");
  const array = JSON.parse(readFileSync(join(zarr, "0/.zarray"), "utf8"));
  writeFileSync(join(zarr, "0/.zarray"), JSON.stringify({ ...array, chunks: [1, 9000, 9000, 9000] }));
  const refusals = [
    [saved("a.nii", nifti), "the file is cut short"],
    [saved("a.nii.gz", gzipSync(nifti)), "it holds less than its header claims"],
    [saved("a.tif", plainTiff(2 ** 31, 2 ** 31, [1])), "the header claims 2147483648 × 2147483648 × 1 voxels"],
    [saved("a.tif", plainTiff(60_000, 60_000, [1], { tags: { 259: 8 } })), "a piece must hold from one voxel to 2 GB"],
    [saved("a.tif", plainTiff(20_000, 20_000, [1], { tags: { 259: 8 } })), "too short for 20000 × 20000 pixels"],
    [saved("a.nrrd", nrrd("raw", "99999 99999 99999")), "the header claims 99999 × 99999 × 99999 voxels"],
    [zarr, "a piece must hold from one voxel to 2 GB"],
  ];
  for (const [path, message] of refusals) await expect(withVolume(path, () => undefined)).rejects.toThrow(message);
});

test("none of the damaged files above made this process large", () => {
  expect(process.resourceUsage().maxRSS / 1024).toBeLessThan(600);
});
