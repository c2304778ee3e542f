import fc from "fast-check";
import { expect, test } from "vitest";
import { applyAffine, composeAffines, scaleAndShift } from "../../../imaging/core/geometry/affine.js";
import { unravelIndex } from "../../../imaging/core/geometry/grid.js";
import { ORIENTATIONS, orientationOf } from "../../../imaging/core/geometry/orientation.js";
import { storeAs } from "../../../imaging/filters/crop.js";
import { despeckle } from "../../../imaging/filters/despeckle.js";
import { dilate, erode } from "../../../imaging/filters/dilate.js";
import { gaussianBlur } from "../../../imaging/filters/gaussian.js";
import { countInside, invertMask } from "../../../imaging/filters/masks.js";
import { resampleLinear, resampleNearest } from "../../../imaging/filters/resample.js";
import { rotationAbout } from "../../../imaging/registration/rotations.js";
import { fillHoles, keepLargeComponents } from "../../../imaging/sparse/dense-components.js";
import { centredGrid, draw, randomNumbers } from "../../support/warped-atlas.js";

const sizes = fc.tuple(fc.integer({ min: 1, max: 21 }), fc.integer({ min: 1, max: 7 }), fc.integer({ min: 1, max: 7 }));
const settings = { seed: 1, numRuns: 40 };
const ramp = ([x, y, z]) => 1 + 2 * x - 3 * y + 5 * z;
const maskOf = (grid, isInside) => draw(grid, (point) => Number(isInside(point)), Uint8Array);
const close = (values, digits) => [...values].map((value) => expect.closeTo(value, digits));

test("a blur keeps the sum of an image of any shape", () => {
  fc.assert(
    fc.property(sizes, fc.nat(), (size, seed) => {
      const image = draw(centredGrid(size, 1), randomNumbers(seed).uniform);
      const sum = ({ data }) => data.reduce((a, b) => a + b);
      expect(sum(gaussianBlur(image, [1.5, 0, 4]))).toBeCloseTo(sum(image), 3);
    }),
    settings,
  );
});

test("a blurred point spreads by sigma along each axis", () => {
  const grid = centredGrid([21, 21, 21], 1);
  const { data } = gaussianBlur(
    draw(grid, (point) => Number(Math.hypot(...point) === 0)),
    [2, 0, 1],
  );
  const variances = [0, 1, 2].map((axis) =>
    data.reduce((sum, value, at) => sum + value * (unravelIndex(grid.size, at)[axis] - 10) ** 2, 0),
  );
  expect(variances).toEqual(close([4, 0, 1], 2));
});

test.each([0, 0.4])("linear resampling keeps a ramp, on a grid turned by %s", (angle) => {
  const { size, affine } = centredGrid([9, 8, 7], [0.6, 0.45, 0.7]);
  const grid = { size, affine: composeAffines(rotationAbout(2, angle), affine) };
  expect([...resampleLinear(draw(centredGrid([10, 10, 8], 1), ramp), grid).data]).toEqual(
    close(draw(grid, ramp).data, 4),
  );
});

test("linear resampling is flat in the last half voxel and 0 beyond", () => {
  const image = { ...centredGrid([2, 1, 1], 1), data: Float32Array.of(4, 8) };
  expect([...resampleLinear(image, centredGrid([5, 1, 1], [0.8, 1, 1])).data]).toEqual([0, 4, 6, 8, 0]);
});

test("every orientation holds the same voxels at the same places, and breaks ties alike", () => {
  const image = draw(centredGrid([3, 4, 5], [1, 2, 3]), ramp);
  const between = { size: image.size, affine: composeAffines(image.affine, scaleAndShift([1, 1, 1], [0.5, 0.5, 0.5])) };
  for (const orientation of ORIENTATIONS) {
    const stored = storeAs(image, orientation);
    expect(orientationOf(stored.affine)).toBe(orientation);
    expect(stored.data).toEqual(draw(stored, ramp).data);
    expect(storeAs(stored, "RAS").data).toEqual(image.data);
    expect(resampleNearest(stored, between).data).toEqual(resampleNearest(image, between).data);
  }
});

test("dilation reaches the voxels within its radius in mm, and erosion is its mirror", () => {
  fc.assert(
    fc.property(sizes, fc.nat(), (size, seed) => {
      const random = randomNumbers(seed);
      const mask = maskOf(centredGrid(size, [1, 1.5, 2]), () => random.uniform() < 0.02);
      const seeds = [...mask.data.keys()]
        .filter((at) => mask.data[at])
        .map((at) => applyAffine(mask.affine, unravelIndex(size, at)));
      const near = maskOf(mask, (point) =>
        seeds.some((other) => Math.hypot(...other.map((mm, axis) => mm - point[axis])) <= 3.1),
      );
      expect(dilate(mask, 3.1).data).toEqual(near.data);
      expect(erode(invertMask(mask), 3.1).data).toEqual(invertMask(near).data);
    }),
    settings,
  );
});

test("a cavity is filled, even when one face of the image opens it", () => {
  const grid = centredGrid([15, 15, 15], 1);
  for (const height of [0, 7]) {
    const distance = ([x, y, z]) => Math.hypot(x, y, z - height);
    const shell = maskOf(grid, (point) => distance(point) > 3 && distance(point) < 6);
    expect(fillHoles(shell).data).toEqual(maskOf(grid, (point) => distance(point) < 6).data);
  }
});

test("specks are dropped and a U-shaped piece is kept whole", () => {
  const grid = centredGrid([9, 9, 3], 1);
  const inU = ([x, y, z]) => z === 0 && (Math.abs(x) === 3 || (y === 4 && Math.abs(x) < 3));
  const kept = keepLargeComponents(
    maskOf(grid, (point) => inU(point) || Math.hypot(...point) === 0),
    0.9,
  );
  expect(kept.data).toEqual(maskOf(grid, inU).data);
  expect(countInside(kept)).toBe(23);
});

test("despeckling removes a bright speck, and leaves a thin line and a cube's corners", () => {
  const grid = centredGrid([15, 15, 15], 1);
  const anatomy = ([x, y, z]) => Number(Math.max(Math.abs(x), Math.abs(y), Math.abs(z)) <= 1 || (x === 4 && y === 4));
  const image = draw(grid, (point) => anatomy(point) + 5 * point.every((mm) => mm === -4 || mm === -5));
  despeckle(image, 0.5);
  expect(image.data).toEqual(draw(grid, anatomy).data);
});
