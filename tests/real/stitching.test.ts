import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { openMosaic, stitchTiles } from "../../imaging/api.js";
import { IDENTITY, scaleAndShift } from "../../imaging/core/geometry/affine.js";
import { resampleLinear } from "../../imaging/filters/resample.js";
import { dataPath, describeWith, publicData } from "../support/needs.js";
import { placingErrors, positionsOf, readImage, writeTile } from "../support/tiles.js";
import { randomNumbers } from "../support/warped-atlas.js";

const ONE_THREAD = { threads: 1 };

describeWith([publicData], "stitching real tiles", () => {
  it("moves the second tile of the CZI mosaic to x +825, y −2", async () => {
    const stage = await openMosaic(dataPath("tiles-czi-mosaic", "positions.tsv"));
    const { mosaic, alignments } = await stitchTiles(stage, ONE_THREAD);
    const truth = [
      [0, 0, 0],
      [825, -2, 0],
    ];
    expect(placingErrors(positionsOf(mosaic), truth)[1]).toBeLessThan(1);
    expect(alignments[0].pairs[0].quality).toBeGreaterThan(0.8);
  });

  it.each([1, 2])("puts 20 of MIST's 25 tiles within 5 pixels of its positions at time %i", async (time) => {
    const listed = readFileSync(dataPath("tiles-mist", "stitched", `global-positions-${time}.txt`), "utf8");
    const rows = [...listed.matchAll(/file: (\S+);.*position: \((\d+), (\d+)\)/g)].sort((a, b) =>
      a[1].localeCompare(b[1]),
    );
    const stage = await openMosaic(
      rows.map(([, name]) => dataPath("tiles-mist", name)),
      { grid: { counts: [5, 5, 1], overlap: [6, 6, 0], order: "columns" } },
    );
    const found = positionsOf((await stitchTiles(stage, ONE_THREAD)).mosaic);
    const apart = [0, 1].map((axis) => found.map((position, tile) => position[axis] - Number(rows[tile][2 + axis])));
    const [x, y] = apart.map((lengths) => lengths.toSorted((a, b) => a - b)[12]);
    const errors = found.map((_, tile) => Math.hypot(apart[0][tile] - x, apart[1][tile] - y));
    expect(errors.filter((error) => error <= 5).length).toBeGreaterThanOrEqual(20);
  });

  it("places noisy, shaded tiles of a brain within half a voxel", async () => {
    const brain = { ...(await readImage(dataPath("brain-brainreg", "planes"))), affine: IDENTITY };
    const { signed, normal } = randomNumbers(1);
    const [size, spacing] = [
      [96, 76, 32],
      [40, 40, 50],
    ];
    const mean = brain.data.reduce((sum, value) => sum + value, 0) / brain.data.length;
    const truth = Array.from({ length: 9 }, (_, tile) =>
      [12 + 76 * (tile % 3), 6 + 52 * Math.floor(tile / 3), 90].map((start) => start + signed()),
    );
    const tiles = [];
    for (const start of truth) {
      const gain = 1 + 0.2 * signed();
      const { data } = resampleLinear(brain, { size, affine: scaleAndShift([1, 1, 1], start) });
      const spoilt = Uint16Array.from(data, (value, at) => {
        const [x, y] = [(at % size[0]) / size[0] - 0.5, (Math.floor(at / size[0]) % size[1]) / size[1] - 0.5];
        return Math.max(0, gain * (1 - 0.8 * (x * x + y * y)) * (value + mean) + 0.1 * mean * normal());
      });
      const stated = start.map((length, axis) => (length + 5 * signed()) * spacing[axis]);
      tiles.push(await writeTile(spoilt, size, stated, { spacing }));
    }
    const { mosaic } = await stitchTiles(await openMosaic(tiles), ONE_THREAD);
    expect(Math.max(...placingErrors(positionsOf(mosaic), truth, spacing))).toBeLessThan(0.5);
  });
});
