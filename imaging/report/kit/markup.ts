// Formats text and numbers for pages. It runs in Node and in pages, so it imports nothing.

const ENTITIES: Readonly<Record<string, string>> = {
  "&": "&amp;",
  "<": "&lt;",
  ">": "&gt;",
  '"': "&quot;",
  "'": "&#39;",
};

/** Makes text safe as an element's content or a quoted attribute. */
export function escapeHtml(text: string): string {
  return text.replace(/[&<>"']/g, (character) => ENTITIES[character]);
}

/**
 * Shortens a number for reading: it keeps every digit before the point, and `digits` significant ones. JSON's null
 * stands for NaN.
 */
export function formatNumber(value: number | null | undefined, digits: number = 3): string {
  if (typeof value !== "number" || !Number.isFinite(value)) return "n/a";
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e12)) return value.toExponential(1).replace(".0e", "e");
  if (size < 10 ** digits) return String(Number(value.toPrecision(digits)));
  // A narrow space groups digits in every language, where a comma would be a decimal point in many.
  return size < 1e4 ? value.toFixed(0) : value.toFixed(0).replace(/\B(?=(\d{3})+$)/g, "\u202f");
}

/** Joins items as in "a", "a and b" and "a, b and c". */
export function listOf(items: readonly string[]): string {
  return items.length < 2 ? items.join("") : `${items.slice(0, -1).join(", ")} and ${items.at(-1)}`;
}

export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

export function shorten(text: string, characters: number): string {
  return text.length > characters ? `${text.slice(0, characters - 1)}…` : text;
}

/** `path` is relative to the page, with forward slashes. */
export function htmlLink(path: string, text: string): string {
  return `<a href="${escapeHtml(path.split("/").map(encodeURIComponent).join("/"))}">${escapeHtml(text)}</a>`;
}
