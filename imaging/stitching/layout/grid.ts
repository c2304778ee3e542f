import { InputError } from "../../core/errors.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";

const GRID_ORDERS = ["rows", "columns", "snake-rows", "snake-columns"] as const;

export interface TileGrid {
  /** The number of tiles along x, y and z. */
  readonly counts: Vec3;
  /** The overlap in percent of a tile, along x, y and z. */
  readonly overlap: Vec3;
  /**
   * The order in which tiles follow each other. Default: rows. A snake turns round at the end of each row or column.
   */
  readonly order?: (typeof GRID_ORDERS)[number];
}

export function checkGrid({ counts, overlap, order = "rows" }: TileGrid, tiles: number): void {
  if (!counts.every((count) => Number.isInteger(count) && count > 0) || product(counts) !== tiles) {
    throw new InputError(`A grid of ${counts.join(" × ")} has ${product(counts)} tiles, but ${tiles} were given.`);
  }
  if (!overlap.every((percent) => percent >= 0 && percent < 100)) {
    throw new InputError(`The overlap is in percent, from 0 to below 100, not ${overlap.join(", ")}.`);
  }
  if (!GRID_ORDERS.includes(order)) throw new InputError(`The order of a grid is one of ${GRID_ORDERS.join(", ")}.`);
}

/** The position, in voxels, of the tile that comes `index`-th. */
export function gridPosition({ counts, overlap, order = "rows" }: TileGrid, index: number, size: Vec3): Vec3 {
  const [fast, slow] = order.endsWith("rows") ? [0, 1] : [1, 0];
  const cell = [0, 0, Math.floor(index / (counts[0] * counts[1]))];
  cell[slow] = Math.floor(index / counts[fast]) % counts[slow];
  cell[fast] = index % counts[fast];
  if (order.startsWith("snake") && cell[slow] % 2 === 1) cell[fast] = counts[fast] - 1 - cell[fast];
  return vec3((axis) => cell[axis] * size[axis] * (1 - overlap[axis] / 100));
}
