import { readdirSync, realpathSync, statSync } from "node:fs";
import { hasCode, WorkflowError } from "../errors.js";
import { type Constraints, Pattern } from "./pattern.js";
import type { WildcardNames } from "./types.js";

type Value = string | number | boolean;
type Values = Readonly<Record<string, Value | readonly Value[]>>;
type Combination = Record<string, string>;
type List = readonly [name: string, values: readonly string[]];

const MAX_PATHS = 10_000_000;
const MAX_PARSED = 1000;
const parsed: Map<string, Pattern> = new Map();

/** Expanded paths whose braces belong to a file's name, so that a rule does not read them as wildcards. */
const pathsWithBraces: Set<string> = new Set();

function hasBraces(text: string): boolean {
  return text.includes("{") || text.includes("}");
}

export function isLiteralPath(text: string): boolean {
  return !hasBraces(text) || pathsWithBraces.has(text);
}

export interface ExpandOptions {
  /** Pair the lists item by item, instead of taking every combination. */
  readonly zip?: boolean;
  /** Leave wildcards that have no values open, for the rule to fill. */
  readonly allowMissing?: boolean;
}

/** Calls `visit` with one object, whose values change between the calls. */
function forEachCombination(lists: readonly List[], visit: (combination: Combination) => void): void {
  const count = lists.reduce((total, [, values]) => total * values.length, 1);
  if (count > MAX_PATHS) throw new WorkflowError(`expand would give ${count} paths; the limit is ${MAX_PATHS}.`);
  if (count === 0) return;
  const combination: Combination = {};
  const vary = (position: number): void => {
    if (position === lists.length) {
      visit(combination);
      return;
    }
    const [name, values] = lists[position];
    for (const value of values) {
      combination[name] = value;
      vary(position + 1);
    }
  };
  vary(0);
}

function forEachRow(lists: readonly List[], visit: (combination: Combination) => void): void {
  const count = lists[0]?.[1].length ?? 1;
  if (lists.some(([, values]) => values.length !== count)) {
    const lengths = lists.map(([name, values]) => `${name} has ${values.length}`).join(", ");
    throw new WorkflowError(`expand with zip needs lists of one length, but ${lengths}.`);
  }
  for (let row = 0; row < count; row++) visit(Object.fromEntries(lists.map(([name, values]) => [name, values[row]])));
}

function listsFor({ names }: Pattern, values: Values): List[] {
  const lists: List[] = [];
  for (const name of Object.keys(values)) {
    const given = values[name];
    if (given === undefined || !names.includes(name)) continue;
    lists.push([name, Array.isArray(given) ? given.map(String) : [String(given)]]);
  }
  return lists;
}

/** A workflow expands the same few patterns for every job. */
function patternOf(text: string): Pattern {
  let pattern = parsed.get(text);
  if (pattern) return pattern;
  if (parsed.size >= MAX_PARSED) parsed.clear();
  pattern = new Pattern(text);
  parsed.set(text, pattern);
  return pattern;
}

function filled(pattern: Pattern, combination: Combination): string {
  const path = pattern.fill(combination);
  if (hasBraces(path)) pathsWithBraces.add(path);
  return path;
}

/** The paths that patterns give for every combination of the values. The last list varies fastest. */
export function expand(
  patterns: string | readonly string[],
  values: Values,
  { zip = false, allowMissing = false }: ExpandOptions = {},
): string[] {
  const paths: string[] = [];
  for (const text of typeof patterns === "string" ? [patterns] : patterns) {
    const pattern = patternOf(text);
    if (pattern.names.every((name) => typeof values[name] === "string")) {
      paths.push(filled(pattern, values as Combination));
      continue;
    }
    const open = pattern.names.find((name) => values[name] === undefined);
    if (open && !allowMissing) {
      throw new WorkflowError(`expand has no values for {${open}} in "${text}". Give some, or set allowMissing.`);
    }
    (zip ? forEachRow : forEachCombination)(listsFor(pattern, values), (combination) => {
      paths.push(open ? pattern.fillSome(combination) : filled(pattern, combination));
    });
  }
  return paths;
}

/** Paths below `folder`, to the given depth. Hidden files are left out, as a shell's `*` does. */
function* walk(folder: string, depth: number, ancestors: readonly string[]): Generator<string> {
  try {
    const real = realpathSync(folder || ".");
    if (ancestors.includes(real)) return;
    for (const name of readdirSync(real).sort()) {
      if (name.startsWith(".")) continue;
      yield folder + name;
      if (depth > 1 && statSync(folder + name, { throwIfNoEntry: false })?.isDirectory()) {
        yield* walk(`${folder}${name}/`, depth - 1, [...ancestors, real]);
      }
    }
  } catch (error) {
    if (!hasCode(error, "ENOENT", "ENOTDIR")) throw error;
  }
}

/** The wildcard values of the existing files that match, as parallel lists in order of path. */
export function globWildcards<const Text extends string>(
  text: Text,
  constraints: Constraints = {},
): Record<WildcardNames<Text>, string[]> {
  const pattern = new Pattern(text, constraints);
  const folder = pattern.prefix.slice(0, pattern.prefix.lastIndexOf("/") + 1);
  const maySpanFolders = pattern.names.some((name) =>
    /\/|(?<!\\)\.|\\[SWD]|\[\^/.test(pattern.constraintOf(name)?.replace(/\[\^[^\]]*\/[^\]]*\]/g, "") ?? ""),
  );
  const segments = pattern.fill({}).slice(folder.length).split("/").length;
  const found: Record<string, string[]> = Object.fromEntries(pattern.names.map((name) => [name, []]));
  for (const path of walk(folder, maySpanFolders ? Infinity : segments, [])) {
    for (const [name, value] of Object.entries(pattern.match(path) ?? {})) found[name].push(value);
  }
  return found;
}
