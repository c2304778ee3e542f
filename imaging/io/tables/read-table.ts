// Reads TSV and CSV as people and spreadsheets save them. It finds the header, the delimiter and decimal commas from
// the columns that the caller expects, and its errors name the line.
import { InputError } from "../../core/errors.js";
import { LocalFile } from "../../core/local-file.js";
import { decodeText, readText, utf16Encoding } from "./text.js";

const DELIMITERS = ["\t", ",", ";", "|"];
/** The header may be this far down, below titles and notes. */
const HEADER_SEARCH_ROWS = 30;
const MAX_COLUMNS = 16_384;
const MAX_CELLS = 2 ** 24;
const PIECE_BYTES = 2 ** 23;
const MAX_STREAMED_BYTES = 2 ** 33;
const LINE_FEED = 10;

export interface TableOptions {
  /** These columns must be there. They are found whatever their case, and returned under this spelling. */
  readonly required: readonly string[];
  /** A column, required or not, may also appear under these names, best first. */
  readonly aliases?: Readonly<Record<string, readonly string[]>>;
}

export interface Table {
  readonly columns: string[];
  /** Cells are trimmed, and a column of numbers with decimal commas has decimal points instead. */
  readonly rows: Record<string, string>[];
  /** Each row starts on this line of the file, counted from 1. */
  readonly lines: number[];
  /** These two say how to add a row. Unlike `columns`, the header has "" for a column without a name. */
  readonly header: string[];
  readonly delimiter: string;
}

interface Row {
  readonly line: number;
  readonly cells: string[];
}

/**
 * Yields the rows that are not blank, without empty cells at their ends. A quote that does not enclose a cell is text.
 */
function* splitRows(text: string, delimiter: string): Generator<Row> {
  const cell = new RegExp(`(?: *"([^"]*(?:""[^"]*)*)" *|([^${delimiter}\\n]*))([${delimiter}\\n]|$)`, "y");
  for (let line = 1; cell.lastIndex < text.length; ) {
    const row: Row = { line, cells: [] };
    for (let end = delimiter; end === delimiter; ) {
      const [, quoted, plain, after] = cell.exec(text) as RegExpExecArray;
      row.cells.push((quoted?.replaceAll('""', '"') ?? plain).trim());
      line += (quoted?.split("\n").length ?? 1) - (after === "\n" ? 0 : 1);
      end = after;
    }
    while (row.cells.at(-1) === "") row.cells.pop();
    if (row.cells.length > 0) yield row;
  }
}

