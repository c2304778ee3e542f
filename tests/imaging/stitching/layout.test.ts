import { writeFileSync } from "node:fs";
import { basename } from "node:path";
import { beforeAll, describe, expect, it } from "vitest";
import { openMosaic } from "../../../imaging/api.js";
import { orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { writeNifti } from "../../../imaging/io/formats/nifti/write.js";
import { chunkTransform } from "../../../workflow/dataset/chunk-matrix.js";
import { convert, expectClose, pattern, plainTiff } from "../../support/images.js";
import {
  describedTiff,
  flatTile,
  freshPath,
  fused,
  omeTiffTile,
  positionsOf,
  textFile,
  writeTile,
} from "../../support/tiles.js";

const SIZE = [10, 8, 4];
const SPACING = [0.5, 0.5, 2];
const planes = [];
const stacks = [];
const placesOf = async (...args) => positionsOf(await openMosaic(...args)).flat();

beforeAll(async () => {
  for (let tile = 0; tile < 4; tile++) {
    planes.push(freshPath(".tif"));
    writeFileSync(planes[tile], plainTiff(10, 8, new Uint16Array(80).fill(tile + 1)));
    stacks.push(await writeTile(new Uint16Array(320).fill(tile + 1), SIZE, [0, 0, 0], { spacing: SPACING }));
  }
});

describe("positions", () => {
  it.each([".ome.zarr", ".ims", ".ome.tif", ".h5", ".nii"])("come from the tiles' own %s headers", async (ending) => {
    const source = await writeTile(pattern(SIZE), SIZE, [-12.5, 7, 30], { spacing: SPACING });
    expectClose(await placesOf([await convert(source, freshPath(ending))]), [-12.5, 7, 30], 4);
  });

  it("run along the image's axes, whatever its orientation", async () => {
    const tiles = [await flatTile(1, [2, 1, 1], [0, 0, 0]), await flatTile(2, [2, 1, 1], [2, 0, 0])];
    const { data, affine } = await fused(await openMosaic(tiles, { orientation: "PIL" }));
    expect([...data]).toEqual([1, 1, 2, 2]);
    expectClose(affine, orientedAffine("PIL", [0.001, 0.001, 0.001]));
    expect([...(await fused(await openMosaic(tiles, { invertStage: "x" }))).data]).toEqual([2, 2, 1, 1]);
  });

  it("of NIfTI tiles stay where they are in the world", async () => {
    const affines = [5, 3].map((x) => orientedAffine("LAS", [1, 1, 1], [x, 1, 2]));
    const paths = affines.map(() => freshPath(".nii"));
    for (const [at, affine] of affines.entries()) {
      await writeNifti(paths[at], { size: [2, 2, 2], affine, data: new Uint8Array(8).fill(at + 1) });
    }
    const { data, affine } = await fused(await openMosaic(paths), {}, ".nii");
    expect([...data.subarray(0, 4)]).toEqual([1, 1, 2, 2]);
    expectClose(affine, affines[0]);
  });

  it("of single planes ignore the focus", async () => {
    const tiles = [0, 1].map((at) =>
      omeTiffTile([7, 7], [2, 1], `PositionX="${4 * at}" PositionXUnit="µm" PositionZ="${9 * at}" PositionZUnit="µm"`),
    );
    expect([...(await fused(await openMosaic(tiles))).data]).toEqual([7, 7, 7, 7]);
  });

  it.each(["every file", "the first file", "a companion"])(
    "and voxels are each tile's own, when %s lists the images of all",
    async (holder) => {
      const [companion, ...paths] = [".companion.ome", ".ome.tif", ".ome.tif", ".ome.tif"].map(freshPath);
      const images = paths.map(
        (path, tile) => `<Image><Pixels SizeZ="1" SizeC="1" SizeT="1" PhysicalSizeX="2" PhysicalSizeY="2">
          <TiffData IFD="0"><UUID FileName="${tile === 2 ? "renamed.tif" : basename(path)}">id${tile}</UUID></TiffData>
          <Plane TheZ="0" PositionX="${4 * tile}" PositionXUnit="µm"/></Pixels></Image>`,
      );
      writeFileSync(companion, `<OME>${images.join("")}</OME>`);
      const pointer = `<BinaryOnly MetadataFile="${basename(holder === "a companion" ? companion : paths[0])}"/>`;
      for (const [tile, path] of paths.entries()) {
        const holds = holder === "every file" || (holder === "the first file" && tile === 0);
        describedTiff([tile + 1, 9], [2, 1], `<OME UUID="id${tile}">${holds ? images.join("") : pointer}</OME>`, path);
      }
      expect([...(await fused(await openMosaic(paths))).data]).toEqual([1, 9, 2, 9, 3, 9]);
    },
  );

  it.each([
    ["rows", [0, 0, 9, 0, 0, 6, 9, 6]],
    ["columns", [0, 0, 0, 6, 9, 0, 9, 6]],
    ["snake-rows", [0, 0, 9, 0, 9, 6, 0, 6]],
    ["snake-columns", [0, 0, 0, 6, 9, 6, 9, 0]],
  ])("on a grid go by %s", async (order, expected) => {
    const places = await placesOf(planes, { grid: { counts: [2, 2, 1], overlap: [10, 25, 0], order } });
    expectClose(
      places.filter((_, at) => at % 3 < 2),
      expected,
    );
  });

  it("in a TileConfiguration are pixels", async () => {
    const [a, b] = stacks.map((path) => basename(path));
    const text = `\ufeff# Define the number of dimensions\r\ndim = 3\r\nmultiseries = true\r\n\r\n${a}; 0; (0.0, 0.0, 0.0)\r\nC:\\scans\\${b}; ; (8.5, -1.0E1, 2)\r\n`;
    expectClose(await placesOf(textFile(".txt", text)), [0, 0, 0, 4.25, -5, 4]);
  });

  it.each([
    [".txt", "TILE; ; (0, 0)", /line 1: a line "dim = 2" or "dim = 3" must come before/],
    [".txt", "dim = 2\nTILE; ; (1,5, 2,5)", /line 2: the position must be 2 numbers with decimal points/],
    [".txt", "dim = 2\nTILE; 3; (0, 0)", /only the first series/],
    [".txt", "dim = 2\nTILE; ; (0, 0)\nTILE; ; (5, 0)", /is listed twice/],
    [".txt", "dim = 2\nabsent.tif; ; (0, 0)", /absent.tif: there is no such file/],
    [".txt", "dim = 2\nTILE; ; (1e12, 0)", /over 10 m away/],
    [".txt", "dim = 2\n", /lists no tiles/],
    [".tsv", "tile\tx\ty\nTILE\t\t1", /line 2: x must be a number/],
    [".xml", "<OME><Image/></OME>", /not a BigStitcher dataset: its root is OME/],
  ])("in %s are refused: %j", async (ending, text, message) => {
    await expect(openMosaic(textFile(ending, text.replaceAll("TILE", basename(planes[0]))))).rejects.toThrow(message);
  });

  it("are never made up, and tiles must be alike", async () => {
    await expect(openMosaic(planes)).rejects.toThrow(/does not say where it lies/);
    await expect(openMosaic(planes, { grid: { counts: [3, 1, 1], overlap: [0, 0, 0] } })).rejects.toThrow(
      /3 tiles, but 4/,
    );
    await expect(openMosaic([stacks[0], await flatTile(1, SIZE, [0, 0, 0], Uint8Array)])).rejects.toThrow(
      /must be alike/,
    );
  });
});

describe("a BigStitcher dataset", () => {
  const transform = (name, numbers) =>
    `<ViewTransform type="affine"><Name>${name}</Name><affine>${numbers}</affine></ViewTransform>`;
  /** Two tiles of two channels. The second is turned a quarter about z, then moved. */
  function dataset(loader, calibration = "1 0 0 0 0 1 0 0 0 0 4 0", move = "1 0 0 17 0 1 0 0 0 0 1 0") {
    const setups = [0, 1, 2, 3].map(
      (
        id,
      ) => `<ViewSetup><id>${id}</id><size>10 8 4</size><voxelSize><unit>nm</unit><size>500 500 2000</size></voxelSize>
        <attributes><channel>${id % 2}</channel><tile>${id >> 1}</tile></attributes></ViewSetup>`,
    );
    const names =
      '<Attributes name="channel"><Channel><id>0</id><name>488</name></Channel><Channel><id>1</id><name>647</name></Channel></Attributes>';
    const turn = transform("Stitching", move) + transform("Rotation", "0 -1 0 0 1 0 0 0 0 0 1 0");
    const registrations = [0, 1, 2, 3].map(
      (id) =>
        `<ViewRegistration timepoint="0" setup="${id}">${id > 1 ? turn : ""}${transform("calibration", calibration)}</ViewRegistration>`,
    );
    return textFile(
      ".xml",
      `<?xml version="1.0"?><SpimData version="0.2"><BasePath type="relative">.</BasePath><SequenceDescription>${loader}
      <ViewSetups>${setups.join("")}${names}</ViewSetups></SequenceDescription><ViewRegistrations>${registrations.join("")}</ViewRegistrations></SpimData>`,
    );
  }
  const each = (entry) => stacks.map((path, id) => entry(basename(path), id)).join("");
  const LOADERS = {
    files: () =>
      `<ImageLoader><files>${each((name, id) => `<FileMapping view_setup="${id}" timepoint="0" series="0" channel="0"><file type="relative">${name}</file></FileMapping>`)}</files></ImageLoader>`,
    zarr: () =>
      `<ImageLoader><zarr type="relative">.</zarr><zgroups>${each((name, id) => `<zgroup setup="${id}" tp="0" path="${name}" indicies="[0 0]"/>`)}</zgroups></ImageLoader>`,
    async pattern() {
      for (const [id, path] of stacks.entries())
        await convert(path, path.replace(/f\d+\.ome\.zarr$/, `t0${id >> 1}_${id % 2 ? 647 : 488}.tif`));
      return '<ImageLoader><imagedirectory type="relative">.</imagedirectory><filePattern>t{xx}_{c}.tif</filePattern></ImageLoader>';
    },
  };

  it.each(Object.keys(LOADERS))("is fused through its loader of %s", async (kind) => {
    const mosaic = await openMosaic(dataset(await LOADERS[kind]()));
    expectClose(mosaic.views[2].affine, [0, -0.5, 0, 8.5, 0.5, 0, 0, 0, 0, 0, 2, 0]);
    const { size, volume, stacks: channels } = await fused(mosaic);
    expect([size, volume.channels, new Set(mosaic.views.map(({ tile }) => tile)).size]).toEqual([
      [18, 10, 4],
      ["488", "647"],
      2,
    ]);
    expect(channels.map((data) => [data[9], data[10], data[18 * 9]])).toEqual([
      [1, 3, 0],
      [2, 4, 0],
    ]);
  });

  it("may be calibrated in its own unit", async () => {
    const path = dataset(LOADERS.files(), "500 0 0 0 0 500 0 0 0 0 2000 0", "1 0 0 8500 0 1 0 0 0 0 1 0");
    expectClose((await openMosaic(path)).views[2].affine, [0, -0.5, 0, 8.5, 0.5, 0, 0, 0, 0, 0, 2, 0]);
  });

  it("in N5 is refused with advice", async () => {
    await expect(openMosaic(dataset('<ImageLoader format="bdv.n5"/>'))).rejects.toThrow(
      /"bdv.n5" cannot be read. Resave/,
    );
  });
});

describe("a ChunkTransformationMatrix", () => {
  const read = (rows, axes, unit = 1) =>
    chunkTransform(
      { ChunkTransformationMatrix: JSON.parse(rows), ChunkTransformationMatrixAxis: axes },
      unit,
      [2, 2, 5],
      "a.json",
    );
  const MOVED = [1, 0, 0, 30, 0, 1, 0, 20, 0, 0, 1, 10];

  it("follows its axes and unit, whether or not it holds the voxel size", () => {
    expectClose(read("[[1,0,0,10],[0,1,0,20],[0,0,1,30],[0,0,0,1]]", ["Z", "Y", "X"]), MOVED);
    expectClose(read("[[1,0,0,0.03],[0,1,0,0.02],[0,0,1,0.01],[0,0,0,1]]", ["X", "Y", "Z"], 1000), MOVED);
    expectClose(read("[[2,0,0,30],[0,2,0,20],[0,0,5,10],[0,0,0,1]]", ["X", "Y", "Z"]), MOVED);
    expectClose(read("[[0,-1,30],[1,0,20],[0,0,1]]", ["X", "Y"]), [0, -1, 0, 30, 1, 0, 0, 20, 0, 0, 1, 0]);
  });

  it("is refused when it is transposed, or its axes are not named", () => {
    expect(() => read("[[1,0,0],[0,1,0],[5,3,1]]", ["X", "Y"])).toThrow(/a.json: ChunkTransformationMatrix must be/);
    expect(() => read("[[1,0,5],[0,1,3],[0,0,1]]")).toThrow(/Axis must name the 2 axes/);
  });
});
