import { InputError } from "../core/errors.js";
import { type Vec3, vec3 } from "../core/geometry/affine.js";

/** One size of vessel. Each is looked for in an image averaged until its vessels are a few voxels wide. */
export interface Scale {
  /** The scan's voxels in one of this scale's. */
  readonly factors: Vec3;
  /** The blur, in this scale's voxels. */
  readonly sigmas: Vec3;
}

export interface ScalePlan {
  /** The first is at full resolution, and each next one is twice as wide. */
  readonly scales: readonly Scale[];
  /** The scale at which the background is found, and the voxels there that lead out of the widest vessel. */
  readonly background: { readonly scale: number; readonly reach: Vec3 };
  /** How far a voxel's result depends on the scan: a multiple of every scale's factors. */
  readonly halo: Vec3;
}

/** In a scale's voxels: how far a tube's axis vouches for the voxels around it. This also spans forks and tips. */
export const TUBE_REACH = 2;
/** In a scale's voxels: how far the tissue's brightness is carried beyond its blurred edge. */
export const EDGE_REACH = 2;
/** In the scan's finest voxels. */
const FIRST_SIGMA = 0.8;
const WIDEST_AT_FIRST = 1.5;
const RADII = { usual: 12, most: 48 };

/** In a scale's voxels: its Hessian, the neighbours of an axis, and that axis's reach; or what the next scale reads. */
export function tubeMargin(isLast: boolean): number {
  return isLast ? 2 + TUBE_REACH : 5 + 2 * TUBE_REACH;
}

/** How far `gaussianBlur` reads. */
export function blurReach({ sigmas }: Scale): Vec3 {
  return vec3((axis) => Math.round(4 * sigmas[axis]));
}

/** `spacing` and `maxRadius` are in µm. */
export function planScales(spacing: Vec3, maxRadius?: number): ScalePlan {
  const finest = Math.min(...spacing);
  const widest = maxRadius ?? RADII.usual * finest;
  if (!(widest > 0 && widest <= RADII.most * finest)) {
    throw new InputError(
      `Vessels of radius ${widest} µm cannot be looked for in voxels of ${finest} µm: the limit is ${RADII.most} ` +
        "voxels. Lower vessel_max_radius, or raise vessel_level.",
    );
  }
  const count = 1 + Math.max(2, Math.ceil(Math.log2(widest / (WIDEST_AT_FIRST * finest)) - 1e-6));
  const scales = Array.from({ length: count }, (_, octave): Scale => {
    // Rounded, so that the last digits of a voxel size never decide a factor.
    const voxels = vec3((axis) => Number(((2 ** octave * finest) / spacing[axis]).toPrecision(5)));
    const factors = vec3((axis) => 2 ** Math.max(0, Math.round(Math.log2(voxels[axis]))));
    return { factors, sigmas: vec3((axis) => (FIRST_SIGMA * voxels[axis]) / factors[axis]) };
  });
  const [level, last] = scales.slice(-2);
  const reach = vec3((axis) => 1 + Math.ceil(widest / (spacing[axis] * level.factors[axis]) - 1e-6));
  const halo = vec3((axis) => {
    const ofTubes = scales.map((scale) => scale.factors[axis] * (blurReach(scale)[axis] + tubeMargin(scale === last)));
    const ofBackground = level.factors[axis] * (blurReach(level)[axis] + 2 * reach[axis] + EDGE_REACH);
    return last.factors[axis] * Math.ceil(Math.max(ofBackground, ...ofTubes) / last.factors[axis]);
  });
  return { scales, background: { scale: count - 2, reach }, halo };
}
