import { InputError } from "../../core/errors.js";
import { parseTable, type Table } from "./read-table.js";
import { readText } from "./text.js";

/** A label is one region of an atlas. */
export interface Label {
  /** This is its value in the label image. */
  readonly index: number;
  readonly name: string;
  readonly abbreviation?: string;
  /** This is the index of the region that contains it. */
  readonly parent?: number;
  /** The colour is written as `#rrggbb`. */
  readonly color?: string;
}

const ALIASES = {
  index: ["id", "idx", "label_id", "structure_id", "region_id", "value", "label"],
  name: ["label_name", "structure_name", "region_name", "safe_name", "region", "structure", "label"],
  abbreviation: ["acronym", "abbr", "abbrev"],
  parent: ["parent_id", "parent_index", "parent_structure_id"],
  color: ["colour", "color_hex_triplet", "hex"],
};
const MAX_INDEX = 2 ** 32 - 1;
/** A row has the index, red, green, blue, opacity, two switches and the name in quotes. */
const ITK_SNAP_ROW = /^\s*(\d+)\s+(\d+)\s+(\d+)\s+(\d+)\s+[\d.,]+\s+[01]\s+[01]\s+"(.*)"\s*$/;

type Rows = Pick<Table, "rows" | "lines">;

function parseItkSnap(text: string, path: string): Rows | undefined {
  const entries = [...text.split("\n").entries()].filter(([, line]) => !/^\s*(#|$)/.test(line));
  if (!ITK_SNAP_ROW.test(entries[0]?.[1] ?? "")) return undefined;
  const rows = entries.map(([at, line]) => {
    const [, index, red, green, blue, name] = ITK_SNAP_ROW.exec(line) ?? [];
    if (!index) throw new InputError(`${path}, line ${at + 1}: an ITK-SNAP label has seven numbers and a "name".`);
    return { index, name: name.trim(), color: Buffer.from([red, green, blue].map(Number)).toString("hex") };
  });
  return { rows, lines: entries.map(([at]) => at + 1) };
}

function stated(cell: string | undefined): string | undefined {
  return cell === undefined || /^(|n\/a|#n\/a)$/i.test(cell) ? undefined : cell;
}

/** Takes "997.0" and "614,454,277", but not "6.14E+08", where a spreadsheet has dropped digits. */
function parseIndex(cell: string, place: string): number {
  const digits = /^\d{1,3}([,' \u00a0\u202f]\d{3})+$|^\d{1,3}(\.\d{3}){2,}$/.test(cell)
    ? cell.replace(/\D/g, "")
    : cell.replace(/\.0{1,2}$|\.0{4,}$/, "");
  if (/^\+?\d+$/.test(digits) && Number(digits) <= MAX_INDEX) return Number(digits);
  throw new InputError(
    `${place}: "${cell}" is not a label. Give a whole number from 0 to ${MAX_INDEX}, in plain digits.`,
  );
}

function toLabel(row: Record<string, string>, place: string): Label {
  const index = parseIndex(row.index, place);
  const abbreviation = stated(row.abbreviation);
  const parent = /^(-1(\.0+)?|nan?|none|null|-)$/i.test(row.parent) ? undefined : stated(row.parent);
  const color = /^#?([\da-f]{6})$/i.exec(row.color ?? "")?.[1];
  return {
    index,
    name: (row.name || abbreviation || String(index)).replace(/\s+/g, " "),
    ...(abbreviation && { abbreviation }),
    ...(parent && { parent: parseIndex(parent, place) }),
    ...(color && { color: `#${color.toLowerCase()}` }),
  };
}

/** Reads the regions of an atlas, in the file's order, from TSV, CSV or an ITK-SNAP label file. */
export function readLabelTable(path: string): Label[] {
  const text = readText(path);
  const { rows, lines } =
    parseItkSnap(text, path) ?? parseTable(text, path, { required: ["index", "name"], aliases: ALIASES });
  if (rows.length === 0) throw new InputError(`${path}: the table lists no regions.`);
  const lineOf = new Map<number, number>();
  return rows.map((row, at) => {
    const place = `${path}, line ${lines[at]}`;
    const label = toLabel(row, place);
    if (lineOf.has(label.index)) {
      throw new InputError(`${place}: label ${label.index} is already on line ${lineOf.get(label.index)}. Keep one.`);
    }
    lineOf.set(label.index, lines[at]);
    return label;
  });
}
