import { InputError } from "../../imaging/core/errors.js";
import type { Label } from "../../imaging/io/tables/label-table.js";
import { readTable } from "../../imaging/io/tables/read-table.js";
import { writeTsv } from "../../imaging/io/tables/write-tsv.js";

const COLUMNS: readonly (keyof Label)[] = ["index", "name", "abbreviation", "parent", "color"];
const SIDES = ["left", "right"] as const;

/** Leaves out the columns that no region fills. */
export function writeLabelTable(path: string, labels: readonly Label[]): void {
  const columns = COLUMNS.filter((column) => labels.some((label) => label[column] !== undefined));
  writeTsv(
    path,
    columns,
    labels.map((label) => columns.map((column) => label[column])),
  );
}

function sidesOf(row: Record<string, string>, place: string): Label[] {
  const labels = SIDES.flatMap((side) => {
    const cell = row[`${side} label`];
    if (/^(|n\/?a)$/i.test(cell)) return [];
    if (!/^\d+$/.test(cell)) throw new InputError(`${place}: the ${side} label "${cell}" is not a whole number.`);
    return [{ index: Number(cell), name: `${side} ${row.Structure}` }];
  });
  const isMidline = labels.length === 2 && labels[0].index === labels[1].index;
  return isMidline ? [{ index: labels[0].index, name: row.Structure }] : labels;
}

/**
 * Reads the regions of a table with a left and a right label in each row. Structures that share a label share a region.
 */
export function readLeftRightTable(path: string): Label[] {
  const { rows, lines } = readTable(path, { required: ["Structure", "left label", "right label"] });
  const names = new Map<number, Set<string>>();
  for (const { index, name } of rows.flatMap((row, at) => sidesOf(row, `${path}, line ${lines[at]}`))) {
    names.set(index, (names.get(index) ?? new Set<string>()).add(name));
  }
  return [...names].map(([index, all]) => ({ index, name: [...all].join(" / ") })).sort((a, b) => a.index - b.index);
}
