// This folder reads model formulas in patsy's notation and filters in that of pandas, by recursive descent.
// It is contract: configs written for SPIMquant rely on it as it is. Mend its faults, but add nothing new to it.
import { InputError } from "../../core/errors.js";
import { columnsUsed, type Expression, parseExpression, parseNamed } from "./expression.js";
import { Tokens } from "./tokens.js";

export interface Predictor {
  readonly expression: Expression;
  /** The predictor was written in C(). Text is a factor without that. */
  readonly isFactor: boolean;
}

/** A term is a product of predictors. The intercept has none. */
export type Term = readonly Predictor[];

export interface Formula {
  /** The response is the measure, or a function of it. */
  readonly response: Expression;
  readonly terms: readonly Term[];
}

/** The key is the same for `a:b` and `b:a`. */
type Terms = ReadonlyMap<string, Term>;

const RESPONSE = "metric";
const MAX_TERMS = 256;
const MAX_POWER = 8;

function termsOf(list: readonly Term[]): Terms {
  const keyed = list.map((term): [string, Term] => {
    const distinct = new Map(term.map((predictor) => [JSON.stringify(predictor), predictor]));
    return [[...distinct.keys()].sort().join(), [...distinct.values()]];
  });
  const terms = new Map(keyed);
  if (terms.size > MAX_TERMS) throw new InputError(`it has more than ${MAX_TERMS} terms.`);
  return terms;
}

function union(...parts: Terms[]): Terms {
  return termsOf(parts.flatMap((part) => [...part.values()]));
}

function interaction(left: Terms, right: Terms): Terms {
  return termsOf([...left.values()].flatMap((one) => [...right.values()].map((other) => [...one, ...other])));
}

function atom(tokens: Tokens): Terms {
  if (tokens.take("(")) {
    const inner = tokens.nested(() => sum(tokens, []));
    tokens.expect(")");
    return inner;
  }
  const expression = parseNamed(tokens);
  if (expression.kind !== "call" || expression.name !== "C") return termsOf([[{ expression, isFactor: false }]]);
  if (expression.operands.length === 0) throw tokens.fault("C() needs a column");
  // Further operands choose a coding or a reference level, which no contrast of means depends on.
  return termsOf([[{ expression: expression.operands[0], isFactor: true }]]);
}

function power(tokens: Tokens): Terms {
  const base = atom(tokens);
  if (!tokens.take("**")) return base;
  const { text, at } = tokens.next();
  if (!/^[1-9]$/.test(text) || Number(text) > MAX_POWER) throw tokens.fault(`give a power from 1 to ${MAX_POWER}`, at);
  let terms = base;
  for (let degree = 1; degree < Number(text); degree++) terms = union(terms, interaction(terms, base));
  return terms;
}

function interactions(tokens: Tokens): Terms {
  let terms = power(tokens);
  while (tokens.take(":")) terms = interaction(terms, power(tokens));
  return terms;
}

function product(tokens: Tokens): Terms {
  let terms = interactions(tokens);
  for (let sign = tokens.take("*", "/"); sign; sign = tokens.take("*", "/")) {
    const right = interactions(tokens);
    const whole = termsOf([[...terms.values()].flat()]);
    terms = sign === "*" ? union(terms, right, interaction(terms, right)) : union(terms, interaction(whole, right));
  }
  return terms;
}

function sum(tokens: Tokens, start: readonly Term[]): Terms {
  let terms = termsOf(start);
  for (let sign: string | undefined = tokens.take("+", "-") ?? "+"; sign; sign = tokens.take("+", "-")) {
    const digit = tokens.peek().kind === "number" && /^[01]$/.test(tokens.peek().text) ? tokens.next().text : undefined;
    const part = digit ? termsOf([[]]) : product(tokens);
    const adds = (sign === "+") === (digit !== "0");
    terms = adds ? union(terms, part) : new Map([...terms].filter(([key]) => !part.has(key)));
  }
  return terms;
}

/** Reads a model in patsy's notation, such as `metric ~ C(treatment) * C(sex) + age`. */
export function parseFormula(text: string): Formula {
  const tokens = new Tokens(text);
  const response = text.includes("~") && !tokens.sees("~") ? parseExpression(tokens) : undefined;
  if (!response || columnsUsed(response).join() !== RESPONSE) {
    throw new InputError(`it must start with "${RESPONSE} ~", as in ${RESPONSE} ~ C(treatment) + age.`);
  }
  tokens.expect("~");
  const terms = sum(tokens, [[]]);
  tokens.finish();
  return { response, terms: [...terms.values()] };
}

/** Lists the columns of participants.tsv that terms use. */
export function columnsOfTerms(terms: readonly Term[]): string[] {
  return [...new Set(terms.flat().flatMap(({ expression }) => columnsUsed(expression)))];
}
