import { type Vec3, vec3 } from "../../core/geometry/affine.js";

/** What fixes the meaning of a model's features. */
export interface FeatureScale {
  /** The image is blurred by each of `LEVELS` times this length, in µm. */
  readonly unit: number;
  /** The training images had voxels of this size, in µm. */
  readonly voxelSize: Vec3;
  /** Intensities count by their logarithm above this, and linearly below. */
  readonly floor: number;
}

/** A filter has five taps along one axis, at 0, ±`near` and ±`far`. Without weights, their maximum is taken. */
export interface Filter {
  readonly axis: number;
  readonly near: number;
  readonly far: number;
  readonly weights?: readonly [near: number, far: number];
}

/** The filters that make each field from the one before, at one voxel size. */
export interface FeaturePlan {
  readonly floor: number;
  readonly levels: readonly (readonly Filter[])[];
  /** This maximum filter tells a voxel what kind of thing it is on the flank of. */
  readonly peak: readonly Filter[];
  /** Each level but the last has the steps of its finite differences, and the factors to the model's own steps. */
  readonly stencils: readonly { readonly steps: Vec3; readonly factors: Vec3 }[];
  /** The margin holds the longest steps. */
  readonly margin: Vec3;
  /** How far a voxel's features reach. */
  readonly halo: Vec3;
  /** How far the maximum filter reaches into the blurred images. */
  readonly nearHalo: Vec3;
}

const LEVELS = [0.5, 1, 2, 4, 8];
const PEAK_RADIUS = 2;
/** Beyond this variance per squared gap, five taps no longer look like a Gaussian. */
const MAX_TAP_VARIANCE = 1.3;
const AXES = [0, 1, 2] as const;

/** Widens a blur from `from` voxels to `to`. The taps spread out as the image gets smoother, so cost stays flat. */
function blurAlong(axis: number, from: number, to: number): Filter[] {
  const reached = to > Math.max(1, 2 * from) * 1.01 ? to / 2 : from;
  const variance = to ** 2 - reached ** 2;
  const gap = Math.ceil(Math.sqrt(variance / MAX_TAP_VARIANCE));
  // The taps are [side, 1 − 2 side, side] applied twice, which has exactly this variance.
  const side = variance / (4 * gap ** 2);
  const last: Filter = { axis, near: gap, far: 2 * gap, weights: [2 * side * (1 - 2 * side), side ** 2] };
  return [...(reached > from ? blurAlong(axis, from, reached) : []), last];
}

/** Widens a maximum filter from a radius of `from` voxels to one of `to`. */
function widenAlong(axis: number, from: number, to: number): Filter[] {
  if (from >= to) return [];
  const far = Math.min(to - from, 2 * (2 * from + 1));
  return [{ axis, near: Math.ceil(far / 2), far }, ...widenAlong(axis, from + far, to)];
}

/** `spacing` is the image's voxel size in µm. */
export function planFeatures({ unit, voxelSize, floor }: FeatureScale, spacing: Vec3): FeaturePlan {
  // Rounded, so that the last digits of a voxel size never decide a gap.
  const inVoxels = (length: number, axis: number): number => Number((length / spacing[axis]).toPrecision(5));
  const blur = (from: number, to: number): Filter[] =>
    AXES.flatMap((axis) => blurAlong(axis, inVoxels(from * unit, axis), inVoxels(to * unit, axis)));
  const span = (units: number, axis: number): number => Math.max(units * unit, voxelSize[axis]);
  const steps = (units: number, axis: number): number => Math.max(1, Math.round(inVoxels(span(units, axis), axis)));

  const levels = LEVELS.map((sigma, at) => blur(LEVELS[at - 1] ?? 0, sigma));
  const peak = AXES.flatMap((axis) => widenAlong(axis, 0, steps(PEAK_RADIUS, axis)));
  const stencils = LEVELS.slice(0, -1).map((sigma) => ({
    steps: vec3((axis) => steps(sigma, axis)),
    factors: vec3((axis) => inVoxels(span(sigma, axis), axis) / steps(sigma, axis)),
  }));
  const margin = stencils[stencils.length - 1].steps;
  const reach = (filters: readonly Filter[], axis: number): number =>
    filters.reduce((sum, filter) => sum + (filter.axis === axis ? filter.far : 0), 0);
  const nearHalo = vec3((axis) => reach(peak, axis) + stencils[2].steps[axis]);
  const halo = vec3((axis) => {
    const beyondBand = Math.max(nearHalo[axis], margin[axis], reach(levels[levels.length - 1], axis));
    return reach(levels.slice(0, -1).flat(), axis) + beyondBand;
  });
  return { floor, levels, peak, stencils, margin, halo, nearHalo };
}
