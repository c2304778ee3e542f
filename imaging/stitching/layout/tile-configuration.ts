import { dirname } from "node:path";
import { InputError } from "../../core/errors.js";
import { type Layout, type TileSource, toNumber, translation } from "./layout.js";
import { locateTile } from "./paths.js";

const EXAMPLE = "tile_1.tif; ; (921.5, 0.0, 0.0)";

/** Parses the file of Fiji's Grid/Collection stitching. Its positions are in pixels. */
export function parseTileConfiguration(text: string, path: string): Layout {
  const tiles: TileSource[] = [];
  let dimensions: number | undefined;
  for (const [at, raw] of text.split("\n").entries()) {
    const line = raw.trim();
    const refuse = (fault: string): InputError => new InputError(`${path}, line ${at + 1}: ${fault}`);
    if (line === "" || line.startsWith("#") || /^multiseries\s*=/i.test(line)) continue;
    const stated = /^dim\s*=([^#;]*)/i.exec(line)?.[1].trim();
    if (stated !== undefined) {
      if (stated !== "2" && stated !== "3") throw refuse("dim must be 2 or 3.");
      dimensions = Number(stated);
      continue;
    }
    const fields = line.split(";").map((field) => field.trim());
    const inside = /^\(([^()]*)\)\s*(#.*)?$/.exec(fields[2] ?? "")?.[1];
    if (inside === undefined || fields[0] === "") throw refuse(`a tile's line looks like this: ${EXAMPLE}`);
    if (!dimensions) throw refuse('a line "dim = 2" or "dim = 3" must come before the first tile.');
    const position = inside.split(",").map(toNumber);
    if (position.length !== dimensions || position.some(Number.isNaN)) {
      throw refuse(`the position must be ${dimensions} numbers with decimal points, as dim says, not (${inside}).`);
    }
    const name = fields[0].replace(/^"(.*)"$/, "$1");
    if (fields[1] !== "" && toNumber(fields[1]) !== 0) {
      throw refuse(
        `only the first series of ${name} can be read, not ${fields[1]}. Save each tile as a file of its own.`,
      );
    }
    const [x, y, z = 0] = position;
    tiles.push({ path: locateTile(dirname(path), name), name, transformInVoxels: translation([x, y, z]) });
  }
  return { tiles };
}
