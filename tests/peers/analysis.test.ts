import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { densityFromPoints, histogram, multiOtsu, openVolume } from "../../imaging/api.js";
import { IDENTITY } from "../../imaging/core/geometry/affine.js";
import { expectClose } from "../support/images.js";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { scratchFolder } from "../support/wf.js";

describeWith([pythonPeers], "the analysis library beside numpy and scikit-image", () => {
  const folder = scratchFolder();
  const grid = { size: [12, 10, 8], affine: IDENTITY };
  let peer: ReturnType<typeof runPeer>;
  beforeAll(() => {
    peer = runPeer("analysis.py", folder);
  });

  it("gives the same histograms and thresholds", async () => {
    const inside = await openVolume({ path: join(folder, "mask.zarr") });
    expect(peer.histograms).toHaveLength(8);
    for (const { dtype, bins, range, masked, counts, edges, otsu } of peer.histograms) {
      const volume = await openVolume({ path: join(folder, `${dtype}.zarr`) });
      const found = await histogram(volume, { bins, range, mask: masked && inside, threads: masked ? 2 : 1 });
      expect(found, dtype).toEqual({ counts, edges });
      expectClose(multiOtsu(found, 3), [edges[0], ...otsu, edges[bins]]);
    }
  });

  it.each(["int64.npy", "columns.npy", "float64.npy", "points.parquet", "gzip.parquet", "nested.parquet"])(
    "counts the points of %s",
    async (name) => {
      const { image, inside, outside } = await densityFromPoints(join(folder, name), grid, { space: "voxel" });
      expect([...image.data]).toEqual(peer.density);
      expect(inside).toBe(peer.density.reduce((sum, count) => sum + count));
      expect(inside + outside).toBe(name.endsWith("parquet") ? 501 : 500);
    },
  );

  it("names what is wrong with a file of points", async () => {
    await expect(densityFromPoints(join(folder, "pairs.npy"), grid)).rejects.toThrow(/pairs.npy.*\(500, 2\)/);
    await expect(densityFromPoints(join(folder, "points.parquet"), grid, { columns: ["a", "b", "c"] })).rejects.toThrow(
      "Choose three of x, y, z",
    );
  });
});
