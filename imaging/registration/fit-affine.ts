// Fits an affine, or a translation, by L-BFGS on the local correlation, with a penalty on its change from the start.

import {
  type Affine,
  composeAffines,
  determinant,
  IDENTITY,
  invertAffine,
  scaleAndShift,
  vec3,
} from "../core/geometry/affine.js";
import { unravelIndex } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Image } from "../core/voxels.js";
import { type CostAndGradient, minimiseLbfgs } from "../numeric/lbfgs.js";
import { LocalCorrelation, type Windows } from "./local-correlation.js";

/** An affine from the subject to the template. */
export interface AffineFit {
  readonly affine: Affine;
  /** The mean squared local correlation, less the penalty on distortion. */
  readonly score: number;
}

/**
 * The weights of a squared change from the start. Shear and uneven scaling weigh most, because they can fit any blob.
 */
const PENALTY = { distortion: 0.3, turnOrSize: 0.02 };
const CORNERS = Array.from({ length: 8 }, (_, corner) => [
  ...unravelIndex([2, 2, 2], corner).map((index) => 2 * index - 1),
  1,
]);
/** The brain lies nearer to the centre than the corners do, so a linear term moves it less than a shift does. */
const PARAMETER_SCALES = { affine: [2, 2, 2, 1], shift: [0, 0, 0, 1] };

/** The template's size for each millimetre of the subject. */
export function meanScale(affine: Affine): number {
  return Math.cbrt(determinant(affine));
}

/** The penalty on a small `change` to the identity, and its gradient. */
function penalise(change: Affine): { cost: number; gradient: number[] } {
  const growth = (change[0] + change[5] + change[10]) / 3;
  const gradient = change.map((value, at) => {
    const [row, column] = [at >> 2, at & 3];
    if (column === 3) return 0;
    const distortion = (value + change[4 * column + row]) / 2 - (row === column ? growth : 0);
    return 2 * (PENALTY.distortion * distortion + PENALTY.turnOrSize * (value - distortion));
  });
  return { cost: gradient.reduce((sum, slope, at) => sum + (slope * change[at]) / 2, 0), gradient };
}

/** Fits affines between one subject and one template, both at one resolution. */
export class AffineFitter {
  private readonly metric: LocalCorrelation;
  /** The affine from a cube around the subject, which reaches from -1 to 1, to the world. */
  private readonly frame: Affine;
  private readonly radiusInVoxels: number;

  constructor(
    subject: Windows,
    template: Image,
    private readonly model: keyof typeof PARAMETER_SCALES,
    pool?: BlockPool,
  ) {
    const radius = Math.max(...subject.size) / 2;
    const centre = vec3((axis) => (subject.size[axis] - 1) / 2);
    this.radiusInVoxels = radius;
    this.frame = composeAffines(subject.affine, scaleAndShift([radius, radius, radius], centre));
    // A spline whose only nodes are the cube's corners is an affine.
    const affine = composeAffines(this.frame, scaleAndShift([2, 2, 2], [-1, -1, -1]));
    this.metric = new LocalCorrelation(subject, template, { size: [2, 2, 2], affine }, pool);
  }

  async fit(start: Affine, evaluations: number): Promise<AffineFit> {
    const evaluate = (parameters: Float32Array): Promise<CostAndGradient> =>
      this.evaluate(start, this.toChange(parameters));
    const descent = { evaluate, evaluations, longestStep: 1, tolerance: 3e-4 };
    const { parameters, cost } = await minimiseLbfgs(new Float32Array(12), descent);
    const inFrame = this.toChange(parameters).map((value, at) => value + IDENTITY[at]);
    const affine = [start, this.frame, inFrame, invertAffine(this.frame)].reduce(composeAffines);
    return { affine, score: determinant(affine) > 0 ? -cost : 0 };
  }

  /** A parameter of 1 moves the brain by about a voxel. */
  private toChange(parameters: ArrayLike<number>): Affine {
    return Array.from(parameters, (value, at) => (value * PARAMETER_SCALES[this.model][at & 3]) / this.radiusInVoxels);
  }

  private async evaluate(start: Affine, change: Affine): Promise<CostAndGradient> {
    const shifts = new Float32Array(24);
    for (const [at, value] of change.entries()) {
      for (let corner = 0; corner < 8; corner++)
        shifts[8 * (at >> 2) + corner] += (value * CORNERS[corner][at & 3]) / 2;
    }
    const match = await this.metric.compare(start, shifts);
    const penalty = penalise(change);
    const byChange = penalty.gradient.map((slope, at) =>
      CORNERS.reduce((sum, place, corner) => sum - (match.gradient[8 * (at >> 2) + corner] * place[at & 3]) / 2, slope),
    );
    return { cost: penalty.cost - match.score, gradient: Float32Array.from(this.toChange(byChange)) };
  }
}
