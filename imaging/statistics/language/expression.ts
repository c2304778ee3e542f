// This notation is contract and takes nothing new: see formula.ts.
import type { Tokens } from "./tokens.js";
import type { Value } from "./values.js";

/** An expression is in the part of Python's notation that filters and terms use. It is data, and is never run. */
export type Expression =
  | { readonly kind: "literal"; readonly value: Value }
  | { readonly kind: "column"; readonly name: string }
  /** A call is an operator, a function, a method with its object first, or `list`. */
  | { readonly kind: "call"; readonly name: string; readonly operands: readonly Expression[] };

const CONSTANTS: ReadonlyMap<string, Value> = new Map([
  ["True", true],
  ["False", false],
  ["None", null],
]);
const MODULES: readonly string[] = ["np", "numpy", "math"];
const MAX_CHAIN = 200;

function call(name: string, ...operands: Expression[]): Expression {
  return { kind: "call", name, operands };
}

/** A keyword argument is a call of `keyword=`, which only C() has a use for. */
function items(tokens: Tokens, close: string): Expression[] {
  const found: Expression[] = [];
  while (!tokens.take(close)) {
    const keyword = tokens.peek().kind === "name" && tokens.sees("=", 1) && tokens.next().text + tokens.next().text;
    found.push(keyword ? call(keyword, parseExpression(tokens)) : parseExpression(tokens));
    if (!tokens.take(",") && !tokens.sees(close)) throw tokens.fault(`"${close}" is missing`);
  }
  return found;
}

/** Reads a column, or a function of columns. */
export function parseNamed(tokens: Tokens): Expression {
  if (MODULES.some((module) => tokens.sees(module)) && tokens.sees(".", 1)) {
    tokens.next();
    tokens.next();
  }
  const { kind, text, at } = tokens.next();
  if (kind !== "name" && kind !== "quoted") throw tokens.fault("a column's name is missing", at);
  if (kind === "quoted" || !tokens.take("(")) return { kind: "column", name: text };
  const operands = items(tokens, ")");
  if (text !== "Q") return call(text, ...operands);
  if (operands.length === 1 && operands[0].kind === "literal") return { kind: "column", name: `${operands[0].value}` };
  throw tokens.fault('Q takes the name of a column in quotes, as in Q("body weight")', at);
}

function atom(tokens: Tokens): Expression {
  const { kind, text } = tokens.peek();
  if (kind === "number" || kind === "text" || (kind === "name" && CONSTANTS.has(text))) {
    tokens.next();
    const value = kind === "name" ? (CONSTANTS.get(text) as Value) : text;
    return { kind: "literal", value: kind === "number" ? Number(text) : value };
  }
  if (tokens.take("[")) return call("list", ...items(tokens, "]"));
  if (!tokens.take("(")) return parseNamed(tokens);
  const inner = items(tokens, ")");
  return inner.length === 1 ? inner[0] : call("list", ...inner);
}

/** Each link deepens the tree, so a chain has a limit as brackets do. */
function chain(tokens: Tokens, signs: string[], first: Expression, link: Link): Expression {
  let left = first;
  for (let links = 0, sign = tokens.take(...signs); sign; sign = tokens.take(...signs)) {
    if (++links > MAX_CHAIN) throw tokens.fault(`more than ${MAX_CHAIN} parts follow each other`);
    left = link(sign, left);
  }
  return left;
}

type Link = (sign: string, left: Expression) => Expression;
type Reader = (tokens: Tokens) => Expression;

function method(tokens: Tokens): Expression {
  return chain(tokens, ["."], atom(tokens), (_, object) => {
    if (tokens.take("str")) tokens.expect(".");
    const { text } = tokens.next();
    tokens.expect("(");
    return call(text, object, ...items(tokens, ")"));
  });
}

function signed(tokens: Tokens): Expression {
  const sign = tokens.take("-", "+", "~");
  if (sign) {
    const operand = tokens.nested(() => signed(tokens));
    return sign === "~" ? call("not", operand) : call(sign, { kind: "literal", value: 0 }, operand);
  }
  const base = method(tokens);
  return tokens.take("**") ? tokens.nested(() => call("**", base, signed(tokens))) : base;
}

function binary(signs: string[], operand: Reader, name?: string): Reader {
  return (tokens) => chain(tokens, signs, operand(tokens), (sign, left) => call(name ?? sign, left, operand(tokens)));
}

const sum: Reader = binary(["+", "-"], binary(["*", "/"], signed));

function holdsAnd(expression: Expression): boolean {
  return expression.kind === "call" && (expression.name === "and" || expression.operands.some(holdsAnd));
}

/** `8 < age <= 12` is two comparisons. They share their middle, so chains within chains would double at each depth. */
function comparison(tokens: Tokens): Expression {
  const first = sum(tokens);
  let last = first;
  return chain(tokens, ["==", "!=", "<", "<=", ">", ">=", "in", "not"], first, (sign, earlier) => {
    if (sign === "not") tokens.expect("in");
    const left = last;
    if (earlier !== first && holdsAnd(left)) throw tokens.fault("only a value can stand between two comparisons");
    last = sum(tokens);
    const latest = call(sign === "not" ? "!=" : sign === "in" ? "==" : sign, left, last);
    return earlier === first ? latest : call("and", earlier, latest);
  });
}

function negation(tokens: Tokens): Expression {
  return tokens.take("not") ? tokens.nested(() => call("not", negation(tokens))) : comparison(tokens);
}

// The signs & and | bind as loosely as the words do, as in a pandas query.
const alternatives: Reader = binary(["or", "|"], binary(["and", "&"], negation, "and"), "or");

export function parseExpression(tokens: Tokens): Expression {
  return tokens.nested(() => alternatives(tokens));
}

export function columnsUsed(expression: Expression): string[] {
  if (expression.kind === "column") return [expression.name];
  return expression.kind === "call" ? [...new Set(expression.operands.flatMap(columnsUsed))] : [];
}
