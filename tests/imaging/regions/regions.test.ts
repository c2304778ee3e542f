import { describe, expect, it } from "vitest";
import { orientedAffine, turnOrientation } from "../../../imaging/core/geometry/orientation.js";
import {
  coverageOf,
  hemisphereRows,
  hierarchyRows,
  measuresOf,
  regionRows,
} from "../../../imaging/regions/summaries.js";
import { midlineOf, zonesHeld } from "../../../imaging/regions/zones.js";

const REGIONS = [
  { index: 997, name: "root" },
  { index: 8, name: "grey", parent: 997 },
  { index: 614_454_277, name: "nucleus", parent: 8 },
];
const IDS = REGIONS.map(({ index }) => index);
// A line of voxels from right to left, far from the origin. The scan lacks the left nucleus and half the left grey.
const grid = { size: [9, 1, 1], affine: orientedAffine("LAS", [1, 1, 1], [50, 0, 0]) };
const atlas = { ...grid, data: Uint32Array.of(0, 0, 0, IDS[2], 8, 8, 8, 8, IDS[2]) };
const brain = { ...grid, data: Uint8Array.from(atlas.data, Math.sign) };
const coverage = { ...grid, data: Uint8Array.of(1, 1, 1, 1, 1, 1, 1, 0, 0) };
const { zones, extents } = zonesHeld(atlas, IDS, coverage, midlineOf(atlas, brain));
const sums = {
  count: [1, 0, 0, 2, 4, 0, 10],
  nvoxels: [5, 0, 0, 20, 40, 0, 100],
  volume: [3, 0, 0, 1, 2, 0, 1],
  positiveVolume: [0, 0, 0, 0.1, 0.2, 0, 0.7],
};
const summary = (row) => [row.name, row.hemisphere, measuresOf(row, sums, extents).count, coverageOf(row, extents)];

describe("regional sums", () => {
  it("part the atlas half way between its sides, and leave out what the scan lacks", () => {
    expect([...zones.data]).toEqual([0, 0, 0, 6, 4, 4, 3, 0, 0]);
  });

  it("leave an atlas of one side on that side", () => {
    const oneSided = { ...grid, data: Uint32Array.of(0, 0, 0, 0, 0, 0, 8, 8, 8) };
    const held = zonesHeld(oneSided, IDS, brain, midlineOf(oneSided, brain)).extents;
    expect(hemisphereRows(REGIONS, held).slice(1)).toMatchObject([{ name: "grey", hemisphere: "left" }]);
  });

  it("give a region its own voxels only", () => {
    expect(regionRows(REGIONS).map(summary)).toEqual([
      ["outside", undefined, 1, Number.NaN],
      ["root", undefined, 0, Number.NaN],
      ["grey", undefined, 6, 0.75],
      ["nucleus", undefined, 10, 0.5],
    ]);
  });

  it("have no count, rather than zero, for an absent side", () => {
    expect(hemisphereRows(REGIONS, extents).slice(1).map(summary)).toEqual([
      ["grey", "left", 2, 0.5],
      ["grey", "right", 4, 1],
      ["nucleus", "left", Number.NaN, 0],
      ["nucleus", "right", 10, 1],
    ]);
  });

  it("add up the hierarchy, weighting the field fraction by volume", () => {
    const [, root] = hierarchyRows(REGIONS, "labels.tsv");
    expect(measuresOf(root, sums, extents)).toEqual({ count: 16, density: 4, fieldfrac: 25, volume: 4, nvoxels: 160 });
  });

  it("refuse parents that go round in a circle", () => {
    expect(() => hierarchyRows([{ ...REGIONS[0], parent: IDS[2] }, ...REGIONS.slice(1)], "labels.tsv")).toThrow(
      /labels.tsv: region 997 is its own ancestor/,
    );
  });
});

it("turns another file's orientation along with the registered one's", () => {
  expect([turnOrientation("RAS", "RAS", "LAI"), turnOrientation("PLS", "RAS", "ALS")]).toEqual(["LAI", "RPS"]);
});
