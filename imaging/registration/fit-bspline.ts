// Fits a cubic B-spline free-form deformation (Rueckert et al. 1999) at one resolution, by L-BFGS.

import { type Affine, composeAffines, product, scaleAndShift, vec3 } from "../core/geometry/affine.js";
import { type Grid, gridOfBox, spacingOf } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Image } from "../core/voxels.js";
import { refinementBands } from "../filters/bspline.js";
import { boxAround } from "../filters/crop.js";
import { gaussianBand } from "../filters/gaussian.js";
import { applySeparable } from "../filters/separable.js";
import { type CostAndGradient, minimiseLbfgs } from "../numeric/lbfgs.js";
import { type Brain, binaryMask } from "./brain.js";
import { elasticEnergy, type Stiffness } from "./elasticity.js";
import { LocalCorrelation, type Windows } from "./local-correlation.js";
import type { BSplineDeformation } from "./transform.js";

/** Says how freely the subject may deform. It is counted in voxels, so it means the same at any size and resolution. */
export interface Regularisation {
  /** The spline's nodes are this many voxels apart. */
  readonly nodeSpacing: number;
  /** The penalties' weights for each voxel, against a squared correlation of 1. */
  readonly stiffness: Stiffness;
  /** Steps are smoothed by this many nodes, so that they carry flat tissue along with its edges. */
  readonly smoothing: number;
}

export interface BSplineStage {
  readonly subject: Windows;
  readonly template: Image;
  readonly affine: Affine;
  readonly lattice: Grid;
  readonly regularisation: Regularisation;
}

const MARGIN_IN_LENGTHS = 0.08;
const MAX_STEP_IN_NODES = 0.3;

/** Lattices of one brain all start at the same point, so each refines the one of twice its spacing exactly. */
export function latticeAround(brain: Brain, spacingMm: number): Grid {
  const box = gridOfBox(brain.image, boxAround(binaryMask(brain), MARGIN_IN_LENGTHS * brain.lengthMm));
  const step = vec3((axis) => spacingMm / spacingOf(box)[axis]);
  return {
    size: vec3((axis) => Math.max(2, Math.ceil((box.size[axis] - 1) / step[axis] - 1e-4) + 1)),
    affine: composeAffines(box.affine, scaleAndShift(step, [0, 0, 0])),
  };
}

/** Maximises the local correlation less the elastic energy, never passing through a fold. */
export class BSplineFitter {
  private readonly metric: LocalCorrelation;
  private readonly stiffness: Stiffness;

  constructor(
    private readonly stage: BSplineStage,
    pool: BlockPool,
  ) {
    const { nodeSpacing, stiffness } = stage.regularisation;
    const share = nodeSpacing ** 3 / Math.max(1, stage.subject.count);
    this.metric = new LocalCorrelation(stage.subject, stage.template, stage.lattice, pool);
    this.stiffness = {
      bending: (share * stiffness.bending) / nodeSpacing ** 2,
      stretching: share * stiffness.stretching,
      swelling: share * stiffness.swelling,
    };
  }

  /** `start` lies on this stage's lattice or on the one of twice its spacing. `gain` is the rise in the score. */
  async fit(
    start: BSplineDeformation | undefined,
    evaluations: number,
  ): Promise<{ deformation: BSplineDeformation; gain: number }> {
    const { lattice, regularisation } = this.stage;
    const smoothing = lattice.size.map((count) => gaussianBand(count, regularisation.smoothing));
    const { parameters, gain } = await minimiseLbfgs(this.initialShifts(start), {
      evaluate: (shifts) => this.evaluate(shifts),
      evaluations,
      longestStep: MAX_STEP_IN_NODES,
      tolerance: 1e-3,
      precondition: (gradient) => applySeparable(gradient, smoothing),
    });
    return { deformation: { lattice, shifts: parameters, steps: regularisation.nodeSpacing }, gain };
  }

  private initialShifts(start: BSplineDeformation | undefined): Float32Array {
    const { lattice } = this.stage;
    if (!start) return new Float32Array(3 * product(lattice.size));
    if (start.lattice === lattice) return start.shifts;
    const refined = applySeparable(start.shifts, refinementBands(start.lattice, lattice));
    // A finer lattice can show a fold that lay between the old nodes. The deformation is then scaled down until it is
    // gone.
    for (let scale = 2; ; scale *= 0.9) {
      const shifts = refined.map((shift) => scale * shift);
      if (Number.isFinite(elasticEnergy(shifts, lattice.size, this.stiffness).cost)) return shifts;
    }
  }

  private async evaluate(shifts: Float32Array): Promise<CostAndGradient> {
    const { cost, gradient } = elasticEnergy(shifts, this.stage.lattice.size, this.stiffness);
    if (!Number.isFinite(cost)) return { cost, gradient };
    const match = await this.metric.compare(this.stage.affine, shifts);
    for (let at = 0; at < gradient.length; at++) gradient[at] -= match.gradient[at];
    return { cost: cost - match.score, gradient };
  }
}
