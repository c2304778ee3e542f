import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { IDENTITY } from "../../imaging/core/geometry/affine.js";
import { fuse } from "../../workflow/fuse/fuse.js";
import { openTiles } from "../../workflow/fuse/tiles.js";
import { loadPipeline } from "../../workflow/pipeline/load.js";
import { convert, expectClose, plainTiff, sha256 } from "../support/images.js";
import { study } from "../support/phantom.js";
import { writeScan } from "../support/stores.js";
import { cut, positionsOf, readImage, texture } from "../support/tiles.js";
import { scratchFolder, wf } from "../support/wf.js";

const SHEET = texture([130, 60, 1]);

function twoTiles() {
  const folder = scratchFolder();
  for (const [name, x] of [
    ["left tile.tif", 0],
    ["=right.tif", 50],
  ]) {
    writeFileSync(join(folder, name), plainTiff(80, 60, cut(SHEET, [x, 0, 0], [80, 60, 1])));
  }
  writeFileSync(join(folder, "TileConfiguration.txt"), "dim = 2\nleft tile.tif; ; (0, 0)\n=right.tif; ; (54.5, -3)\n");
  return (name) => join(folder, name);
}

describe("wf fuse", () => {
  it("stitches a TileConfiguration, and writes the image, the positions and a page", async () => {
    const at = twoTiles();
    const flags = ["--register", "--positions-out", "found.tsv", "-o", "out/all.ome.zarr", "--zarr-version", "0.5"];
    const run = await wf(["fuse", "TileConfiguration.txt", ...flags, "-c", "1", "--voxel-size", "2", "2", "5"], {
      cwd: at(""),
    });
    expect([run.exitCode, run.stdout], run.stderr).toEqual([0, "out/all.ome.zarr\nfound.tsv\nout/all_stitching.html"]);
    expect(readFileSync(at("found.tsv"), "utf8")).toBe(
      "tile\tx\ty\tz\nleft tile.tif\t0\t0\t0\n'=right.tif\t100\t0\t0\n",
    );
    const { stacks, volume } = await readImage(at("out/all.ome.zarr"));
    expect([volume.format, sha256(stacks)]).toEqual(["OME-Zarr 0.5", sha256([SHEET.data])]);
    expect(readdirSync(at("out"))).toEqual(["all.ome.zarr", "all_stitching.html"]);
    const again = await openTiles([at("=right.tif"), at("left tile.tif")], { positions: at("found.tsv") });
    expectClose(positionsOf(again).flat(), [100, 0, 0, 0, 0, 0]);
  });

  it("never writes over an input, nor over an output without --force", async () => {
    const at = twoTiles();
    const call = (flags) => fuse([at("TileConfiguration.txt")], { output: at("new.tif"), cores: 1, ...flags });
    writeFileSync(at("old.tsv"), "mine");
    await expect(call({ output: at("left tile.tif"), force: true })).rejects.toThrow(/would overwrite/);
    await expect(call({ positionsOut: at("TileConfiguration.txt"), force: true })).rejects.toThrow(/would overwrite/);
    await expect(call({ positionsOut: at("new.tif") })).rejects.toThrow(/would overwrite/);
    await expect(call({ positionsOut: at("old.tsv") })).rejects.toThrow(/exists already/);
    await expect(call({ maxShift: [1, 1, 1] })).rejects.toThrow("--max-shift needs --register.");
    await expect(call({ channel: ["GFP"] })).rejects.toThrow(/no channel "GFP"/);
    expect([existsSync(at("new.tif")), readFileSync(at("old.tsv"), "utf8")]).toEqual([false, "mine"]);
  });

  it("never writes over the file that holds its tiles", async () => {
    const at = twoTiles();
    await convert(at("left tile.tif"), at("all.h5"));
    writeFileSync(at("tiles.tsv"), "tile\tx\ty\nall.h5:/data\t0\t0\n");
    for (const flags of [{ output: at("all.h5") }, { output: at("new.tif"), positionsOut: at("all.h5") }]) {
      await expect(fuse([at("tiles.tsv")], { ...flags, force: true })).rejects.toThrow(
        "is one of the inputs, or holds one",
      );
    }
  });

  it("counts the tiles of a grid as people do, unless they are given in an order of their own", async () => {
    const folder = scratchFolder();
    const orderOf = async (numbers) => {
      const paths = numbers.map((number) => join(folder, `t${number}.tif`));
      for (const path of paths) writeFileSync(path, plainTiff(1, 1, [1]));
      return (await openTiles(paths, { grid: [3, 1, 1], overlap: [0, 0, 0] })).views.map(({ tile }) => tile);
    };
    expect(await orderOf([10, 8, 9])).toEqual(["t8.tif", "t9.tif", "t10.tif"]);
    expect(await orderOf([9, 8, 10])).toEqual(["t9.tif", "t8.tif", "t10.tif"]);
  });
});

