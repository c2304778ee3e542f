import { expect, test } from "vitest";
import { storeAs } from "../../../imaging/filters/crop.js";
import { erode } from "../../../imaging/filters/dilate.js";
import { countInside, maskAbove } from "../../../imaging/filters/masks.js";
import { brainMask } from "../../../imaging/registration/masking/brain-mask.js";
import { draw, makeAtlas, makeSubject, meanDice, randomNumbers } from "../../support/warped-atlas.js";

const atlas = makeAtlas();
const template = { anat: atlas.anat };
const { image, labels } = makeSubject(atlas, 1, { margin: 1.4, background: 0, noise: 0, shading: 0.1 });
const brain = maskAbove(labels, 0);
const deep = erode(brain, 0.12).data;
const radius = ([x, y, z]) => Math.hypot(x / 0.97, y / 1.15, z / 0.74);
const inBlock = ([x, y, z]) => Math.abs(x) < 1.5 && Math.abs(y) < 1.9 && Math.abs(z) < 1.2;

function scan(valueAt) {
  const random = randomNumbers(2);
  return draw(image, (point, at) => valueAt(image.data[at], point, at) + 50 + 15 * random.normal());
}

test.each([
  ["a plain scan", (tissue) => tissue],
  ["a bright surface", (tissue, _, at) => (deep[at] ? tissue / 2 : 3 * tissue)],
  ["a centre as dark as the background", (tissue, point) => tissue * Math.min(1, radius(point) ** 4)],
  ["stripes", (tissue, [, y]) => tissue * (Math.sin(14 * y) > 0.6 ? 0.3 : 1)],
  ["a block of glowing medium", (tissue, point, at) => (brain.data[at] ? 400 + tissue : 300 * inBlock(point))],
  ["a medium brighter than the brain", (tissue, _, at) => (brain.data[at] ? tissue : 2000)],
  ["bright debris nearby", (tissue, [x, y, z]) => (Math.hypot(x - 1.4, y - 1.6, z) < 0.3 ? 4000 : tissue)],
  ["zeros around the imaged part", (tissue, point) => (inBlock(point) ? tissue + 300 : -50)],
  ["values that are not numbers", (tissue, _, at) => (at % 997 === 0 ? Number.NaN : tissue)],
])("the brain is found with %s", async (_, valueAt) => {
  expect(meanDice(await brainMask(scan(valueAt), template), brain)).toBeGreaterThan(0.95);
});

test("the mask does not depend on how the image is stored", async () => {
  const plain = scan((tissue) => tissue);
  const turned = await brainMask(storeAs(plain, "SPL"), template);
  expect(meanDice(storeAs(turned, "RAS"), await brainMask(plain, template))).toBe(1);
});

test("a blank image has an empty mask", async () => {
  expect(
    countInside(
      await brainMask(
        draw(image, () => 7),
        template,
      ),
    ),
  ).toBe(0);
});
