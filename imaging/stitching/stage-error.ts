import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { median } from "../numeric/quantiles.js";

/** A move of the stage, and how far the images show it to be off. */
export interface Move {
  readonly stage: Vec3;
  readonly error: Vec3;
}

/** A slope counts when it lies this many standard errors from 0. */
const CERTAINTY = 3;
const FEWEST_MOVES = 3;
/** The standard error of a median, per median absolute deviation and root of the count. */
const MEDIAN_ERROR = 1.86;

function certainMedian(values: readonly number[]): number {
  if (values.length < FEWEST_MOVES) return 0;
  const middle = median(values);
  const error = (MEDIAN_ERROR * median(values.map((value) => Math.abs(value - middle)))) / Math.sqrt(values.length - 1);
  return Math.abs(middle) > CERTAINTY * error ? middle : 0;
}

/**
 * The error that every move of the stage repeats, as when the camera is turned or the voxel size is a little off.
 * Errors that only scatter give no slope, so that a tile with nothing to match stays near its neighbours.
 */
export function fitStageError(moves: readonly Move[]): (stage: Vec3) => Vec3 {
  const slopes = [0, 1, 2].map((along) => {
    const straight = moves.filter(({ stage }) => Math.abs(stage[along]) > 0.95 * Math.hypot(...stage));
    return vec3((axis) => certainMedian(straight.map(({ stage, error }) => error[axis] / stage[along])));
  });
  return (stage) => vec3((axis) => slopes.reduce((sum, slope, along) => sum + slope[axis] * stage[along], 0));
}
