// Writing delimited text, such as TSV and CSV. The cells are text already: write-tsv.ts formats and quotes them.
import { appendFileSync, writeFileSync } from "node:fs";
import { utf16Encoding } from "./text.js";

const ROWS_PER_WRITE = 10_000;

export function formatLine(cells: readonly string[], delimiter: string): string {
  return `${cells.join(delimiter)}\n`;
}

/** Rows are written in batches as they come, so that a table need never be in memory whole. */
export function appendDelimited(path: string, rows: Iterable<readonly string[]>, delimiter: string): void {
  const lines: string[] = [];
  for (const row of rows) {
    if (lines.push(formatLine(row, delimiter)) === ROWS_PER_WRITE) appendFileSync(path, lines.splice(0).join(""));
  }
  appendFileSync(path, lines.join(""));
}

export function writeDelimited(
  path: string,
  columns: readonly string[],
  rows: Iterable<readonly string[]>,
  delimiter: string,
): void {
  writeFileSync(path, formatLine(columns, delimiter));
  appendDelimited(path, rows, delimiter);
}

/** Encodes a row of plain ASCII to follow a user's own `file`, in that file's encoding and with its line ends. */
export function encodeNextRow(file: Uint8Array, cells: readonly string[], delimiter: string): Buffer {
  const encoding = utf16Encoding(file);
  const text = new TextDecoder(encoding ?? "latin1").decode(file);
  const ending = /\r\n|\r|\n/.exec(text)?.[0] ?? "\n";
  const line = `${/[\r\n]$/.test(text) ? "" : ending}${cells.join(delimiter)}${ending}`;
  const bytes = Buffer.from(line, encoding ? "utf16le" : "latin1");
  return encoding === "utf-16be" ? bytes.swap16() : bytes;
}
