// Anatomical orientations such as RAS: three letters that say where the x, y and z indices grow towards.

import { InputError } from "../errors.js";
import type { Affine, Vec3 } from "./affine.js";

const TOWARDS_POSITIVE = "RAS";
const TOWARDS_NEGATIVE = "LPI";

/** The world axis (0 right, 1 anterior, 2 superior) that a letter names, or -1. */
export function worldAxisOf(letter: string): number {
  return Math.max(TOWARDS_POSITIVE.indexOf(letter), TOWARDS_NEGATIVE.indexOf(letter));
}

/** Checks three letters for x, y and z, each the direction in which the index grows. `origin` names who said so. */
export function parseOrientation(text: string, origin: string): string {
  const letters = text.trim().toUpperCase();
  if (letters.length === 3 && [...letters].map(worldAxisOf).sort().join("") === "012") return letters;
  throw new InputError(
    `${origin}: "${text}" is not an orientation. Give three letters, for x, y and z, that say where the index ` +
      "grows towards: one of R or L, one of A or P, and one of S or I. For example RAS or RIA.",
  );
}

/** `spacing` is in mm along the voxel axes; `origin` is the first voxel's centre in RAS mm. */
export function orientedAffine(orientation: string, spacing: Vec3, origin: Vec3 = [0, 0, 0]): Affine {
  const affine = [0, 0, 0, origin[0], 0, 0, 0, origin[1], 0, 0, 0, origin[2]];
  for (const [axis, letter] of [...orientation].entries()) {
    affine[4 * worldAxisOf(letter) + axis] = TOWARDS_POSITIVE.includes(letter) ? spacing[axis] : -spacing[axis];
  }
  return affine;
}

const AXIS_ORDERS: readonly Vec3[] = [
  [0, 1, 2],
  [0, 2, 1],
  [1, 0, 2],
  [1, 2, 0],
  [2, 0, 1],
  [2, 1, 0],
];

/** All 48 ways to store a volume, mirror images included. */
export const ORIENTATIONS: readonly string[] = AXIS_ORDERS.flatMap((order) =>
  Array.from({ length: 8 }, (_, flips) =>
    order.map((world, axis) => ((flips >> axis) & 1 ? TOWARDS_NEGATIVE : TOWARDS_POSITIVE)[world]).join(""),
  ),
);

/** The orientation closest to an affine, which may be oblique. */
export function orientationOf(affine: Affine): string {
  const lengths = [0, 1, 2].map((axis) => Math.hypot(affine[axis], affine[axis + 4], affine[axis + 8]));
  const agreement = (orientation: string): number =>
    orientedAffine(orientation, [1 / lengths[0], 1 / lengths[1], 1 / lengths[2]]).reduce(
      (sum, value, at) => sum + value * affine[at],
      0,
    );
  return ORIENTATIONS.reduce((best, next) => (agreement(next) > agreement(best) ? next : best));
}

/** What `letters` become under the turn that makes `from` into `to`. */
export function turnOrientation(letters: string, from: string, to: string): string {
  const opposite = (letter: string): string =>
    (TOWARDS_POSITIVE.includes(letter) ? TOWARDS_NEGATIVE : TOWARDS_POSITIVE)[worldAxisOf(letter)];
  const turn = (letter: string): string => to[from.indexOf(letter)] ?? opposite(to[from.indexOf(opposite(letter))]);
  return [...letters].map(turn).join("");
}
