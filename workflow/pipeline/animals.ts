import type { Stated } from "../../config/group.js";
import { InputError } from "../../imaging/core/errors.js";
import { isNumeral, levelKey, type Value } from "../../imaging/statistics/language/values.js";
import { ID, type Participants } from "../dataset/participants.js";

/** As BIDS, R, pandas and spreadsheets write a missing value. */
const MISSING = /^(|#?n\/a|na|nan|<na>)$/i;

/** Runs `read`, and puts the setting's name before any fault that it finds in it. */
export function inSetting<Result>(key: string, { origin }: Stated<unknown>, read: () => Result): Result {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(`${origin}: ${key} cannot be used: ${error.message}`);
  }
}

/** One column of participants.tsv. */
export class Column {
  readonly name: string;
  readonly isNumeric: boolean;
  /** By subject. A missing value has no entry. */
  readonly cells: ReadonlyMap<string, string>;

  constructor(name: string, cells: ReadonlyMap<string, string>) {
    this.name = name;
    this.cells = cells;
    this.isNumeric = [...cells.values()].every(isNumeral);
  }

  typed(text: string | undefined): Value {
    if (text === undefined) return null;
    return this.isNumeric ? Number(text) : text;
  }

  valueOf(subject: string): Value {
    return this.typed(this.cells.get(subject));
  }

  members(level: string, subjects: readonly string[]): string[] {
    return subjects.filter((subject) => this.cells.has(subject) && levelKey(this.valueOf(subject)) === levelKey(level));
  }

  /** The levels that the subjects have, sorted as text, each in its commonest spelling. */
  levels(subjects: readonly string[]): string[] {
    const texts = subjects.flatMap((subject) => this.cells.get(subject) ?? []);
    const uses = new Map<string, number>();
    for (const text of texts) uses.set(text, (uses.get(text) ?? 0) + 1);
    const rarestFirst = texts.toSorted((a, b) => Number(uses.get(a)) - Number(uses.get(b)));
    return [...new Map(rarestFirst.map((text) => [levelKey(text), text])).values()].sort();
  }
}

/** Finds a column whatever its case. `said` starts the error. `levels` are groups, even one that is called NA. */
export function columnOf(
  { path, exists, columns, rows }: Participants,
  name: string,
  said: string,
  levels: readonly string[] = [],
): Column {
  const at = columns.includes(name)
    ? columns.indexOf(name)
    : columns.findIndex((column) => column.toLowerCase() === name.toLowerCase());
  if (at < 0) {
    const fault = exists ? `has only ${[ID, ...columns].join(", ")}` : "does not exist";
    throw new InputError(`${said} "${name}", but ${path} ${fault}. Give each animal's ${name} there.`);
  }
  const named = levels.map(levelKey);
  const cells = [...rows].map(([subject, row]) => [subject, row[at]] as const);
  const stated = cells.filter(([, text]) => !MISSING.test(text) || named.includes(levelKey(text)));
  return new Column(columns[at], new Map(stated));
}
