import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { spacingOf } from "../../imaging/core/geometry/grid.js";
import { orientedAffine } from "../../imaging/core/geometry/orientation.js";
import { cropImage } from "../../imaging/filters/crop.js";
import { parseCompression } from "../../imaging/io/compression.js";
import {
  convert,
  expectClose,
  expectOnlyRefusals,
  plant,
  readAll,
  readCorners,
  sha256,
  withVolume,
} from "../support/images.js";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { scratchFolder } from "../support/wf.js";

describeWith([pythonPeers], "files that Python's libraries write", () => {
  const folder = scratchFolder();
  let cases = {};
  beforeAll(() => {
    cases = runPeer("formats_write.py", folder);
  });

  async function check(name, { shape: [timepoints, channels, ...zyx], dataType, ...expected }) {
    await withVolume(join(folder, name), async (volume) => {
      const [level] = volume.levels;
      expect([volume.timepoints, volume.channels.length, level.size, volume.dataType]).toEqual([
        timepoints,
        channels,
        zyx.toReversed(),
        dataType,
      ]);
      const stacks = await readAll(volume);
      expect(sha256(stacks)).toBe(expected.sha256);
      for (const box of [
        { start: [3, 9, 1], size: [33, 17, zyx[0] - 1] },
        { start: [0, 0, 0], size: level.chunk },
      ]) {
        expect(sha256([await volume.read({ box })])).toBe(sha256([cropImage({ ...level, data: stacks[0] }, box).data]));
      }
      if (expected.voxelSize)
        expectClose(
          spacingOf(level).map((step) => 1000 * step),
          expected.voxelSize,
        );
      if (expected.affine) expectClose(level.affine, expected.affine);
      if (expected.channels) expect(volume.channels).toEqual(expected.channels);
    });
  }

  test.each([
    ["Zarr", /\.(zarr|zip|ozx)$/],
    ["TIFF", /\.tif$/],
    ["folders of planes", /^[^.]+$/],
    ["HDF5", /\.h5$/],
    ["Imaris", /\.ims$/],
    ["NIfTI and NRRD", /\.(nii|nrrd|nhdr)/],
  ])("every variant of %s reads rightly, whole and in parts", async (_, ending) => {
    const chosen = Object.entries(cases).filter(([name]) => ending.test(name));
    const failures = [];
    for (const [name, expected] of chosen)
      await check(name, expected).catch((error) => failures.push(`${name}: ${error.message}`));
    expect(failures).toEqual([]);
    expect(chosen.length).toBeGreaterThan(2);
  });

  test.each([
    ..."extensible-latest-gzip.h5 tree-latest-gzip.h5 fixed-v110-gzip.h5 lzf.h5 blosc.h5 lz4.ims".split(" "),
    ..."lzw-strips.tif packbits-tiles.tif imagej.tif named.ome.tif tczyx.ome.zarr.zip vector.nrrd".split(" "),
  ])("a mutated %s is read, or refused by name", async (name) => {
    const path = join(folder, name);
    await expectOnlyRefusals(path, path, () => readCorners(path), 60);
  });
});

describeWith([pythonPeers], "Python's libraries read what we write", () => {
  const OUTPUTS = {
    "lz4.ome.zarr": {},
    "zstd.ome.zarr": { compression: parseCompression("zstd"), chunk: [51, 33, 7] },
    "gzip.ome.zarr": { compression: parseCompression("gzip:1"), zarrVersion: "0.5" },
    "sharded.ome.zarr": { chunk: [64, 32, 8], shard: [128, 64, 16] },
    "a.ozx": {},
    "a.ome.zarr.zip": { compression: parseCompression("none") },
    "gzip.ims": { chunk: [32, 32, 8] },
    "lz4.ims": { compression: parseCompression("lz4") },
    "gzip.h5": { chunk: [16, 8, 4] },
    "lz4.h5": { compression: parseCompression("lz4") },
    "gzip.ome.tif": {},
    "zstd.tif": { compression: parseCompression("zstd") },
    "a.nii": {},
    "a.nii.gz": {},
  };

  test.each([
    { dataType: "uint16", size: [531, 61, 19], channels: ["Iba1 <é>", "CD31"], timepoints: 1 },
    { dataType: "float32", size: [131, 70, 35], channels: ["a"], timepoints: 2 },
    { dataType: "uint8", size: [32, 32, 4], channels: ["a", "b"], timepoints: 50 },
  ])("$dataType with $timepoints time points keeps its voxels, geometry, names and pyramid", async (planted) => {
    const folder = scratchFolder();
    const affine = orientedAffine("PIL", [0.0015, 0.002, 0.004], [1, 2, 3]);
    const { path, stacks, channels } = await plant(join(folder, "source.zarr"), { ...planted, affine });
    const paths = [];
    for (const [name, options] of Object.entries(OUTPUTS)) paths.push(await convert(path, join(folder, name), options));
    const found = runPeer("formats_read.py", ...paths);
    for (const written of paths) {
      const { pyramidError, levels, ...read } = found[written];
      expect(read.sha256, written).toBe(sha256(stacks));
      expect(pyramidError, written).toBeLessThanOrEqual(planted.dataType === "float32" ? 0.001 : 0.5);
      expect(levels > 1, written).toBe(
        planted.size[0] > 512 ? /ome\.|ozx|ims/.test(written) : planted.size[0] > 128 && /zarr|ozx|ims/.test(written),
      );
      if (read.affine) expectClose(read.affine, affine);
      else {
        expectClose([...read.voxelSize, ...read.firstVoxel], [1.5, 2, 4, 2000, 3000, 1000]);
        expect(read.channels).toEqual(channels);
      }
    }
  });
});
