import { isUtf8 } from "node:buffer";
import { writeFileSync } from "node:fs";
import { InputError, warnOnStderr } from "../../core/errors.js";
import { withFile } from "../../core/local-file.js";

export const MAX_TEXT_BYTES = 2 ** 26;
const MAX_JSON_DEPTH = 200;
const SNIFFED_BYTES = 512;

/** UTF-16 shows by its byte-order mark, or by the zero byte beside each Latin letter. */
export function utf16Encoding(bytes: Uint8Array): string | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return "utf-16be";
  const start = bytes.subarray(0, SNIFFED_BYTES);
  const mostlyZero = (parity: number): boolean =>
    start.filter((byte, at) => byte === 0 && at % 2 === parity).length > start.length / 4;
  return mostlyZero(1) ? "utf-16le" : mostlyZero(0) ? "utf-16be" : undefined;
}

function decodeAnyEncoding(bytes: Uint8Array, path: string): string {
  const utf16 = utf16Encoding(bytes);
  if (utf16 || isUtf8(bytes)) return new TextDecoder(utf16).decode(bytes);
  const asUtf8 = new TextDecoder().decode(bytes);
  const count = (letters: RegExp): number => asUtf8.length - asUtf8.replace(letters, "").length;
  // One stray byte must not garble all the accents of a file that is otherwise UTF-8.
  if (count(/[\x80-\ufffc]/g) > count(/\ufffd/g)) return asUtf8;
  // Unless it streams, Node 20 takes this code page for Latin-1, which lacks dashes and curly quotes.
  const western = new TextDecoder("windows-1252").decode(bytes, { stream: true });
  if (/[\xa1-\xff]{4}/.test(western)) {
    warnOnStderr(`${path} is neither UTF-8 nor in a Western code page, so its letters are garbled. Save it as UTF-8.`);
  }
  return western;
}

/**
 * Decodes text in UTF-8, UTF-16 or the Western Windows code page, with line feeds only and accents in composed form.
 */
export function decodeText(bytes: Uint8Array, path: string): string {
  const text = decodeAnyEncoding(bytes, path);
  if (text.includes("\0")) {
    throw new InputError(`${path}: this is not plain text. Save it as text in UTF-8; a workbook as CSV or TSV.`);
  }
  // Joined or twice-saved files carry further byte-order marks, and DOS programs end with Ctrl-Z.
  return text
    .replace(/\r+\n|\r/g, "\n")
    .replaceAll("\ufeff", "")
    .replace(/\cZ$/, "")
    .normalize("NFC");
}

/** This is the one way in for text files that users write or save. */
export function readText(path: string): string {
  return withFile(path, (file) => {
    if (file.size > MAX_TEXT_BYTES) {
      throw new InputError(
        `${path}: a text file may have ${MAX_TEXT_BYTES / 2 ** 20} MB at most. Is it the right file?`,
      );
    }
    return decodeText(file.read(0, file.size), path);
  });
}

function checkDepth(value: unknown, path: string, depth: number = 0): void {
  if (typeof value !== "object" || value === null) return;
  if (depth >= MAX_JSON_DEPTH) throw new InputError(`${path}: the JSON is nested more than ${MAX_JSON_DEPTH} deep.`);
  for (const child of Object.values(value)) checkDepth(child, path, depth + 1);
}

export function parseJson(text: string, path: string): unknown {
  let value: unknown;
  try {
    value = JSON.parse(text);
  } catch (error) {
    const { message } = error as SyntaxError;
    const position = /at position (\d+)/.exec(message)?.[1];
    const place = position ? `${path}, line ${text.slice(0, Number(position)).split("\n").length}` : path;
    const cause = text.trim() === "" ? "the file is empty" : message.replace(/( in JSON)? at position.*/s, "");
    throw new InputError(
      `${place}: this is not valid JSON (${cause.replace(/\s+/g, " ")}). ` +
        'Check for straight "quotes", decimal points, and commas between the items only.',
    );
  }
  checkDepth(value, path);
  return value;
}

export function readJson(path: string): unknown {
  return parseJson(readText(path), path);
}

/** Formats a value as every JSON file of ours has it: indented, and ending in a line feed. */
export function formatJson(value: unknown): string {
  return `${JSON.stringify(value, undefined, 2)}\n`;
}

export function writeJson(path: string, value: unknown): void {
  writeFileSync(path, formatJson(value));
}
