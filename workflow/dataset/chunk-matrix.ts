import { InputError } from "../../imaging/core/errors.js";
import { type Affine, IDENTITY, type Vec3 } from "../../imaging/core/geometry/affine.js";
import { spacingOf } from "../../imaging/core/geometry/grid.js";

export interface ChunkKeys {
  ChunkTransformationMatrix?: unknown;
  ChunkTransformationMatrixAxis?: unknown;
}

/** Sizes that differ by less are the same size, rounded. */
const ROUNDING = 0.01;

function axesOf(names: unknown, count: number, path: string): number[] {
  const axes = Array.isArray(names)
    ? names.map((name) => ["x", "y", "z"].indexOf(String(name).trim().toLowerCase()))
    : [];
  if (axes.length === count && new Set(axes).size === count && !axes.includes(-1)) return axes;
  throw new InputError(
    `${path}: ChunkTransformationMatrixAxis must name the ${count} axes of the matrix in order, such as ` +
      `${count === 2 ? '["X", "Y"]' : '["X", "Y", "Z"] or ["Z", "Y", "X"]'}.`,
  );
}

/**
 * From µm in the tile to µm on the stage. `unit` is the matrix's in µm. BIDS applies the matrix to lengths, but some
 * writers put the voxel size into it and apply it to indices; that shows in its scale.
 */
export function chunkTransform(keys: ChunkKeys, unit: number, voxelSize: Vec3 | undefined, path: string): Affine {
  const rows = keys.ChunkTransformationMatrix as number[][];
  const isRow = (row: number[]): boolean =>
    Array.isArray(row) && row.length === rows.length && row.every(Number.isFinite);
  const isSquare = Array.isArray(rows) && [3, 4].includes(rows.length) && rows.every(isRow);
  if (!isSquare || rows[rows.length - 1].some((value, at) => value !== (at === rows.length - 1 ? 1 : 0))) {
    throw new InputError(
      `${path}: ChunkTransformationMatrix must be 4 rows of 4 numbers that end in [0, 0, 0, 1], or 3 rows of 3 for planes.`,
    );
  }
  const axes = axesOf(keys.ChunkTransformationMatrixAxis, rows.length - 1, path);
  const affine = [...IDENTITY];
  for (const [row, axis] of axes.entries()) {
    for (const [column, other] of axes.entries()) affine[4 * axis + other] = rows[row][column];
    affine[4 * axis + 3] = unit * rows[row][axes.length];
  }
  const scales = spacingOf({ size: [1, 1, 1], affine });
  const isNear = (value: number, other: number): boolean => Math.abs(value / other - 1) < ROUNDING;
  const takesIndices = voxelSize && axes.every((axis) => isNear(unit * scales[axis], voxelSize[axis]));
  if (!takesIndices || axes.every((axis) => isNear(scales[axis], 1))) return affine;
  return affine.map((value, at) => (axes.includes(at % 4) ? value / scales[at % 4] : value));
}
