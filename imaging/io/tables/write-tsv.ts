import { appendFileSync, writeFileSync } from "node:fs";

/** NaN and undefined are written as `n/a`. */
export type Cell = string | number | undefined;

const ROWS_PER_WRITE = 10_000;
const STARTS_A_FORMULA = /^\s*[=+\-@]/;

function formatText(text: string): string {
  // A leading apostrophe makes a spreadsheet show the text instead of running it.
  const inert = STARTS_A_FORMULA.test(text) && Number.isNaN(Number(text)) ? `'${text}` : text;
  const oneLine = inert.replace(/[\t\r\n]+/g, " ");
  return oneLine.includes('"') ? `"${oneLine.replaceAll('"', '""')}"` : oneLine;
}

/** Text as it was before it was written. */
export function withoutGuard(text: string): string {
  return text.startsWith("'") && STARTS_A_FORMULA.test(text.slice(1)) ? text.slice(1) : text;
}

function formatCell(cell: Cell): string {
  if (typeof cell === "number") return Number.isFinite(cell) ? String(cell) : "n/a";
  return cell === undefined || cell === "" ? "n/a" : formatText(cell);
}

export function formatRow(row: readonly Cell[]): string {
  return `${row.map(formatCell).join("\t")}\n`;
}

export function appendTsv(path: string, rows: Iterable<readonly Cell[]>): void {
  const lines: string[] = [];
  for (const row of rows) {
    if (lines.push(formatRow(row)) === ROWS_PER_WRITE) appendFileSync(path, lines.splice(0).join(""));
  }
  appendFileSync(path, lines.join(""));
}

/** Numbers keep every digit, so that reading them back loses nothing. */
export function writeTsv(path: string, columns: readonly string[], rows: Iterable<readonly Cell[]>): void {
  writeFileSync(path, formatRow(columns));
  appendTsv(path, rows);
}
