// Prepares several MRIs of one head to be added up: each is corrected by N4, and aligned rigidly with the first.

import {
  type Affine,
  applyAffine,
  composeAffines,
  IDENTITY,
  invertAffine,
  scaleAndShift,
  type Vec3,
  vec3,
} from "../../core/geometry/affine.js";
import type { Image } from "../../core/voxels.js";
import { meanSpacingOf } from "../../core/working-level.js";
import { biasField } from "../../correction/bias-field.js";
import { tissueMask } from "../../correction/tissue.js";
import { maskMoments } from "../../filters/moments.js";
import { resampleLinear } from "../../filters/resample.js";
import { type Brain, binaryMask, imageAt, prepareBrain, windowsAt } from "../brain.js";
import { type AffineFit, AffineFitter } from "../fit-affine.js";
import { nearestRotation } from "../rotations.js";

/** The resolutions run from coarse to fine. */
const VOXELS_PER_LENGTH: readonly number[] = [10, 20, 40, 80];
const EVALUATIONS = 25;

/** Divides out the coil's shading, by N4 over the whole head. */
export function withoutShading(image: Image): Image {
  const { data } = biasField(image, tissueMask(image), { method: "n4" });
  return { ...image, data: image.data.map((value, at) => value / data[at]) };
}

/** The rotation and translation that agree best with an affine around `centre`. */
function rigidPart(affine: Affine, centre: Vec3): Affine {
  const rotation = nearestRotation(affine.map((value, at) => (at % 4 === 3 ? 0 : value)));
  const [wanted, turned] = [affine, rotation].map((map) => applyAffine(map, centre));
  return composeAffines(
    scaleAndShift(
      [1, 1, 1],
      vec3((axis) => wanted[axis] - turned[axis]),
    ),
    rotation,
  );
}

/** Fits the rigid transform from the points of one head to those of the other. */
async function fitRigid(first: Brain, other: Brain): Promise<AffineFit> {
  const [centre, otherCentre] = [first, other].map((head) => maskMoments(binaryMask(head)).centre);
  const byCentres = scaleAndShift(
    [1, 1, 1],
    vec3((axis) => otherCentre[axis] - centre[axis]),
  );
  const spacings = VOXELS_PER_LENGTH.map((voxels) => Math.max(first.lengthMm / voxels, meanSpacingOf(first.image)));
  // The scanner's own coordinates are the better start, unless the animal was moved between the two.
  let fits: AffineFit[] = [IDENTITY, byCentres].map((affine) => ({ affine, score: 0 }));
  for (const spacing of new Set(spacings)) {
    const fitter = new AffineFitter(windowsAt(first, spacing), imageAt(other.image, spacing), "affine");
    const tried: AffineFit[] = [];
    for (const { affine } of fits) tried.push(await fitter.fit(affine, EVALUATIONS));
    const [{ affine, score }] = tried.sort((a, b) => b.score - a.score);
    fits = [{ affine: rigidPart(affine, centre), score }];
  }
  return fits[0];
}

/** Moves another image of the same head rigidly onto the first and its grid. The score runs from 0 to 1. */
export async function alignedWith(first: Image, other: Image): Promise<{ image: Image; score: number }> {
  const [fixed, moved] = [first, other].map((image) => prepareBrain(image, tissueMask(image)));
  const { affine, score } = await fitRigid(fixed, moved);
  return {
    image: resampleLinear({ ...other, affine: composeAffines(invertAffine(affine), other.affine) }, first),
    score,
  };
}
