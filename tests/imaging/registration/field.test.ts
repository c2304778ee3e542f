import { join } from "node:path";
import { expect, test } from "vitest";
import { applyAffine, composeAffines, IDENTITY, scaleAndShift } from "../../../imaging/core/geometry/affine.js";
import { unravelIndex } from "../../../imaging/core/geometry/grid.js";
import { orientedAffine } from "../../../imaging/core/geometry/orientation.js";
import { maskWhere } from "../../../imaging/filters/masks.js";
import { imageAt, prepareBrain, windowsAt } from "../../../imaging/registration/brain.js";
import { elasticEnergy } from "../../../imaging/registration/elasticity.js";
import { mapPoint, readField, writeField } from "../../../imaging/registration/field.js";
import { latticeAround } from "../../../imaging/registration/fit-bspline.js";
import { LocalCorrelation } from "../../../imaging/registration/local-correlation.js";
import { jacobianRange, roundTripError } from "../../../imaging/registration/quality.js";
import { rotationAbout } from "../../../imaging/registration/rotations.js";
import { displacementField } from "../../../imaging/registration/transform.js";
import { warpImage, warpLabels } from "../../../imaging/registration/warp.js";
import { centredGrid, draw, makeAtlas, makeSubject, randomNumbers } from "../../support/warped-atlas.js";
import { scratchFolder } from "../../support/wf.js";

const grid = { size: [9, 7, 6], affine: orientedAffine("PIL", [0.1, 0.2, 0.3], [1, 2, 3]) };
const affine = composeAffines(scaleAndShift([1.1, 0.9, 1.2], [0.5, -1, 2]), rotationAbout(1, 0.3));
const everywhere = (on) => maskWhere(on, () => true);

function noise(length, deviation, seed) {
  const random = randomNumbers(seed);
  return Float32Array.from({ length }, () => deviation * random.normal());
}

/** The gradient's slope along `direction` over the slope that a small step shows. */
async function slopeRatio(evaluate, at, direction, step) {
  const moved = (sign) => evaluate(at.map((value, index) => value + sign * step * direction[index]));
  const { gradient } = await evaluate(at);
  const measured = ((await moved(1)).cost - (await moved(-1)).cost) / (2 * step);
  return gradient.reduce((sum, slope, index) => sum + slope * direction[index], 0) / measured;
}

test("an affine field maps points exactly, inside its grid and outside", () => {
  const field = displacementField({ affine }, "toTemplate", grid);
  for (const index of [
    [2.3, 4.1, 0.7],
    [-3, 9, 7.5],
  ]) {
    const point = applyAffine(grid.affine, index);
    expect(mapPoint(field, point)).toEqual(applyAffine(affine, point).map((mm) => expect.closeTo(mm, 3)));
  }
});

test("a field is the same after being written and read", async () => {
  const field = displacementField({ affine }, "toTemplate", grid);
  const path = join(scratchFolder(), "xfm.nii.gz");
  await writeField(path, field);
  expect((await readField(path)).components).toEqual(field.components);
});

test("warping moves an image, gives 0 outside it, and keeps large ids exact", () => {
  const field = displacementField({ affine: scaleAndShift([1, 1, 1], [0, -0.2, 0]) }, "toTemplate", grid);
  const labels = draw(grid, (_, at) => 614454277 + at, Uint32Array);
  const expected = (at, first) => (unravelIndex(grid.size, at)[0] < 7 ? first + at + 2 : 0);
  expect([...warpLabels(labels, field).data]).toEqual([...labels.data.keys()].map((at) => expected(at, 614454277)));
  const ramp = draw(grid, (_, at) => at);
  expect([...warpImage(ramp, field).data]).toEqual(
    [...ramp.data.keys()].map((at) => expect.closeTo(expected(at, 0), 3)),
  );
});

test("the two fields of a strong bend undo each other", () => {
  const deformation = { lattice: centredGrid([7, 7, 7], 1), shifts: noise(3 * 343, 0.35, 1), steps: 8 };
  const there = displacementField({ affine, deformation }, "toTemplate", centredGrid([40, 40, 40], 0.125));
  const back = displacementField({ affine, deformation }, "toSubject", centredGrid([90, 90, 90], 0.125));
  expect(jacobianRange(there, everywhere(there), 1.188).jacobian.min).toBeLessThan(0.4);
  expect(roundTripError(there, back, everywhere(there))).toBeLessThan(0.1);
  expect(roundTripError(there, displacementField({ affine }, "toSubject", back), everywhere(there))).toBeGreaterThan(1);
});

test("folds are counted", () => {
  const field = displacementField({ affine: IDENTITY }, "toTemplate", centredGrid([6, 6, 6], 1));
  field.components[0][2 + 6 * 2 + 36 * 2] = 1.5;
  expect(jacobianRange(field, everywhere(field), 1)).toEqual({ foldedVoxels: 1, jacobian: { min: -0.5, max: 2.5 } });
});

test.each([
  { bending: 1, stretching: 0, swelling: 0 },
  { bending: 0, stretching: 1, swelling: 0 },
  { bending: 0, stretching: 0, swelling: 1 },
])("the elastic energy's gradient is right for %o", async (stiffness) => {
  const evaluate = (shifts) => elasticEnergy(shifts, [7, 5, 4], stiffness);
  expect(await slopeRatio(evaluate, noise(420, 0.08, 2), noise(420, 1, 3), 1e-3)).toBeCloseTo(1, 2);
});

test("a folded lattice has infinite energy", () => {
  const shifts = new Float32Array(3 * 27);
  shifts[13] = 1.1;
  expect(elasticEnergy(shifts, [3, 3, 3], { bending: 1, stretching: 1, swelling: 1 }).cost).toBe(
    Number.POSITIVE_INFINITY,
  );
});

test("the correlation's gradient is right across the seam between slabs", async () => {
  const atlas = makeAtlas({ size: [64, 76, 52] });
  const { image, labels } = makeSubject(atlas, 1);
  const brain = prepareBrain(
    image,
    maskWhere(labels, (at) => labels.data[at] > 0),
  );
  const lattice = latticeAround(brain, 0.3);
  const template = imageAt({ ...atlas.anat, data: atlas.anat.data.map((value) => value / 1000) }, 0.05);
  const matcher = new LocalCorrelation(windowsAt(brain, 0.05), template, lattice);
  const evaluate = (shifts) =>
    matcher.compare(IDENTITY, shifts).then(({ score, gradient }) => ({ cost: score, gradient }));
  const at = noise(3 * lattice.size[0] * lattice.size[1] * lattice.size[2], 0.1, 4);
  expect(await slopeRatio(evaluate, at, (await evaluate(at)).gradient.map(Math.sign), 2e-3)).toBeCloseTo(1, 1.5);
});
