import { appendFileSync, writeFileSync } from "node:fs";
import { InputError, type Warn } from "../../core/errors.js";
import { type LocalFile, withFile } from "../../core/local-file.js";
import { concatShared } from "../../core/shared-memory.js";
import { parseDecimal } from "../../io/tables/decimal.js";
import { parseTable, readTable, type Table } from "../../io/tables/read-table.js";
import { decodeText, utf16Encoding } from "../../io/tables/text.js";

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

const ROWS_PER_WRITE = 10_000;
/** A larger table is read in pieces of this size. */
const PIECE_BYTES = 2 ** 23;
const MOST_BYTES = 2 ** 33;
/** A name that needs no quotes, and that no spreadsheet takes for a formula. */
const PLAIN_NAME = /^\p{L}[\p{L}\p{N}_ .+()/-]*$/u;
const LINE_FEED = 10;

export function rowsOf<Kind extends Columns>(table: Kind, rows: readonly number[]): Kind {
  const picked = Object.entries(table).map(([name, column]) => [name, Float64Array.from(rows, (row) => column[row])]);
  return Object.fromEntries(picked);
}

/** As CSV with two decimals. With `exact`, a number that has more keeps them. */
export function writeCells(path: string, table: Columns, { exact = false }: { exact?: boolean } = {}): void {
  const [names, columns] = [Object.keys(table), Object.values(table)];
  const odd = names.find((name) => !PLAIN_NAME.test(name));
  if (odd !== undefined) throw new InputError(`${path}: "${odd}" cannot name a column. Use letters, digits and _.`);
  const format = (value: number): string =>
    exact && Number(value.toFixed(2)) !== value ? String(value) : value.toFixed(2);
  writeFileSync(path, `${names.join(",")}\n`);
  for (let first = 0; first < columns[0].length; first += ROWS_PER_WRITE) {
    let text = "";
    for (let row = first; row < Math.min(first + ROWS_PER_WRITE, columns[0].length); row++) {
      text += `${columns.map((column) => format(column[row])).join(",")}\n`;
    }
    appendFileSync(path, text);
  }
}

function* piecesOf(file: LocalFile): Generator<Table> {
  const { path, size } = file;
  const options = { required: CELL_COLUMNS };
  if (size > MOST_BYTES) throw new InputError(`${path}: a table of cells may have ${MOST_BYTES / 2 ** 30} GB at most.`);
  if (size <= PIECE_BYTES || utf16Encoding(file.read(0, 2))) return yield readTable(path, options);
  let [header, linesBefore] = ["", 0];
  for (let offset = 0; offset < size; ) {
    const read = file.read(offset, Math.min(PIECE_BYTES, size - offset));
    const piece = offset + read.length === size ? read : read.subarray(0, read.lastIndexOf(LINE_FEED) + 1);
    if (piece.length === 0) throw new InputError(`${path}: line ${linesBefore + 1} is too long for a table of cells.`);
    const text = decodeText(piece, path);
    const table = parseTable(header + text, header ? `${path}, counting from line ${linesBefore}` : path, options);
    yield { ...table, lines: table.lines.map((line) => line + Math.max(0, linesBefore - 1)) };
    header = `${table.header.map((name) => `"${name.replaceAll('"', '""')}"`).join(table.delimiter)}\n`;
    linesBefore += text.split("\n").length - 1;
    offset += piece.length;
  }
}

/** A table of cells as `wf cells` or ecc writes it, or a spreadsheet saves it. Further columns of numbers are kept. */
export function readCells(path: string, { onWarning }: { onWarning?: Warn } = {}): CellTable {
  const parts = new Map<string, Float64Array[]>();
  const leftOut = new Set<string>();
  withFile(path, (file) => {
    for (const { columns, rows, lines } of piecesOf(file)) {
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
  });
  if (leftOut.size > 0) {
    onWarning?.(`${path}: only plainly named columns of numbers are kept. Left out: ${[...leftOut].join(", ")}.`);
  }
  const kept = [...parts].filter(([name]) => !leftOut.has(name));
  return Object.fromEntries(kept.map(([name, own]) => [name, concatShared(own, Float64Array)])) as CellTable;
}
