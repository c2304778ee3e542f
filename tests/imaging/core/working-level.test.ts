import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { readAveraged } from "../../../imaging/blocks/downsample/read-averaged.js";
import { coarsenGrid, spacingOf } from "../../../imaging/core/geometry/grid.js";
import { orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { BlockPool } from "../../../imaging/core/pool/pool.js";
import { levelForSpacing, workingLevel } from "../../../imaging/core/working-level.js";
import { openVolume } from "../../../imaging/io/open.js";
import { writeStore } from "../../support/stores.js";
import { scratchFolder } from "../../support/wf.js";

const scan = { size: [8000, 6000, 2000], affine: orientedAffine("RPI", [0.0016, 0.0016, 0.004]) };
const micrometres = (grid) => spacingOf(grid).map((spacing) => Number((1000 * spacing).toFixed(6)));

describe("working levels", () => {
  it("average z when the stored pyramid halves only x and y", () => {
    const levels = [1, 2, 4, 8, 16, 32].map((factor) => coarsenGrid(scan, [factor, factor, 1]));
    const view = workingLevel(levels, 5);
    expect([view.stored, view.factors, micrometres(view)]).toEqual([5, [1, 1, 16], [51.2, 51.2, 64]]);
  });

  it("go on past the last stored level, to about the template's voxel size", () => {
    const view = levelForSpacing([scan], 0.1);
    expect([view.level, view.stored, micrometres(view)]).toEqual([6, 0, [102.4, 102.4, 128]]);
  });

  it("stay small for a very fine template", () => {
    expect(micrometres(levelForSpacing([scan], 0.01))).toEqual([51.2, 51.2, 64]);
  });

  it("hold the mean of every voxel beneath, the odd last ones too", async () => {
    const triple = (max) => fc.tuple(...[0, 1, 2].map(() => fc.integer({ min: 1, max })));
    const types = fc.constantFrom(
      Uint8Array,
      Int8Array,
      Uint16Array,
      Int16Array,
      Uint32Array,
      Int32Array,
      Float32Array,
      Float64Array,
    );
    const property = fc.asyncProperty(triple(19), triple(6), types, async (size, factors, Type) => {
      const data = Type.from({ length: size[0] * size[1] * size[2] }, (_, at) => ((at * 7919) % 251) - 100);
      const volume = await openVolume({
        path: writeStore(join(scratchFolder(), "a.ome.zarr"), { size, channels: [data] }),
      });
      const level = { ...coarsenGrid(volume.levels[0], factors), level: 1, stored: 0, factors };
      const cells = Array.from({ length: level.size[0] * level.size[1] * level.size[2] }, () => []);
      for (const [at, value] of data.entries()) {
        const [x, y, z] = [at % size[0], (at / size[0]) % size[1], at / size[0] / size[1]].map((index, axis) =>
          Math.floor(Math.floor(index) / factors[axis]),
        );
        cells[x + level.size[0] * (y + level.size[1] * z)].push(value);
      }
      const { data: means } = await readAveraged(volume, { level, channel: 0 }, new BlockPool({ threads: 1 }));
      expect(means).toEqual(Float32Array.from(cells, (values) => values.reduce((a, b) => a + b) / values.length));
    });
    await fc.assert(property, { seed: 4, numRuns: 60 });
  });

  it("are the same when chunks cut through the averaged voxels", async () => {
    const size = [210, 200, 110];
    const data = Uint16Array.from({ length: 210 * 200 * 110 }, (_, at) => (at * 7919) % 65521);
    const read = async (chunk, threads) => {
      const volume = await openVolume({
        path: writeStore(join(scratchFolder(), "a.ome.zarr"), { size, chunk, channels: [data] }),
      });
      const pool = new BlockPool({ threads });
      const image = await readAveraged(volume, { level: workingLevel(volume.levels, 3), channel: 0 }, pool);
      await pool.close();
      return image.data;
    };
    expect(await read([101, 99, 37], 2)).toEqual(await read(size, 1));
  });
});
