import { describe, expect, it } from "vitest";
import { orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { biasField } from "../../../imaging/correction/bias-field.js";
import { tissueMask } from "../../../imaging/correction/tissue.js";
import { seededRandom } from "../../../workflow/demo/random.js";

const SIDE = 48;
const grid = { size: [SIDE, SIDE, SIDE], affine: orientedAffine("RAS", [0.05, 0.05, 0.05]) };
const voxels = Array.from({ length: SIDE ** 3 }, (_, at) => [
  at % SIDE,
  Math.floor(at / SIDE) % SIDE,
  Math.floor(at / SIDE ** 2),
]);
const inBall = ([x, y, z]) => Math.hypot(x - 24, y - 24, z - 24) < 20;
const isSpot = (voxel) => voxel.every((index) => index % 8 < 2);
const shading = ([x, , z]) => 0.5 + x / SIDE + z / (4 * SIDE);

function draw(isTissue) {
  const random = seededRandom(1);
  const value = (voxel) =>
    (isTissue(voxel) ? (isSpot(voxel) ? 5000 : 500) * shading(voxel) : 1 + 38 * random()) * (0.98 + 0.04 * random());
  return { ...grid, data: Float32Array.from(voxels, value) };
}

describe.each([
  ["a ball in a dark, noisy medium", inBall],
  ["a crop that is all tissue", () => true],
])("correcting %s", (_, isTissue) => {
  const image = draw(isTissue);

  it("finds the tissue, however shaded", () => {
    expect(
      Buffer.from(tissueMask(image).data).equals(Uint8Array.from(voxels, (voxel) => Number(isTissue(voxel)))),
    ).toBe(true);
  });

  it.each(["gaussian", "n4"])("by %s evens the tissue out, keeps its scale, and leaves the medium dark", (method) => {
    const field = biasField(image, tissueMask(image), { method });
    const corrected = image.data.map((value, at) => value / field.data[at]);
    const plain = (data) => data.filter((_, at) => isTissue(voxels[at]) && !isSpot(voxels[at])).sort();
    const [before, after] = [plain(image.data), plain(corrected)];
    const spread = (sorted) => sorted[Math.floor(0.99 * sorted.length)] / sorted[Math.floor(0.01 * sorted.length)];
    const mean = (values) => values.reduce((sum, value) => sum + value) / values.length;
    expect(spread(before)).toBeGreaterThan(1.8);
    expect(spread(after)).toBeLessThan(1.15);
    expect(mean(after) / mean(before)).toBeCloseTo(1, 1);
    expect(corrected.every((value, at) => isTissue(voxels[at]) || value < 80)).toBe(true);
  });
});

it("leaves an image of zeros alone", () => {
  const image = { ...grid, data: new Float32Array(SIDE ** 3) };
  expect(new Set(biasField(image, tissueMask(image), { method: "gaussian" }).data)).toEqual(new Set([1]));
});
