import { describe, expect, test } from "vitest";
import { composeAffines, scaleAndShift } from "../../../imaging/core/geometry/affine.js";
import { orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { withPool } from "../../../imaging/core/pool/pool.js";
import { cropImage, storeAs } from "../../../imaging/filters/crop.js";
import { countInside, maskAbove } from "../../../imaging/filters/masks.js";
import { measureChannelOffset } from "../../../imaging/registration/channel-offset.js";
import { mapPoint } from "../../../imaging/registration/field.js";
import { brainMask } from "../../../imaging/registration/masking/brain-mask.js";
import { findOrientation, register } from "../../../imaging/registration/register.js";
import { rotationAbout } from "../../../imaging/registration/rotations.js";
import { warpImage, warpLabels } from "../../../imaging/registration/warp.js";
import { draw, makeAtlas, makeSubject, meanDice, meanError, randomNumbers } from "../../support/warped-atlas.js";

const VOXEL = 0.05;
const atlas = makeAtlas();
const template = { anat: atlas.anat };
const subject = makeSubject(atlas, 1);

async function align(image, { to = template, threads = 1, ...options } = {}) {
  const mask = await brainMask(image, to);
  return withPool({ threads }, (pool) => register({ image, mask }, to, options, pool));
}

/** The subject without the tissue whose place in the template fails `isKept`. */
function cutAway({ image, labels, truth }, isKept) {
  const random = randomNumbers(7);
  const kept = draw(image, (point) => Number(isKept(mapPoint(truth, point)))).data;
  return {
    truth,
    image: draw(image, (_, at) => (kept[at] ? image.data[at] : Math.max(0, 80 + 40 * random.normal()))),
    labels: draw(image, (_, at) => kept[at] * labels.data[at], Uint32Array),
  };
}

function coveredShare(coverage, isWanted) {
  const wanted = draw(atlas.labels, (point, at) => Number(atlas.labels.data[at] > 0 && isWanted(point)), Uint8Array);
  return countInside(draw(wanted, (_, at) => wanted.data[at] * coverage.data[at], Uint8Array)) / countInside(wanted);
}

describe("a known warp is recovered", () => {
  test.each([
    ["with shading and noise", { shading: 0.4, noise: 0.07 }],
    ["with bright spots", { spots: 0.02 }],
    ["when the brain is tilted and shrunk by a third", { tilt: 0.45, scale: 0.67 }],
    ["when it is swollen by a third, in reversed contrast", { scale: 1.33, contrast: (value) => value && 1.2 - value }],
    ["from voxels that are not cubes", { voxelShape: [0.7, 0.7, 1.5] }],
  ])("%s", async (_, options) => {
    const warped = makeSubject(atlas, 2, options);
    const { toTemplate, quality } = await align(warped.image);
    expect(meanError(toTemplate, warped) / VOXEL).toBeLessThan(0.3);
    expect(meanDice(warpLabels(atlas.labels, toTemplate), warped.labels)).toBeGreaterThan(0.93);
    expect(quality).toMatchObject({ poor: false, foldedVoxels: 0, warnings: [] });
    expect(quality.size / (options.scale ?? 1)).toBeCloseTo(1, 0.6);
    expect(quality.roundTripVoxels).toBeLessThan(0.1);
  });

  test.each([0.002, 0.2])("with voxels of %s mm, far from the template's origin", async (spacing) => {
    const small = makeAtlas({ size: [40, 46, 36], spacing });
    const warped = makeSubject(small, 3);
    const away = scaleAndShift([1, 1, 1], [30, -45, 12]);
    const moved = { ...warped.image, affine: composeAffines(away, warped.image.affine) };
    const { toTemplate } = await align(moved, { to: { anat: small.anat } });
    expect(meanDice(warpLabels(small.labels, toTemplate), warped.labels)).toBeGreaterThan(0.93);
  });

  test("from an oblique grid", async () => {
    const oblique = { ...subject.image, affine: composeAffines(rotationAbout(2, 0.35), subject.image.affine) };
    expect(meanDice(warpLabels(atlas.labels, (await align(oblique)).toTemplate), subject.labels)).toBeGreaterThan(0.95);
  });
});

describe("the result is the same", () => {
  test("however subject and template are stored", async () => {
    const plain = await align(subject.image);
    const turned = await align(storeAs(subject.image, "ILP"), { to: { anat: storeAs(atlas.anat, "PIR") } });
    expect(meanError(turned.toTemplate, { truth: plain.toTemplate, labels: subject.labels }) / VOXEL).toBeLessThan(
      0.001,
    );
    expect(meanError(turned.toSubject, { truth: plain.toSubject, labels: atlas.labels }) / VOXEL).toBeLessThan(0.001);
  });

  test("to the last bit on one thread and on two", async () => {
    const large = makeAtlas({ size: [64, 76, 52] });
    const { image } = makeSubject(large, 4);
    const to = { anat: large.anat };
    const [one, two] = [await align(image, { to }), await align(image, { to, threads: 2 })];
    expect(
      Buffer.from(two.toTemplate.components[1].buffer).equals(Buffer.from(one.toTemplate.components[1].buffer)),
    ).toBe(true);
    expect(two.quality).toEqual(one.quality);
  });
});

test.each([1, 2, 3])("a symmetric phantom stays as it was declared (seed %i)", async (seed) => {
  const ball = makeAtlas({ size: [44, 44, 44], symmetric: true });
  const { toTemplate, quality } = await align(makeSubject(ball, seed, { tilt: 0 }).image, { to: { anat: ball.anat } });
  for (const point of [
    [0.6, 0, 0],
    [0, 0.6, 0],
    [0, 0, 0.6],
  ]) {
    const landed = mapPoint(toTemplate, point);
    expect(Math.hypot(...landed.map((mm, axis) => mm - point[axis])) / VOXEL).toBeLessThan(3);
  }
  expect(quality.warnings).toEqual([]);
});

describe("a partial brain", () => {
  test.each([
    ["left", "left"],
    ["right", "right"],
    ["left", undefined],
  ])("of the %s side lands there, with templateCrop %s", async (side, templateCrop) => {
    const sign = side === "left" ? -1 : 1;
    const half = cutAway(subject, ([x]) => sign * x > 0);
    const { toTemplate, coverage, quality } = await align(half.image, { templateCrop });
    expect(meanError(toTemplate, half) / VOXEL).toBeLessThan(0.5);
    expect(coveredShare(coverage, ([x]) => sign * x > 2 * VOXEL)).toBeGreaterThan(0.98);
    expect(coveredShare(coverage, ([x]) => sign * x < -2 * VOXEL)).toBeLessThan(0.02);
    expect(quality.poor).toBe(false);
    expect(quality.warnings).toEqual(
      templateCrop ? [] : [expect.stringMatching(/holds about [45]\d% of the template/)],
    );
  });

  test("that lacks its front is not stretched to fill it", async () => {
    const rest = cutAway(subject, ([, y]) => y < 0.75);
    const { toTemplate, coverage } = await align(rest.image);
    expect(meanError(toTemplate, rest) / VOXEL).toBeLessThan(0.3);
    expect(coveredShare(coverage, ([, y]) => y > 0.9)).toBeLessThan(0.05);
    expect(coveredShare(coverage, ([, y]) => y < 0.6)).toBeGreaterThan(0.99);
  });

  test("that runs out of the field of view is placed by what is seen", async () => {
    const [nx, ny, nz] = subject.image.size;
    const box = { start: [0, Math.round(0.4 * ny), 0], size: [nx, ny - Math.round(0.4 * ny), nz] };
    const { toTemplate, coverage } = await align(cropImage(subject.image, box));
    expect(
      meanError(toTemplate, { truth: subject.truth, labels: cropImage(subject.labels, box) }) / VOXEL,
    ).toBeLessThan(0.3);
    expect(coveredShare(coverage, ([, y]) => y < -0.7)).toBe(0);
  });
});

describe("failure is noticed", () => {
  const declaredAs = (orientation) => ({
    ...subject.image,
    affine: orientedAffine(orientation, [VOXEL, VOXEL, VOXEL]),
  });

  test.each(["LAI", "RSP", "ASR"])("when a brain stored as RAS is declared %s", async (declared) => {
    const { quality } = await align(declaredAs(declared));
    expect(quality).toMatchObject({ poor: true, betterOrientation: "RAS" });
    expect(quality.warnings[0]).toMatch(/better in orientation RAS .* Left and right cannot be told from anatomy/);
  });

  test("but the right orientation is left alone", async () => {
    const image = declaredAs("RAS");
    expect(await findOrientation({ image, mask: await brainMask(image, template) }, template)).toBeUndefined();
  });

  test("when the image has a brain's outline and nothing of its anatomy", async () => {
    const random = randomNumbers(5);
    const blob = draw(subject.image, (_, at) => (subject.labels.data[at] ? 600 : 50) + 60 * random.normal());
    const { quality } = await align(blob);
    expect(quality.poor).toBe(true);
    expect(quality.warnings.join()).toMatch(/matches the template poorly/);
  });

  test("when the voxel size is in the wrong unit", async () => {
    const { quality, toTemplate } = await align({
      ...subject.image,
      affine: subject.image.affine.map((value) => 1000 * value),
    });
    expect(meanDice(warpLabels(atlas.labels, toTemplate), subject.labels)).toBeGreaterThan(0.95);
    expect(quality.warnings).toEqual([expect.stringMatching(/times as long as the template's. Check the voxel size/)]);
  });

  test("when the image is blank", async () => {
    await expect(align(draw(subject.image, () => 100))).rejects.toThrow(/No brain was found/);
  });

  test("when the template's mask is empty", async () => {
    const to = { anat: atlas.anat, mask: maskAbove(atlas.labels, 999) };
    await expect(align(subject.image, { to })).rejects.toThrow(/template's mask is empty/);
  });
});

describe("the offset between two channels", () => {
  const mask = maskAbove(subject.labels, 0);

  test("is measured to a fraction of a voxel, across contrasts", async () => {
    const shift = [6 * VOXEL, -2.5 * VOXEL, 1.2 * VOXEL];
    const { image } = makeSubject(atlas, 1, { contrast: Math.sqrt });
    const other = warpImage(image, { ...image, components: shift.map((mm) => image.data.map(() => -mm)) });
    const { shiftMm, reliable } = await measureChannelOffset(subject.image, other, mask);
    expect(Math.hypot(...shiftMm.map((mm, axis) => mm - shift[axis])) / VOXEL).toBeLessThan(0.2);
    expect(reliable).toBe(true);
  });

  test("is called unreliable when they share nothing", async () => {
    const noise = draw(subject.image, randomNumbers(9).uniform);
    expect((await measureChannelOffset(subject.image, noise, mask)).reliable).toBe(false);
  });
});
