import { describe, expect, it } from "vitest";
import { applyAffine, composeAffines, invertAffine } from "../../../imaging/core/geometry/affine.js";
import { coarsenGrid } from "../../../imaging/core/geometry/grid.js";
import {
  ORIENTATIONS,
  orientationOf,
  orientedAffine,
  parseOrientation,
} from "../../../imaging/core/geometry/orientation.js";
import { Tiling } from "../../../imaging/core/geometry/tiling.js";
import { pyramidFactors } from "../../../imaging/core/pyramid.js";

describe("geometry", () => {
  it("inverts a sheared affine", () => {
    const affine = [2, 0.3, 0, 5, -0.1, 1, 0.4, -7, 0.2, 0, 3, 1];
    const point = applyAffine(composeAffines(invertAffine(affine), affine), [4, -5, 6]);
    expect(point).toEqual([4, -5, 6].map((value) => expect.closeTo(value, 12)));
  });

  it("reads each letter as the direction in which the index grows", () => {
    expect(applyAffine(orientedAffine("PIR", [1, 2, 3]), [1, 1, 1])).toEqual([3, -1, -2]);
  });

  it("recovers all 48 orientations from their affines", () => {
    expect(new Set(ORIENTATIONS).size).toBe(48);
    expect(ORIENTATIONS.map((letters) => orientationOf(orientedAffine(letters, [1, 20, 3])))).toEqual(ORIENTATIONS);
  });

  it.each(["RLS", "RA", "XYZ", "RASI"])("refuses the orientation %s", (letters) => {
    expect(() => parseOrientation(letters, "scan.json")).toThrow(/scan.json: ".*" is not an orientation/);
  });

  it("centres a coarse voxel on the voxels that it covers, on flipped axes too", () => {
    const coarse = coarsenGrid({ size: [9, 8, 8], affine: orientedAffine("LAS", [1, 1, 1]) }, [4, 2, 1]);
    expect(coarse.size).toEqual([3, 4, 8]);
    expect(applyAffine(coarse.affine, [0, 0, 0])).toEqual([-1.5, 0.5, 0]);
  });

  it("halves the finest axes first", () => {
    const factors = pyramidFactors({ size: [512, 512, 100], affine: orientedAffine("RAS", [1.6, 1.6, 4]) }, 128);
    expect(factors.map(String)).toEqual(["1,1,1", "2,2,1", "4,4,2"]);
  });

  it("finds the tiles under a box that reaches outside", () => {
    const tiling = new Tiling([10, 10, 1], [4, 4, 4]);
    expect([...tiling.overlapping({ start: [7, -1, -1], size: [9, 6, 3] })]).toEqual([1, 2, 4, 5]);
    expect(tiling.box(8)).toEqual({ start: [8, 8, 0], size: [2, 2, 1] });
  });
});
