import { InputError, type Warn } from "../../core/errors.js";
import { concatShared } from "../../core/shared-memory.js";
import { parseDecimal } from "../../io/tables/decimal.js";
import { writeDelimited } from "../../io/tables/delimited.js";
import { readTableInPieces } from "../../io/tables/read-table.js";

/** Columns of numbers, by name. */
export type Columns = Readonly<Record<string, Float64Array>>;

export const CELL_COLUMNS = ["X", "Y", "Z", "deltaI", "BG", "vol", "deltaI_total"] as const;

/**
 * `X`, `Y` and `Z` are µm from the first voxel's centre, along the image's own axes. `deltaI` is the signal above the
 * background `BG`, `vol` is in µm³, and `deltaI_total` is `deltaI` times the number of voxels.
 */
export type CellTable = Columns & Readonly<Record<(typeof CELL_COLUMNS)[number], Float64Array>>;

/** `clipped` is 1 for a cell that touches a face of the image. */
export type FoundCells = CellTable & { readonly clipped: Float64Array };

/** A name that needs no quotes, and that no spreadsheet takes for a formula. */
const PLAIN_NAME = /^\p{L}[\p{L}\p{N}_ .+()/-]*$/u;

export function selectRows<Kind extends Columns>(table: Kind, rows: readonly number[]): Kind {
  const picked = Object.entries(table).map(([name, column]) => [name, Float64Array.from(rows, (row) => column[row])]);
  return Object.fromEntries(picked);
}

/** Writes CSV with two decimals. With `exact`, a number that has more keeps them. */
export function writeCells(path: string, table: Columns, { exact = false }: { exact?: boolean } = {}): void {
  const [names, columns] = [Object.keys(table), Object.values(table)];
  const odd = names.find((name) => !PLAIN_NAME.test(name));
  if (odd !== undefined) throw new InputError(`${path}: "${odd}" cannot name a column. Use letters, digits and _.`);
  const format = (value: number): string =>
    exact && Number(value.toFixed(2)) !== value ? String(value) : value.toFixed(2);
  function* rows(): Generator<string[]> {
    for (let row = 0; row < columns[0].length; row++) yield columns.map((column) => format(column[row]));
  }
  writeDelimited(path, names, rows(), ",");
}

/** Reads cells as `wf cells` or ecc writes them, or a spreadsheet saves them. Further columns of numbers are kept. */
export function readCells(path: string, { onWarning }: { onWarning?: Warn } = {}): CellTable {
  const parts = new Map<string, Float64Array[]>();
  const leftOut = new Set<string>();
  for (const { columns, rows, lines } of readTableInPieces(path, { required: CELL_COLUMNS }, "a table of cells")) {
    for (const name of columns) {
      const values = Float64Array.from(rows, (row) => parseDecimal(row[name]));
      const odd = values.findIndex((value) => !Number.isFinite(value));
      if (odd >= 0 && CELL_COLUMNS.some((known) => known === name)) {
        throw new InputError(
          `${path}, line ${lines[odd]}: ${name} is "${rows[odd][name].slice(0, 40)}", not a number.`,
        );
      }
      if (odd >= 0 || !PLAIN_NAME.test(name)) leftOut.add(name);
      parts.set(name, [...(parts.get(name) ?? []), values]);
    }
  }
  if (leftOut.size > 0) {
    onWarning?.(`${path}: only plainly named columns of numbers are kept. Left out: ${[...leftOut].join(", ")}.`);
  }
  const kept = [...parts].filter(([name]) => !leftOut.has(name));
  return Object.fromEntries(kept.map(([name, pieces]) => [name, concatShared(pieces, Float64Array)])) as CellTable;
}
