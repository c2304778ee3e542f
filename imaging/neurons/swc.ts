// Reads and writes SWC, the text format for neurons: a line for each node, with its id, type, position, radius and
// parent.

import { readdirSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { InputError } from "../core/errors.js";
import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { parseDecimal } from "../io/tables/decimal.js";
import { readText } from "../io/tables/text.js";
import { pointOf, type Tree, TreeBuilder } from "./tree.js";

/** A file's positions become µm as `origin` + `unit` × position, and its radii as the finest `unit` × radius. */
export interface SwcFrame {
  readonly origin: Vec3;
  readonly unit: Vec3;
}

export const MICRONS: SwcFrame = { origin: [0, 0, 0], unit: [1, 1, 1] };

const SOMA = 1;
const DENDRITE = 3;
const FIELDS = 7;
const FRAME_LINE = /^# spimflow swc 1; unit_um (\S+) (\S+) (\S+); origin_um (\S+) (\S+) (\S+)\s*$/m;
/** This is a kilometre in µm. A larger number is a fault, and would make endless edges. */
const MAX_COORDINATE = 1e9;

/** Tests whether a field is a plain number of a size that a position can have. */
export function isCoordinate(field: string): boolean {
  return Math.abs(parseDecimal(field)) <= MAX_COORDINATE;
}

export function formatSwc({ positions, radii, parents }: Tree, { origin, unit }: SwcFrame = MICRONS): string {
  const header = `# spimflow swc 1; unit_um ${unit.join(" ")}; origin_um ${origin.join(" ")}\n# id type x y z radius parent\n`;
  const finest = Math.min(...unit);
  const lines = Array.from(parents, (parent, node) => {
    const place = pointOf(positions, node).map((at, axis) => ((at - origin[axis]) / unit[axis]).toFixed(3));
    const [type, above] = parent < 0 ? [SOMA, -1] : [DENDRITE, parent + 1];
    return `${node + 1} ${type} ${place.join(" ")} ${(radii[node] / finest).toFixed(3)} ${above}\n`;
  });
  return header + lines.join("");
}

export function writeSwc(path: string, tree: Tree): void {
  writeFileSync(path, formatSwc(tree));
}

interface Row {
  readonly line: number;
  readonly id: number;
  readonly point: Vec3;
  readonly radius: number;
  readonly parent: number;
}

/** Commas separate the fields only where semicolons and blanks do not. Otherwise they are decimal commas, and refused. */
function splitFields(line: string): string[] {
  const isBySemicolons = line.split(";", FIELDS).length === FIELDS;
  const separator = isBySemicolons ? ";" : /[^,\s]\s+[^,\s]/.test(line) ? /\s+/ : /[,;]/;
  return line.split(separator, FIELDS).map((field) => field.trim());
}

function parseRows(text: string, path: string): Row[] {
  const rows: Row[] = [];
  for (const [at, whole] of text.split("\n").entries()) {
    const line = whole.split("#")[0].trim();
    const fields = splitFields(line);
    const isHeader = rows.length === 0 && fields.length === FIELDS && !/\d/.test(line);
    if (!fields.some(Boolean) || isHeader) continue;
    if (fields.length < FIELDS || !fields.every(isCoordinate)) {
      throw new InputError(
        `${path}, line ${at + 1}: "${line.slice(0, 80)}" is not a node of an SWC file. ` +
          "A node is seven numbers with decimal points: id, type, x, y, z, radius and parent.",
      );
    }
    const [id, , x, y, z, radius, parent] = fields.map(Number);
    rows.push({ line: at + 1, id, point: [x, y, z], radius, parent });
  }
  if (rows.length === 0) throw new InputError(`${path}: this SWC file has no nodes.`);
  return rows;
}

/** Reads the frame that spimflow states in its files. Other programs state none. */
function statedFrame(text: string): SwcFrame | undefined {
  const numbers = FRAME_LINE.exec(text)?.slice(1);
  if (!numbers?.every(isCoordinate)) return undefined;
  return { unit: vec3((axis) => Number(numbers[axis])), origin: vec3((axis) => Number(numbers[3 + axis])) };
}

/** Makes one tree for each root. Nodes may have any ids, in any order. `assumed` is for a file that states no frame. */
export function parseSwc(text: string, path: string, assumed: SwcFrame = MICRONS): Tree[] {
  const { origin, unit } = statedFrame(text) ?? assumed;
  const rows = parseRows(text, path);
  const children = new Map<number, Row[]>();
  for (const { id, line } of rows) {
    if (children.has(id)) throw new InputError(`${path}, line ${line}: the id ${id} is used twice.`);
    children.set(id, []);
  }
  const roots = rows.filter((row) => {
    if (row.parent >= 0 && children.get(row.parent)?.push(row)) return false;
    if (row.parent <= 0) return true;
    throw new InputError(`${path}, line ${row.line}: the parent ${row.parent} is not in the file.`);
  });
  const unreached = new Set(rows);
  const trees = roots.map((root) => {
    const builder = new TreeBuilder();
    const waiting = [{ row: root, parent: -1 }];
    for (let next = waiting.pop(); next; next = waiting.pop()) {
      const { point, radius, id } = next.row;
      const parent = builder.add(
        vec3((axis) => origin[axis] + unit[axis] * point[axis]),
        radius * Math.min(...unit),
        next.parent,
      );
      unreached.delete(next.row);
      for (const row of (children.get(id) as Row[]).reverse()) waiting.push({ row, parent });
    }
    return builder.finish();
  });
  const [looped] = unreached;
  if (looped)
    throw new InputError(
      `${path}, line ${looped.line}: the parents of node ${looped.id} run in a loop and reach no root.`,
    );
  return trees;
}

/** Reads the trees of an SWC file, in µm. */
export function readSwc(path: string): Tree[] {
  return parseSwc(readText(path), path);
}

/** Lists `path` itself, or the files below it whose names match, sorted by name. Hidden ones are left out. */
export function filesBelow(path: string, wanted: RegExp): string[] {
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new InputError(`${path}: there is no such file or folder.`);
  if (!stats.isDirectory()) return [path];
  return readdirSync(path, { withFileTypes: true })
    .filter((entry) => !entry.name.startsWith(".") && (entry.isDirectory() || wanted.test(entry.name)))
    .sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))
    .flatMap((entry) => (entry.isDirectory() ? filesBelow(join(path, entry.name), wanted) : [join(path, entry.name)]));
}

export function swcFilesIn(path: string): string[] {
  const files = filesBelow(path, /\.e?swc$/i);
  if (files.length === 0) throw new InputError(`${path} holds no .swc files.`);
  return files;
}
