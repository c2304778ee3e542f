// This notation is contract and takes nothing new: see formula.ts.
import { InputError } from "../../core/errors.js";
import { summarise } from "../two-groups.js";
import { type Expression, parseExpression } from "./expression.js";
import { Tokens } from "./tokens.js";
import { isNumeral, levelKey, type Row, type Value } from "./values.js";

type Result = Value | Value[];
type Operation = (...operands: Result[]) => Value;

function single(result: Result): Value {
  if (Array.isArray(result)) throw new InputError("a list can only follow in, not in, == or !=.");
  return result;
}

function numberOf(result: Result): number {
  const value = single(result);
  if (typeof value === "string" && !isNumeral(value)) throw new InputError(`"${value}" is not a number.`);
  return value === null ? Number.NaN : Number(value);
}

function truthOf(result: Result): boolean {
  const key = levelKey(single(result) ?? false);
  if (["true", "1", "false", "0"].includes(key)) return key === "true" || key === "1";
  throw new InputError(`"${result}" is neither true nor false. Compare it with something, as in sex == 'F'.`);
}

function isAmong(left: Result, right: Result): boolean {
  if (Array.isArray(left) && !Array.isArray(right)) return isAmong(right, left);
  const value = single(left);
  const matches = (other: Value): boolean =>
    levelKey(other) === levelKey(value) || (typeof other === "boolean" && Number(other) === value);
  return value !== null && [right].flat().some((other) => other !== null && matches(other));
}

/** Text, such as a date, is ordered as text. A missing value gives NaN, so that every comparison fails. */
function order(left: Result, right: Result): number {
  if (left === null || right === null) return Number.NaN;
  if (typeof left !== "string" || typeof right !== "string") return numberOf(left) - numberOf(right);
  return Number(left > right) - Number(left < right);
}

function finite(value: number): Value {
  return Number.isFinite(value) ? value : null;
}

function unary(compute: (value: number) => number): Operation {
  return (value) => finite(compute(numberOf(value)));
}

function binary(compute: (left: number, right: number) => number): Operation {
  return (left, right) => finite(compute(numberOf(left), numberOf(right)));
}

function textTest(test: (text: string, part: string) => boolean): Operation {
  return (text, part) => text !== null && test(String(single(text)), String(single(part)));
}

function contains(text: string, parts: string): boolean {
  if (/[\\^$.*+?()[\]{}]/.test(parts))
    throw new InputError(`contains takes plain words with | between, not a pattern.`);
  return parts.split("|").some((part) => text.includes(part));
}

const NUMERIC = ["log", "log2", "log10", "log1p", "sqrt", "exp", "abs"] as const;

/** These are all that an expression can do. Each takes exactly its declared operands. */
const OPERATIONS: ReadonlyMap<string, Operation> = new Map<string, Operation>([
  ["+", binary((a, b) => a + b)],
  ["-", binary((a, b) => a - b)],
  ["*", binary((a, b) => a * b)],
  ["/", binary((a, b) => a / b)],
  ["**", binary((a, b) => a ** b)],
  ["==", isAmong],
  ["!=", (a, b) => !isAmong(a, b)],
  ["<", (a, b) => order(a, b) < 0],
  ["<=", (a, b) => order(a, b) <= 0],
  [">", (a, b) => order(a, b) > 0],
  [">=", (a, b) => order(a, b) >= 0],
  ["and", (a, b) => [a, b].map(truthOf).every(Boolean)],
  ["or", (a, b) => [a, b].map(truthOf).some(Boolean)],
  ["not", (a) => !truthOf(a)],
  ["I", single],
  ...NUMERIC.map((name): [string, Operation] => [name, unary(Math[name])]),
  ["isin", isAmong],
  ["between", (value, low, high) => order(value, low) >= 0 && order(value, high) <= 0],
  ...["isna", "isnull"].map((name): [string, Operation] => [name, (value) => value === null]),
  ...["notna", "notnull"].map((name): [string, Operation] => [name, (value) => value !== null]),
  ["startswith", textTest((text, part) => text.startsWith(part))],
  ["endswith", textTest((text, part) => text.endsWith(part))],
  ["contains", textTest(contains)],
]);

/** These need every animal's value. */
const CENTRING: readonly string[] = ["center", "standardize", "scale"];

function centring(name: string, operand: (row: Row) => Result, rows: readonly Row[]): (row: Row) => Value {
  const { n, mean, variance } = summarise(rows.map((row) => numberOf(operand(row))));
  const spread = name === "center" ? 1 : Math.sqrt((variance * (n - 1)) / n) || 1;
  return (row) => finite((numberOf(operand(row)) - mean) / spread);
}

function prepare(expression: Expression, rows: readonly Row[]): (row: Row) => Result {
  if (expression.kind === "literal") return () => expression.value;
  if (expression.kind === "column") return (row) => row(expression.name);
  const { name } = expression;
  const operation = OPERATIONS.get(name);
  if (!operation && name !== "list" && !CENTRING.includes(name)) {
    const known = [...OPERATIONS.keys(), ...CENTRING].filter((key) => /^(?!and$|or$|not$)\w/.test(key));
    throw new InputError(`"${name}" is not known here. The functions are C, Q, ${known.join(", ")}.`);
  }
  const operands = expression.operands.map((operand) => prepare(operand, rows));
  if (name === "list") return (row) => operands.map((operand) => single(operand(row)));
  if (operands.length !== (operation?.length ?? 1)) throw new InputError(`${name} has too many or too few values.`);
  if (!operation) return centring(name, operands[0], rows);
  return (row) => operation(...operands.map((operand) => operand(row)));
}

/** Turns an expression into a function of an animal. `rows` are all the animals, which centring needs. */
export function evaluator(expression: Expression, rows: readonly Row[]): (row: Row) => Value {
  const prepared = prepare(expression, rows);
  return (row) => single(prepared(row));
}

/** Reads a filter in the notation of a pandas query, such as `sex == 'F' and age > 10`. */
export function parseFilter(text: string): Expression {
  const tokens = new Tokens(text);
  const expression = parseExpression(tokens);
  tokens.finish();
  return expression;
}

/** Says whether each animal passes. */
export function applyFilter(filter: Expression, rows: readonly Row[]): boolean[] {
  const passes = evaluator(filter, rows);
  return rows.map((row) => truthOf(passes(row)));
}