function folded(name: string): string {
  return name
    .toLowerCase()
    .replace(/^#/, "")
    .replace(/[\s_-]+/g, "");
}

/** Returns the header's cells, with those that the caller knows under the caller's spelling. */
function nameColumns(cells: readonly string[], { required, aliases = {} }: TableOptions): string[] {
  const columns = [...cells];
  const unclaimed: (string | undefined)[] = cells.map(folded);
  for (const name of new Set([...required, ...Object.keys(aliases)])) {
    const spelling = [name, ...(aliases[name] ?? [])].map(folded).find((known) => unclaimed.includes(known));
    for (const [at, cell] of unclaimed.entries()) {
      if (spelling === undefined || cell !== spelling) continue;
      columns[at] = name;
      unclaimed[at] = undefined;
    }
  }
  return columns;
}

/** Returns the delimiter and row that give the required columns; of several, those that give the most columns. */
function findHeader(text: string, path: string, options: TableOptions): Row & { delimiter: string } {
  const candidates = DELIMITERS.flatMap((delimiter) => {
    const rows: Row[] = [];
    for (const row of splitRows(text, delimiter)) if (rows.push(row) === HEADER_SEARCH_ROWS) break;
    const named = rows.map(({ line, cells }) => ({ line, delimiter, cells: nameColumns(cells, options) }));
    const found = ({ cells }: Row): number => options.required.filter((name) => cells.includes(name)).length;
    const best = named.filter((row) => found(row) === Math.max(...named.map(found)));
    const header = best.find(({ cells }) => cells.length > 1) ?? best[0];
    return header ? [{ ...header, found: found(header) }] : [];
  });
  const [header] = candidates.sort((a, b) => b.found - a.found || b.cells.length - a.cells.length);
  if (!header) throw new InputError(`${path}: the table is empty.`);
  const missing = options.required.filter((name) => !header.cells.includes(name));
  if (missing.length > 0) {
    throw new InputError(
      `${path}: there is no column ${missing.map((name) => `"${name}"`).join(" or ")}. ` +
        `Line ${header.line} has: ${header.cells.join(", ").slice(0, 200)}. ` +
        "Name the columns in the first row, with tabs, commas or semicolons between them.",
    );
  }
  const twice = header.cells.slice(0, MAX_COLUMNS).find((name, at) => name && header.cells.indexOf(name) < at);
  if (twice) throw new InputError(`${path}, line ${header.line}: two columns are named "${twice}". Rename one.`);
  return header;
}

/** "1,234" alone could be a thousand, so it takes semicolons or one clear decimal comma to convert a column. */
function hasDecimalCommas(values: readonly string[], delimiter: string): boolean {
  const numbers = values.filter((value) => /\d/.test(value));
  const withComma = numbers.filter((value) => value.includes(","));
  return (
    numbers.every((value) => /^[+-]?\d+(,\d+)?(e[+-]?\d+)?$/i.test(value)) &&
    withComma.some((value) => delimiter === ";" || !/^[+-]?[1-9]\d{0,2},\d{3}$/.test(value))
  );
}

export function parseTable(text: string, path: string, options: TableOptions): Table {
  const { cells: names, line: headerLine, delimiter } = findHeader(text, path, options);
  const kept = [...names.entries()].filter(([, name]) => name !== "");
  const table: Table = { columns: kept.map(([, name]) => name), rows: [], lines: [], header: names, delimiter };
  for (const { line, cells } of splitRows(text, delimiter)) {
    const isNote = cells.length === 1 && /^(#|```)/.test(cells[0]);
    if (line <= headerLine || isNote) continue;
    if (cells.length > names.length) {
      throw new InputError(
        `${path}, line ${line}: this row has ${cells.length} cells, but the header has ${names.length}. ` +
          `Name every column, and put quotes around text that holds ${JSON.stringify(delimiter)}.`,
      );
    }
    if (names.length > MAX_COLUMNS || table.lines.push(line) * names.length > MAX_CELLS) {
      throw new InputError(`${path}: a table may have ${MAX_COLUMNS} columns and ${MAX_CELLS} cells at most.`);
    }
    table.rows.push(Object.fromEntries(kept.map(([at, name]) => [name, cells[at] ?? ""])));
  }
  for (const name of table.columns) {
    if (
      !hasDecimalCommas(
        table.rows.map((row) => row[name]),
        delimiter,
      )
    )
      continue;
    for (const row of table.rows) row[name] = row[name].replace(/(?<=\d),/, ".");
  }
  return table;
}

/** Reads a TSV or CSV file as people and spreadsheets save it. */
export function readTable(path: string, options: TableOptions): Table {
  return parseTable(readText(path), path, options);
}

/**
 * Reads a table that may be too large for `readTable`, as tables of consecutive rows. It is cut at line ends, so no
 * cell may hold one. Messages call it `kind`, such as "a table of cells".
 */
export function* readTableInPieces(path: string, options: TableOptions, kind: string): Generator<Table> {
  const file = new LocalFile(path);
  try {
    const { size } = file;
    if (size > MAX_STREAMED_BYTES)
      throw new InputError(`${path}: ${kind} may have ${MAX_STREAMED_BYTES / 2 ** 30} GB at most.`);
    if (size <= PIECE_BYTES || utf16Encoding(file.read(0, 2))) return yield readTable(path, options);
    let [header, linesBefore] = ["", 0];
    for (let offset = 0; offset < size; ) {
      const read = file.read(offset, Math.min(PIECE_BYTES, size - offset));
      const piece = offset + read.length === size ? read : read.subarray(0, read.lastIndexOf(LINE_FEED) + 1);
      if (piece.length === 0) throw new InputError(`${path}: line ${linesBefore + 1} is too long for ${kind}.`);
      const text = decodeText(piece, path);
      const table = parseTable(header + text, header ? `${path}, counting from line ${linesBefore}` : path, options);
      yield { ...table, lines: table.lines.map((line) => line + Math.max(0, linesBefore - 1)) };
      header = `${table.header.map((name) => `"${name.replaceAll('"', '""')}"`).join(table.delimiter)}\n`;
      linesBefore += text.split("\n").length - 1;
      offset += piece.length;
    }
  } finally {
    file.close();
  }
}
