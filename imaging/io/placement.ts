import { composeAffines, invertAffine, scaleAndShift, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Grid, spacingOf } from "../core/geometry/grid.js";
import { orientationOf, orientedAffine, worldAxisOf } from "../core/geometry/orientation.js";
import type { Level, Volume, VolumeSource } from "../core/volume.js";

export const MICROMETRES_PER_MM = 1000;
/** This attribute holds the three letters in formats that have no field for them. */
export const ORIENTATION_KEY = "xyz_orientation";

// biome-ignore format: a table
const MM_PER_UNIT: Readonly<Record<string, number>> = {
  m: 1e3, meter: 1e3, dm: 100, decimeter: 100, cm: 10, centimeter: 10, mm: 1, millimeter: 1,
  um: 1e-3, micrometer: 1e-3, micron: 1e-3, nm: 1e-6, nanometer: 1e-6, å: 1e-7, angstrom: 1e-7,
  pm: 1e-9, picometer: 1e-9, in: 25.4, inch: 25.4,
};

/** Formats without a matrix place a grid in this way. Lengths are mm along the voxel axes x, y and z. */
export interface Placement {
  readonly orientation: string;
  readonly spacing: Vec3;
  /**
   * This is the first voxel's centre. Each number lies, never negated, on the world axis that its voxel axis runs
   * along.
   */
  readonly translation: Vec3;
}

/** Returns millimetres in a unit of length, or undefined for anything else, such as "pixel". */
export function millimetresPer(unit: string): number | undefined {
  const name = unit
    .trim()
    .toLowerCase()
    .replace(/[µμ]|\\u00b5/, "u")
    .replace("metre", "meter")
    .replace(/(?<=..)s$/, "");
  return Object.hasOwn(MM_PER_UNIT, name) ? MM_PER_UNIT[name] : undefined;
}

/** Rounds off the last digits, which are noise from converting units. */
export function toMicrometres(millimetres: number): number {
  return Number((millimetres * MICROMETRES_PER_MM).toPrecision(14));
}

export function placeGrid(size: Vec3, { orientation, spacing, translation }: Placement): Grid {
  const worldAxes = [...orientation].map(worldAxisOf);
  const origin = vec3((world) => translation[worldAxes.indexOf(world)]);
  return { size, affine: orientedAffine(orientation, spacing, origin) };
}

/** Places a grid by what its file says, assuming 1 µm and RAS for the rest. */
export function placeAsStated(size: Vec3, stated: Partial<Placement>): { grid: Grid; stated: Volume["stated"] } {
  const spacing = stated.spacing?.every((step) => step > 0 && Number.isFinite(step)) ? stated.spacing : undefined;
  const grid = placeGrid(size, {
    orientation: stated.orientation ?? "RAS",
    spacing: spacing ?? vec3(() => 1 / MICROMETRES_PER_MM),
    translation: stated.translation?.every(Number.isFinite) ? stated.translation : [0, 0, 0],
  });
  return { grid, stated: { voxelSize: Boolean(spacing), orientation: Boolean(stated.orientation) } };
}

/** An oblique grid gets the nearest placement along the world's axes. */
export function placementOf(grid: Grid): Placement {
  const orientation = orientationOf(grid.affine);
  const translation = vec3((axis) => grid.affine[4 * worldAxisOf(orientation[axis]) + 3]);
  return { orientation, spacing: spacingOf(grid), translation };
}

export function isOblique(grid: Grid): boolean {
  const nearest = placeGrid(grid.size, placementOf(grid)).affine;
  const tolerance = 1e-4 * Math.max(...spacingOf(grid));
  return nearest.some((value, at) => Math.abs(value - grid.affine[at]) > tolerance);
}

/** Returns a coarser level with voxels `factors` times those of `base`. By default the two start at the same edge. */
export function coarserGrid(base: Grid, size: Vec3, factors: Vec3, firstCentre?: Vec3): Grid {
  const shift = firstCentre ?? vec3((axis) => (factors[axis] - 1) / 2);
  return { size, affine: composeAffines(base.affine, scaleAndShift(factors, shift)) };
}

/** Returns the factors between two levels of a pyramid whose file does not state them. */
export function guessFactors(fine: Vec3, coarse: Vec3): Vec3 {
  return vec3((axis) => {
    const ratio = fine[axis] / coarse[axis];
    const fits = (factor: number): boolean => Math.abs(fine[axis] / factor - coarse[axis]) < 1;
    return [2 ** Math.round(Math.log2(ratio)), Math.round(ratio)].find(fits) ?? ratio;
  });
}

/** Returns the levels with the voxel size and orientation that the user gave. They still overlay as they did. */
export function overrideGeometry(levels: readonly Level[], { voxelSize, orientation }: VolumeSource): readonly Level[] {
  if (!voxelSize && !orientation) return levels;
  const [base] = levels;
  const placement = placementOf(base);
  const spacing = voxelSize ? vec3((axis) => voxelSize[axis] / MICROMETRES_PER_MM) : placement.spacing;
  const stretch = vec3((axis) => spacing[axis] / placement.spacing[axis]);
  const affine =
    orientation && orientation !== placement.orientation
      ? placeGrid(base.size, { ...placement, orientation, spacing }).affine
      : composeAffines(base.affine, scaleAndShift(stretch, [0, 0, 0]));
  const change = composeAffines(affine, invertAffine(base.affine));
  return levels.map((level) => ({ ...level, affine: level === base ? affine : composeAffines(change, level.affine) }));
}
