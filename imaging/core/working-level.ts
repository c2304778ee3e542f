// Chooses the small, near-isotropic view of a volume that is worked on in memory.

import { product, type Vec3, vec3 } from "./geometry/affine.js";
import { coarsenGrid, type Grid, spacingOf, voxelVolumeOf } from "./geometry/grid.js";
import { halvingFactors } from "./pyramid.js";

/** A small, near-isotropic view of a volume: a stored level, averaged further where need be. */
export interface WorkingLevel extends Grid {
  readonly level: number;
  readonly stored: number;
  /** One voxel of this level covers so many of the stored level. */
  readonly factors: Vec3;
}

/** Beyond this an image no longer registers within a laptop's memory. */
const MAX_AUTOMATIC_VOXELS = 2 ** 24;
/** Levels double, so this picks the one nearest to the wanted spacing. */
const NEAR_ENOUGH = Math.SQRT1_2;

function halve(view: WorkingLevel): WorkingLevel {
  const step = halvingFactors(view);
  return { ...view, ...coarsenGrid(view, step), factors: vec3((axis) => view.factors[axis] * step[axis]) };
}

function nearIsotropic(view: WorkingLevel): WorkingLevel {
  const step = halvingFactors(view);
  return view.size.some((length, axis) => length > 1 && step[axis] === 1) ? nearIsotropic(halve(view)) : view;
}

/** Level N is the Nth stored one; past the last, the pyramid is continued by averaging. */
export function workingLevel(levels: readonly Grid[], level: number): WorkingLevel {
  const stored = Math.min(level, levels.length - 1);
  let view: WorkingLevel = {
    size: levels[stored].size,
    affine: levels[stored].affine,
    level,
    stored,
    factors: [1, 1, 1],
  };
  for (let extra = stored; extra < level; extra++) view = halve(view);
  return nearIsotropic(view);
}

/** The working level whose voxels are about `spacingMm` wide, or a coarser one if that would be too large. */
export function levelForSpacing(
  levels: readonly Grid[],
  spacingMm: number,
  maxVoxels: number = MAX_AUTOMATIC_VOXELS,
): WorkingLevel {
  for (let level = 0; ; level++) {
    const view = workingLevel(levels, level);
    const coarseEnough = meanSpacingOf(view) >= spacingMm * NEAR_ENOUGH && product(view.size) <= maxVoxels;
    if (coarseEnough || Math.max(...view.size) === 1) return view;
  }
}

/** Finds the first level from `level` on that is read from a stored level with voxels, or else returns `level`. */
export function skipEmptyLevels(level: number, levels: readonly Grid[], empty: readonly number[] = []): number {
  return [...levels.keys()].find((stored) => stored >= level && !empty.includes(stored)) ?? level;
}

/** The side in mm of a cube with a voxel's volume. */
export function meanSpacingOf(grid: Grid): number {
  return Math.cbrt(voxelVolumeOf(grid));
}

/** The longest side of a grid in mm. */
export function extentOf(grid: Grid): number {
  return Math.max(...spacingOf(grid).map((spacing, axis) => spacing * grid.size[axis]));
}
