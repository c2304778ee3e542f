// This notation is contract and takes nothing new: see formula.ts.
import { InputError } from "../../core/errors.js";

export interface Token {
  /** A `quoted` name was written in backticks, so it is never a keyword. */
  readonly kind: "name" | "quoted" | "number" | "text" | "sign" | "end";
  readonly text: string;
  readonly at: number;
}

const MAX_CHARACTERS = 20_000;
const MAX_DEPTH = 50;
const KINDS = ["number", "name", "quoted", "text", "text", "sign"] as const;
const TOKEN =
  /((?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)|([\p{L}_][\p{L}\p{M}\p{N}_]*)|`([^`]*)`|['‘]([^'’]*)['’]|["“]([^"”]*)["”]|(\*\*|[=!<>]=|[-+*/:~()[\],.<>=&|])/uy;

/** Reads a formula or a filter one token at a time. */
export class Tokens {
  private readonly tokens: Token[] = [];
  private readonly source: string;
  private position: number = 0;
  private depth: number = 0;

  constructor(source: string) {
    if (source.length > MAX_CHARACTERS) throw new InputError(`it is longer than ${MAX_CHARACTERS} characters.`);
    this.source = source;
    for (let at = 0; at < source.length; at++) {
      if (/\s/.test(source[at])) continue;
      TOKEN.lastIndex = at;
      const [, ...groups] = TOKEN.exec(source) ?? [];
      const found = groups.findIndex((group) => group !== undefined);
      if (found < 0) throw this.fault(/['"`]/.test(source[at]) ? "a quote is not closed" : "this has no meaning", at);
      this.tokens.push({ kind: KINDS[found], text: groups[found], at });
      at = TOKEN.lastIndex - 1;
    }
    this.tokens.push({ kind: "end", text: "", at: source.length });
  }

  peek(ahead: number = 0): Token {
    return this.tokens[Math.min(this.position + ahead, this.tokens.length - 1)];
  }

  next(): Token {
    const token = this.peek();
    this.position++;
    return token;
  }

  sees(word: string, ahead: number = 0): boolean {
    const { kind, text } = this.peek(ahead);
    return text === word && (kind === "sign" || kind === "name");
  }

  /** Moves past the next token if it is one of these signs or keywords. */
  take(...words: string[]): string | undefined {
    return words.some((word) => this.sees(word)) ? this.next().text : undefined;
  }

  expect(word: string): void {
    if (!this.take(word)) throw this.fault(`"${word}" is missing`);
  }

  finish(): void {
    if (this.peek().kind === "end") return;
    throw this.fault(this.sees("=") ? "write == to compare" : "this was not expected");
  }

  nested<Result>(read: () => Result): Result {
    if (++this.depth > MAX_DEPTH) throw this.fault(`it is nested more than ${MAX_DEPTH} deep`);
    const result = read();
    this.depth--;
    return result;
  }

  fault(what: string, at: number = this.peek().at): InputError {
    const rest = this.source.slice(at, at + 30);
    return new InputError(`${what}, at ${rest === "" ? "the end" : `"${rest}"`}.`);
  }
}
