import { applyAffine, composeAffines, IDENTITY, scaleAndShift } from "../../imaging/core/geometry/affine.js";
import { rotationAbout } from "../../imaging/registration/rotations.js";
import { brightnessOf, regionAt } from "../../workflow/demo/anatomy.js";
import { centredGrid, draw, randomNumbers } from "./warped-atlas.js";

// An MRI of a head around the demo's brain: another contrast, a dark skull, and muscle and fat as bright as the brain.

export const t2Of = (region: number) => (region === 0 ? 0 : 1250 - brightnessOf(region));

const POSE = [scaleAndShift([0.96, 1.03, 1], [0.4, 1, -1.1]), rotationAbout(0, 0.25), rotationAbout(2, -0.12)].reduce(
  composeAffines,
);
const AROUND = [0, 1, 2].flatMap((axis) =>
  [-0.3, 0.3].map((mm) => [0, 1, 2].map((along) => (along === axis ? mm : 0))),
);

/** From a point of the first image to the template. */
export function headToTemplate(point) {
  const [x, y, z] = applyAffine(POSE, point);
  return [x + 0.1 * Math.sin(y), y + 0.08 * Math.sin(1.2 * z), z + 0.1 * Math.sin(0.9 * x + 1)];
}

function tissueAt(point) {
  const [x, y, z] = point;
  if (regionAt(point)) return t2Of(regionAt(point));
  if (AROUND.some((step) => regionAt([x + step[0], y + step[1], z + step[2]]))) return 60;
  const depth = Math.hypot(x / 4, (y - 0.8) / 5.6, (z + 1.1) / 3.7);
  if (depth > 1) return 0;
  const isEye = Math.hypot(Math.abs(x) - 2.2, y - 3.4, z + 0.8) < 0.7;
  return isEye || depth > 0.92 ? 1000 : 480 + 130 * Math.sin(2.1 * x + z) * Math.cos(1.7 * y - 2 * z);
}

/** `moved` takes this image's points to those of the first. */
export function drawHead(seed: number, moved = IDENTITY) {
  const random = randomNumbers(seed);
  const grid = centredGrid([72, 96, 60], [0.125, 0.125, 0.14]);
  const inTemplate = (point) => headToTemplate(applyAffine(moved, point));
  const image = draw(grid, (point) => {
    const signal = tissueAt(inTemplate(point)) * Math.exp(0.1 * point[2]);
    return Math.hypot(signal + 25 * random.normal(), 25 * random.normal());
  });
  return { image, labels: draw(grid, (point) => regionAt(inTemplate(point)), Uint32Array) };
}