describe("a scan in chunk- files", () => {
  const WHOLE = [70, 30, 20];
  const STAINS = { AutoF: texture(WHOLE, 1).data, Abeta: texture(WHOLE, 2).data };
  const nameOf = (stain, chunk) => `sub-01_sample-brain_stain-${stain}_chunk-${chunk}`;

  /** The second tile starts at voxel 30, but its sidecar says `x`, and is a plane too high. */
  async function tiled(settings = "", x = 33) {
    const project = await study(`stain_defaults: { abeta: }\n${settings}`);
    mkdirSync(project.dataset);
    const shared = { PixelSize: [20, 20, 20], PixelSizeUnits: "um", OrientationStringXYZ: "LIA" };
    writeFileSync(
      join(project.dataset, "SPIM.json"),
      JSON.stringify({ ...shared, ChunkTransformationMatrixAxis: ["Z", "Y", "X"] }),
    );
    const paths = Object.entries(STAINS).flatMap(([stain, data]) =>
      [0, 1].map((tile) => {
        const channels = [cut({ size: WHOLE, affine: IDENTITY, data }, [30 * tile, 0, 0], [40, 30, 20])];
        const matrix = [
          [1, 0, 0, x && 20 * tile],
          [0, 1, 0, 0],
          [0, 0, 1, 20 * x * tile],
          [0, 0, 0, 1],
        ];
        return writeScan(
          project.dataset,
          nameOf(stain, tile + 1),
          { size: [40, 30, 20], channels },
          { ChunkTransformationMatrix: matrix },
        );
      }),
    );
    const { dataset, out, folder } = project;
    const load = () =>
      loadPipeline({ dataset, out, configfiles: [join(folder, "config.yaml")], overrides: [], targets: [], warn() {} });
    return { ...project, paths, load };
  }

  it("is stitched by one stain, and each is fused in parts before anything else reads it", async () => {
    const project = await tiled("stitching: { gigavoxels_per_job: 0.00003 }");
    const { jobs } = await project.plan("participant");
    const readers = (text) =>
      jobs.filter(({ inputs }) => JSON.stringify(inputs).includes(text)).map(({ rule }) => rule);
    expect(readers("AutoF_chunk-2").sort()).toEqual(["fuse", "fuse_part", "fuse_part", "stitch"]);
    expect(readers("Abeta_chunk-2").sort()).toEqual(["fuse", "fuse_part", "fuse_part"]);
    expect(readers("Abeta_desc-fused")).toEqual(expect.arrayContaining(["downsample", "segment"]));

    const target = "sub-01/micr/sub-01_sample-brain_stain-Abeta_desc-fused_SPIM.ome.zarr";
    const run = await project.run("participant", "--target", target);
    expect(run.exitCode, run.stderr).toBe(0);
    const { stacks, affine, volume } = await readImage(join(project.out, target));
    expect([volume.channels, sha256(stacks)]).toEqual([["Abeta"], sha256([STAINS.Abeta])]);
    expectClose(affine, [-0.02, 0, 0, 0, 0, 0, 0.02, 0, 0, -0.02, 0, 0]);
    const table = readFileSync(join(project.out, "sub-01/xfm/sub-01_sample-brain_desc-stitched_positions.tsv"), "utf8");
    expect(table).toContain(`${nameOf("AutoF", 2)}_SPIM.ome.zarr\t600\t0\t0\n`);
    expect(readdirSync(join(project.out, "work/sub-01"))).toEqual(["sub-01_sample-brain_desc-stitched_shifts.json"]);
  });

  it("is one mosaic of two channels to wf fuse", async () => {
    const { channels, views } = await openTiles((await tiled()).paths, {});
    expect([channels, new Set(views.map(({ tile }) => tile)).size]).toEqual([["AutoF", "Abeta"], 2]);
    expectClose(positionsOf({ views })[3], [660, 0, 20]);
  });

  it("has one place on a grid for all stains of a tile", async () => {
    const mosaic = await openTiles((await tiled()).paths, { grid: [2, 1, 1], overlap: [25, 0, 0] });
    expectClose(
      positionsOf(mosaic).map(([x]) => x),
      [0, 600, 0, 600],
    );
  });

  it("is refused when its tiles state no places, or a stain lacks one", async () => {
    await expect((await tiled("", 0)).load()).rejects.toThrow(/2 tiles of Abeta, which all state the same position/);
    const { paths, load } = await tiled();
    rmSync(paths[3], { recursive: true });
    await expect(load()).rejects.toThrow(/has chunk-2 of AutoF, but not of Abeta/);
  });
});
