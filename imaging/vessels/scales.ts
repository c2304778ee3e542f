// Plans the scale space of the vesselness filter: one octave for each doubling of a vessel's width.

import { InputError } from "../core/errors.js";
import { type Vec3, vec3 } from "../core/geometry/affine.js";

/** One size of vessel. Each is looked for in an image averaged until its vessels are a few voxels wide. */
export interface Scale {
  /** The scan is downsampled by these factors. */
  readonly factors: Vec3;
  /** The Gaussian's sigmas, in this scale's voxels. */
  readonly sigmas: Vec3;
}

export interface ScalePlan {
  /** The first scale is at full resolution, and each next one is twice as wide. */
  readonly scales: readonly Scale[];
  /** The background is found at this scale, where `reach` voxels lead out of the widest vessel. */
  readonly background: { readonly scale: number; readonly reach: Vec3 };
  /** A voxel's result depends on the scan up to this far away. It is a multiple of every scale's factors. */
  readonly halo: Vec3;
}

/** A tube's axis counts for this many of a scale's voxels around it, which also spans forks and tips. */
export const TUBE_REACH = 2;
/** The tissue's brightness is carried this many of a scale's voxels beyond its blurred edge. */
export const EDGE_REACH = 2;
/** The first scale's sigma, in the scan's finest voxels. */
const FIRST_SIGMA = 0.8;
const FIRST_MAX_RADIUS = 1.5;
const RADII = { default: 12, max: 48 };

/**
 * The margin that a scale needs, in its voxels. The last needs room for its Hessian, the neighbours of an axis, and
 * that axis's reach. The others need what the next scale reads.
 */
export function tubeMargin(isLast: boolean): number {
  return isLast ? 2 + TUBE_REACH : 5 + 2 * TUBE_REACH;
}

/** The radius of the kernel that `gaussianBlur` uses. */
export function blurRadius({ sigmas }: Scale): Vec3 {
  return vec3((axis) => Math.round(4 * sigmas[axis]));
}

/** `spacing` and `maxRadius` are in µm. */
export function planScales(spacing: Vec3, maxRadius?: number): ScalePlan {
  const finest = Math.min(...spacing);
  const widest = maxRadius ?? RADII.default * finest;
  if (!(widest > 0 && widest <= RADII.max * finest)) {
    throw new InputError(
      `Vessels of radius ${widest} µm cannot be looked for in voxels of ${finest} µm: the limit is ${RADII.max} ` +
        "voxels. Lower vessel_max_radius, or raise vessel_level.",
    );
  }
  const count = 1 + Math.max(2, Math.ceil(Math.log2(widest / (FIRST_MAX_RADIUS * finest)) - 1e-6));
  const scales = Array.from({ length: count }, (_, octave): Scale => {
    // The ratio is rounded, so that the last digits of a voxel size never decide a factor.
    const voxels = vec3((axis) => Number(((2 ** octave * finest) / spacing[axis]).toPrecision(5)));
    const factors = vec3((axis) => 2 ** Math.max(0, Math.round(Math.log2(voxels[axis]))));
    return { factors, sigmas: vec3((axis) => (FIRST_SIGMA * voxels[axis]) / factors[axis]) };
  });
  const [level, last] = scales.slice(-2);
  const reach = vec3((axis) => 1 + Math.ceil(widest / (spacing[axis] * level.factors[axis]) - 1e-6));
  const halo = vec3((axis) => {
    const tubeHalos = scales.map(
      (scale) => scale.factors[axis] * (blurRadius(scale)[axis] + tubeMargin(scale === last)),
    );
    const backgroundHalo = level.factors[axis] * (blurRadius(level)[axis] + 2 * reach[axis] + EDGE_REACH);
    return last.factors[axis] * Math.ceil(Math.max(backgroundHalo, ...tubeHalos) / last.factors[axis]);
  });
  return { scales, background: { scale: count - 2, reach }, halo };
}
