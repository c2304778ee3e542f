// Finds the affine from a template's brain into a head, by a grid search whose best starts are refined in rounds.

import {
  type Affine,
  applyAffine,
  composeAffines,
  scaleAndShift,
  type Vec3,
  vec3,
} from "../../core/geometry/affine.js";
import { unravelIndex } from "../../core/geometry/grid.js";
import { dilate } from "../../filters/dilate.js";
import { toCubicVoxels } from "../../filters/gaussian.js";
import { invertMask } from "../../filters/masks.js";
import { maskMoments } from "../../filters/moments.js";
import { type Brain, binaryMask, imageAt, windowsAt } from "../brain.js";
import { type AffineFit, AffineFitter } from "../fit-affine.js";
import type { Windows } from "../local-correlation.js";
import { rotationAbout } from "../rotations.js";

/**
 * One round of the search: the voxels per characteristic length, the evaluations for each start, and how many starts go
 * on.
 */
interface Round {
  readonly voxels: number;
  readonly evaluations: number;
  readonly kept: number;
}

const ROUNDS: readonly Round[] = [
  { voxels: 12, evaluations: 0, kept: 60 },
  { voxels: 12, evaluations: 10, kept: 10 },
  { voxels: 22, evaluations: 20, kept: 1 },
];
const STEPS_PER_LENGTH = 9;
/** A head that is far larger than the brain, as with a wrong voxel size, is swept in longer steps. */
const MAX_CENTRES = 10_000;
/**
 * The pitches to try, in radians. A holder keeps the head from rolling and turning, but the nose may point up or down.
 */
const PITCHES: readonly number[] = [0, -0.35, 0.35];
/** At the brain's centre, tissue blurred by this many characteristic lengths stays above this share. */
const DEPTH = { blur: 0.3, share: 0.6 };
/** The rim is this many voxels wide. Further out lies muscle, which a template does not show. */
const RIM = 0.75;

/** The template's brain, with no more around it than a skull's thickness. */
export function windowsWithinSkull(brain: Brain, spacingMm: number): Windows {
  return windowsAt(brain, spacingMm, invertMask(dilate(binaryMask(brain), RIM * spacingMm)));
}

/** Lists the points of the head where the centre of a brain of this characteristic length might be. */
function candidateCentres(head: Brain, lengthMm: number): Vec3[] {
  const stepMm = Math.max(lengthMm / STEPS_PER_LENGTH, head.lengthMm / Math.cbrt(MAX_CENTRES));
  const { size, affine, data } = toCubicVoxels(head.inside, stepMm, DEPTH.blur * Math.min(lengthMm, head.lengthMm));
  return [...data.keys()]
    .filter((at) => data[at] > DEPTH.share)
    .map((at) => applyAffine(affine, unravelIndex(size, at)));
}

async function bestStarts(starts: readonly Affine[], brain: Brain, head: Brain, round: Round): Promise<Affine[]> {
  const spacing = brain.lengthMm / round.voxels;
  const fitter = new AffineFitter(windowsWithinSkull(brain, spacing), imageAt(head.image, spacing), "affine");
  const fits: AffineFit[] = [];
  for (const start of starts) fits.push(await fitter.fit(start, round.evaluations));
  fits.sort((a, b) => b.score - a.score);
  return fits.slice(0, round.kept).map(({ affine }) => affine);
}

/**
 * Returns undefined if the head has no room for the brain. The head's outline says little about the brain, so the
 * template is tried all over it, at its own size.
 */
export async function placeBrain(brain: Brain, head: Brain): Promise<Affine | undefined> {
  const { centre } = maskMoments(binaryMask(brain));
  const toOrigin = scaleAndShift(
    [1, 1, 1],
    vec3((axis) => -centre[axis]),
  );
  let starts = candidateCentres(head, brain.lengthMm).flatMap((place) =>
    PITCHES.map((pitch) => [scaleAndShift([1, 1, 1], place), rotationAbout(0, pitch), toOrigin].reduce(composeAffines)),
  );
  for (const round of ROUNDS) starts = await bestStarts(starts, brain, head, round);
  return starts[0];
}
