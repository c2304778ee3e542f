import { dirname } from "node:path";
import { InputError } from "../../core/errors.js";
import { vec3 } from "../../core/geometry/affine.js";
import { parseTable } from "../../io/tables/read-table.js";
import { type Cell, withoutGuard, writeTsv } from "../../io/tables/write-tsv.js";
import { firstVoxelOf, type Mosaic } from "../fusion/mosaic.js";
import { type Layout, type TileSource, toNumber, translation } from "./layout.js";
import { locateTile } from "./paths.js";

const AXES = ["x", "y", "z"] as const;

/** Writes each tile's first voxel in µm. There is a column `time` only if a tile has a position for each time point. */
export function writePositions(path: string, { views, timepoints }: Mosaic): void {
  const isTimed = timepoints > 1 && views.some(({ time }) => time);
  const rows = new Map<string, Cell[]>();
  for (const view of views) {
    const key = `${view.time?.fused} ${view.tile}`;
    const position = firstVoxelOf(view).map((length) => Number(length.toFixed(6)) + 0);
    if (!rows.has(key)) rows.set(key, [view.tile, ...position, ...(isTimed ? [view.time?.fused] : [])]);
  }
  writeTsv(path, ["tile", ...AXES, ...(isTimed ? ["time"] : [])], rows.values());
}

/** Parses a table as `writePositions` makes it, or one with the columns x_pixels, y_pixels and z_pixels. */
export function parsePositions(text: string, path: string): Layout {
  const inVoxels = /\bx_pixels\b/i.test(text);
  const aliases = Object.fromEntries(AXES.map((axis) => [axis, [`${axis}_${inVoxels ? "pixels" : "um"}`]]));
  const { rows, lines, columns } = parseTable(text, path, {
    required: ["tile", "x", "y"],
    aliases: { ...aliases, tile: ["file"], time: [] },
  });
  const tiles = rows.map((row, at): TileSource => {
    const numberIn = (column: string): number => {
      const value = columns.includes(column) ? toNumber(row[column]) : 0;
      if (column === "time" ? Number.isInteger(value) && value >= 0 : !Number.isNaN(value)) return value;
      throw new InputError(`${path}, line ${lines[at]}: ${column} must be a number, not "${row[column]}".`);
    };
    if (row.tile === "") throw new InputError(`${path}, line ${lines[at]}: this row names no tile.`);
    const name = withoutGuard(row.tile);
    const shift = translation(vec3((axis) => numberIn(AXES[axis])));
    return {
      path: locateTile(dirname(path), name),
      name,
      ...(inVoxels ? { transformInVoxels: shift } : { transform: shift }),
      time: columns.includes("time") ? { fused: numberIn("time"), stored: numberIn("time") } : undefined,
    };
  });
  return { tiles };
}
