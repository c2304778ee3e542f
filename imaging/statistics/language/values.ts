// This notation is contract and takes nothing new: see formula.ts.
/** A value is what participants.tsv says of an animal in one column. Null is a missing value. */
export type Value = string | number | boolean | null;

/** A row gives one animal's values by column. */
export type Row = (column: string) => Value;

export function isNumeral(text: string): boolean {
  return /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
}

/** Two values are the same level when this is equal: `Drug` is `drug`, and the code `1` is `1.0` or `01`. */
export function levelKey(value: Value): string {
  const text = String(value);
  return isNumeral(text) ? String(Number(text)) : text.normalize("NFC").toLowerCase();
}
