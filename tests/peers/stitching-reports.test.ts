// Faults that users have reported of other stitchers.
import { expect, it } from "vitest";
import { openMosaic, stitchTiles } from "../../imaging/api.js";
import { applyAffine } from "../../imaging/core/geometry/affine.js";
import { expectClose } from "../support/images.js";
import { cut, flatTile, fused, omeTiffTile, positionsOf, texture, turned, writeTile } from "../support/tiles.js";
import { randomNumbers } from "../support/warped-atlas.js";

it("tiles of pure noise stay at their stage positions, and are reported", async () => {
  const [volume, size, corners] = [texture([104, 104, 12]), [40, 40, 12], [0, 2, 6, 8]];
  const { normal } = randomNumbers(1);
  const stage = Array.from({ length: 9 }, (_, tile) => [32 * (tile % 3), 32 * Math.floor(tile / 3), 0]);
  const tiles = stage.map((at, tile) =>
    writeTile(
      cut(volume, at, size).map((value) => (corners.includes(tile) ? 200 : value) + 30 * normal()),
      size,
      at,
    ),
  );
  const { mosaic, alignments } = await stitchTiles(await openMosaic(await Promise.all(tiles)), { threads: 1 });
  expectClose(positionsOf(mosaic).flat(), stage.flat(), 0.5);
  expect(alignments[0].tiles.flatMap(({ matched }, tile) => (matched ? [] : tile))).toEqual(corners);
});

it("tilted tiles far from the origin get the shift that they get near it", async () => {
  const [volume, size] = [texture([56, 36, 36]), [32, 32, 32]];
  const paths = [
    await writeTile(cut(volume, [0, 0, 0], size), size),
    await writeTile(cut(volume, [20, 2, 1], size), size),
  ];
  const shiftAt = async (origin) => {
    const transforms = [origin, applyAffine(turned(4, 30, origin), [22, 0, 0])].map((at) => turned(4, 30, at));
    const stage = await openMosaic(paths.map((path, tile) => ({ path, transform: transforms[tile] })));
    return (await stitchTiles(stage, { threads: 1 })).alignments[0].tiles[1].shift;
  };
  const near = await shiftAt([0, 0, 0]);
  expectClose(near, applyAffine(turned(4, 30, [0, 0, 0]), [-2, 2, 1]), 0.8);
  expectClose(await shiftAt([-1329.3, -2379.4, -479.7]), near);
});

it("single planes away from z = 0 fuse to one filled plane", async () => {
  const tiles = [0, 1, 2, 3].map((tile) => flatTile(9, [10, 10, 1], [8 * (tile % 2), 8 * (tile >> 1), 15]));
  const { size, data } = await fused(await openMosaic(await Promise.all(tiles)));
  expect([size, new Set(data)]).toEqual([[18, 18, 1], new Set([9])]);
});

it("fusion neither adds planes nor loses one", async () => {
  const planes = new Uint16Array(48).map((_, at) => 1 + (at >> 4));
  const tiles = [0, 3].map((x) => writeTile(planes, [4, 4, 3], [x, 0, 15], { spacing: [1, 1, 20] }));
  const { size, data, affine } = await fused(await openMosaic(await Promise.all(tiles)));
  expect([size, [...data]]).toEqual([[7, 4, 3], [1, 2, 3].flatMap((value) => Array(28).fill(value))]);
  expectClose([affine[10], affine[11]], [0.02, 0.015]);
});

it("positions in mixed units are converted, and one without a unit needs it stated", async () => {
  const [micro, milli, bare] = [
    [10, "µm"],
    [0.02, "mm"],
    [30, "reference frame"],
  ].map(([x, unit]) => omeTiffTile([1, 2], [2, 1], `PositionX="${x}" PositionXUnit="${unit}"`));
  const xsOf = async (options) => positionsOf(await openMosaic([micro, milli, bare], options)).map(([x]) => x);
  await expect(xsOf({})).rejects.toThrow(/PositionX of 30 is in "reference frame".*--position-unit/);
  expectClose(await xsOf({ positionUnit: "um" }), [10, 20, 30]);
  expectClose(await xsOf({ positionUnit: "px" }), [10, 20, 60]);
});
