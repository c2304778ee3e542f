/** No digit can match in two ways, so a very long field fails at once. */
const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

/** Returns a plain decimal number, or NaN. `Number` also takes an empty field, hexadecimals and "Infinity". */
export function parseDecimal(text: string): number {
  return DECIMAL.test(text) ? Number(text) : Number.NaN;
}
