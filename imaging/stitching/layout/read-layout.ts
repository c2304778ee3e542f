import { InputError } from "../../core/errors.js";
import type { Vec3 } from "../../core/geometry/affine.js";
import { formatNamed } from "../../io/registry.js";
import { readText } from "../../io/tables/text.js";
import { parseBigStitcher } from "./bigstitcher.js";
import type { Layout } from "./layout.js";
import { parsePositions } from "./positions-table.js";
import { parseTileConfiguration } from "./tile-configuration.js";

export function isLayoutFile(path: string): boolean {
  return !formatNamed(path) && /\.(txt|xml|tsv|csv)(\.registered|~\d+)?$/i.test(path);
}

/**
 * Reads a TileConfiguration, a BigStitcher XML or a table of positions, and tells them apart by what the file holds.
 */
export function readLayout(path: string, voxelSize?: Vec3): Layout {
  const text = readText(path);
  const isFiji = /^[ \t]*dim[ \t]*=/im.test(text) || /;[ \t]*\(/.test(text);
  const layout = text.trimStart().startsWith("<")
    ? parseBigStitcher(text, path, voxelSize)
    : (isFiji || text.trim() === "" ? parseTileConfiguration : parsePositions)(text, path);
  if (layout.tiles.length === 0) throw new InputError(`${path}: it lists no tiles.`);
  return layout;
}
