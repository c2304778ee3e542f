import { execFileSync, spawnSync } from "node:child_process";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { applyAffine } from "../../imaging/core/geometry/affine.js";
import { parseCompression } from "../../imaging/io/compression.js";
import {
  convert,
  expectClose,
  expectOnlyRefusals,
  readAll,
  readCorners,
  sha256,
  withVolume,
} from "../support/images.js";
import { describeWith } from "../support/needs.js";
import { plantSparse } from "../support/sparse-image.js";
import { scratchFolder } from "../support/wf.js";

const python = process.env.SPIMFLOW_TEST_OPENVDB_PYTHON ?? "/usr/bin/python3";
const openVdb = {
  met: spawnSync(python, ["-c", "import pyopenvdb"]).status === 0,
  advice: "Debian's python3-openvdb, or SPIMFLOW_TEST_OPENVDB_PYTHON set to a Python that has pyopenvdb",
};

function peer(...args: string[]) {
  return JSON.parse(execFileSync(python, [join(import.meta.dirname, "vdb.py"), ...args], { encoding: "utf8" }));
}

describeWith([openVdb], "OpenVDB itself", () => {
  test("reads every kind of grid that is written, under every compression", async () => {
    const folder = scratchFolder();
    const { path, image } = await plantSparse(join(folder, "in.nii"), [4200, 19, 10]);
    const kept = (value: number) => value > 40;
    const kinds = [
      [{ gridType: "mask" }, "bool", () => 100],
      [{ gridType: "float" }, "float", (value: number) => value],
      [{ window: [0, 255] }, "float", (value: number) => Math.min(value, 255)],
    ] as const;
    const cases = kinds.flatMap((kind) => ["lz4", "gzip", "none"].map((codec) => [...kind, codec] as const));
    const files = cases.map((_, at) => join(folder, `${at}.vdb`));
    for (const [at, [options, , , codec]] of cases.entries()) {
      await convert(path, files[at], { ...options, bgThresh: 40, compression: parseCompression(codec) });
    }
    for (const [at, [grid]] of peer("read", ...files).entries()) {
      const [, type, stored] = cases[at];
      expect(grid).toMatchObject({
        type,
        digest: sha256([Float32Array.from(image.data, (value) => (kept(value) ? stored(value) : 0))]),
        active: image.data.filter(kept).length,
        bounds: [grid.metadata.file_bbox_min, grid.metadata.file_bbox_max],
        metadata: { class: "fog volume", bkg_thresh: 40, channel: 0, file_voxel_count: grid.active },
      });
      expectClose(grid.voxelSize, [1.5, 2, 4], 5);
    }
  });

  test("writes compressed files that are read voxel for voxel, and in place", async () => {
    const written = peer("write", scratchFolder());
    expect(written).toHaveLength(15);
    for (const { path, size, corners, digests } of written) {
      await withVolume(path, async (volume) => {
        const [level] = volume.levels;
        expect(level.size, path).toEqual(size);
        const stacks = await readAll(volume);
        expect(
          stacks.map((stack) => sha256([Float32Array.from(stack)])),
          path,
        ).toEqual(digests);
        const placed = [[0, 0, 0], size.map((side) => side - 1)].flatMap((index) => applyAffine(level.affine, index));
        expectClose(
          placed.map((mm) => 1000 * mm),
          corners.flat(),
        );
      });
    }
    const named = (name: string) => written.find(({ path }) => basename(path) === name).path;
    const several = named("several.vdb");
    expect(await withVolume(several, ({ channels }) => channels)).toEqual(["a", "a", "same"]);
    expect(await withVolume(`${several}/same`, ({ channels }) => channels)).toEqual(["same"]);
    for (const path of [several, named("half.vdb"), named("2 inactive values.vdb")]) {
      await expectOnlyRefusals(path, path, () => readCorners(path), 80);
    }
  });
});
