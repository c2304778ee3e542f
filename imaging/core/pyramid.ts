import { type Vec3, vec3 } from "./geometry/affine.js";
import { coarsenGrid, type Grid, spacingOf } from "./geometry/grid.js";

/** Keeps a rounding error in the spacing, as from µm to mm, from deciding a tie. */
const TIE_MARGIN = 1 + 1e-6;

/** Factors of 1 or 2 that make the next level: the finest axes are halved, so that voxels tend towards cubes. */
export function halvingFactors(grid: Grid): Vec3 {
  const spacing = spacingOf(grid);
  const finest = Math.min(...spacing.filter((_, axis) => grid.size[axis] > 1));
  return vec3((axis) => (grid.size[axis] > 1 && spacing[axis] < finest * Math.SQRT2 * TIE_MARGIN ? 2 : 1));
}

/** Each level's factors relative to `grid`, from [1, 1, 1] down to the first level no longer than `longestSide`. */
export function pyramidFactors(grid: Grid, longestSide: number): Vec3[] {
  const levels: Vec3[] = [[1, 1, 1]];
  for (let level = grid; Math.max(...level.size) > longestSide; ) {
    const previous = levels[levels.length - 1];
    const step = halvingFactors(level);
    levels.push(vec3((axis) => previous[axis] * step[axis]));
    level = coarsenGrid(level, step);
  }
  return levels;
}
