import { appendDelimited, formatLine, writeDelimited } from "./delimited.js";

/** NaN and undefined are written as `n/a`. */
export type Cell = string | number | undefined;

const STARTS_A_FORMULA = /^\s*[=+\-@]/;

function formatText(text: string): string {
  // A leading apostrophe makes a spreadsheet show the text instead of running it.
  const guarded = STARTS_A_FORMULA.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text;
  const oneLine = guarded.replace(/[\t\r\n]+/g, " ");
  return oneLine.includes('"') ? `"${oneLine.replaceAll('"', '""')}"` : oneLine;
}

/** Takes off the apostrophe that kept a text from passing for a formula when it was written. */
export function withoutGuard(text: string): string {
  return text.startsWith("'") && STARTS_A_FORMULA.test(text.slice(1)) ? text.slice(1) : text;
}

function formatCell(cell: Cell): string {
  if (typeof cell === "number") return Number.isFinite(cell) ? String(cell) : "n/a";
  return cell === undefined || cell === "" ? "n/a" : formatText(cell);
}

export function formatRow(row: readonly Cell[]): string {
  return formatLine(row.map(formatCell), "\t");
}

function* formatRows(rows: Iterable<readonly Cell[]>): Generator<string[]> {
  for (const row of rows) yield row.map(formatCell);
}

export function appendTsv(path: string, rows: Iterable<readonly Cell[]>): void {
  appendDelimited(path, formatRows(rows), "\t");
}

/** Numbers keep every digit, so that reading them back loses nothing. */
export function writeTsv(path: string, columns: readonly string[], rows: Iterable<readonly Cell[]>): void {
  writeDelimited(path, columns.map(formatCell), formatRows(rows), "\t");
}
