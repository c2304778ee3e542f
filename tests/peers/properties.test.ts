import { readFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { colocalize, regionProperties } from "../../imaging/api.js";
import { chooseThreshold } from "../../imaging/detection/thresholds/threshold.js";
import { PROPERTIES, type PropertyName } from "../../imaging/objects/properties/catalogue.js";
import { volumeOf } from "../support/masks.js";
import { describeWith, pythonPeers, runPeer } from "../support/needs.js";
import { scratchFolder } from "../support/wf.js";

const SIZE = [70, 60, 36];
const SPACING_UM = [1.5, 2, 4];
const properties = Object.keys(PROPERTIES) as PropertyName[];

describeWith([pythonPeers], "objects beside scikit-image", () => {
  const folder = scratchFolder();
  const read = (name) =>
    volumeOf(SIZE, new Uint16Array(new Uint8Array(readFileSync(join(folder, name))).buffer), SPACING_UM);
  let peer: ReturnType<typeof runPeer>;
  beforeAll(() => {
    peer = runPeer("properties.py", "objects", folder);
  });

  it.each(["voxel", "um"] as const)("have every property equal, in units of %s", async (units) => {
    const table = await regionProperties(await read("mask"), {
      intensity: await read("intensity"),
      properties,
      units,
      threads: 1,
    });
    const rows: Record<string, number>[] = peer[units];
    expect(table.label.length).toBe(rows.length);
    expect(rows.filter((row) => "solidity" in row).length).toBeGreaterThan(100);
    expect(rows.map((row) => row.euler_number)).toEqual(expect.arrayContaining([0, 1, 2]));
    const compared = new Set(rows.flatMap((row) => Object.keys(row)));
    expect(Object.keys(table).filter((name) => !compared.has(name))).toEqual(["volume", "clipped"]);
    // A length near 0 is the root of a rounding error.
    const slack = (name, value) =>
      name === "axis_minor_length" && value < 1e-3 ? 1e-5 : 1e-9 * Math.abs(value) + 1e-12;
    const wrong = rows.flatMap((row, at) =>
      Object.entries(row)
        .filter(([name, value]) => !(Math.abs(table[name][at] - value) <= slack(name, value)))
        .map(([name, value]) => `${name} of ${at + 1}: ${table[name][at]}, not ${value}`),
    );
    expect(wrong).toEqual([]);
  });

  it("pair up as a comparison of all with all does", async () => {
    const table = await colocalize(await read("mask"), await read("other"), { threads: 1 });
    const found = [...table.distance].map((distance, row) => [
      table.object_id_a[row],
      table.object_id_b[row],
      Math.round(table.overlap_volume[row] / 12e-9),
      expect.closeTo(distance, 12),
      table.is_near[row],
    ]);
    expect(peer.pairs).toEqual(found);
    expect(new Set(found.map(([, , shared, , isNear]) => `${shared > 0} ${isNear}`)).size).toBe(3);
  });
});

describeWith([pythonPeers], "thresholds beside scikit-learn and scikit-image", () => {
  it("come from the same Gaussians, and the same classes of a range in even bins", () => {
    const { histogram: own, gaussians, binnedOtsu } = runPeer("properties.py", "thresholds");
    const mixed = chooseThreshold({ own }, { kind: "gmm", components: 3, deviations: 1.5 }, {}, "it");
    expect(mixed.Gaussians).toEqual(
      gaussians.map(([mean, sd, weight]) => ({
        Mean: expect.closeTo(mean, 1),
        SD: expect.closeTo(sd, 1),
        Weight: expect.closeTo(weight, 3),
      })),
    );
    expect(mixed.Threshold).toBeCloseTo(gaussians[2][0] + 1.5 * gaussians[2][1], 1);
    const binned = chooseThreshold(
      { own },
      { kind: "otsu", classes: 3, index: 2 },
      { range: [150, 1100], bins: 100 },
      "it",
    );
    expect(binned.ClassBoundaries).toEqual(binnedOtsu);
  });
});
