// Checks values against the JSON Schemas of this folder, and puts their errors in plain words.
import { createRequire } from "node:module";
import type { ErrorObject, ValidateFunction } from "ajv";
import { nearestWord } from "./nearest.js";

export interface Violation {
  /** The keys and list positions lead from the top of the value to the fault. */
  readonly keys: readonly string[];
  /** A whole sentence that names the key. */
  readonly message: string;
}

export const SCHEMA_NAMES = ["catalogue", "config", "profile", "sidecar"] as const;

const TYPE_NAMES: Readonly<Record<string, string>> = {
  object: "a set of key: value pairs",
  array: "a list, such as [a, b]",
  string: "text",
  integer: "a whole number",
  number: "a number",
  boolean: "true or false",
  null: "empty",
};
const MAX_QUOTED = 60;

const require = createRequire(import.meta.url);

function requirement({ keyword, params, parentSchema, message }: ErrorObject): string {
  if (parentSchema?.expects) return `must be ${parentSchema.expects}`;
  if (keyword === "enum") return `must be one of ${params.allowedValues.join(", ")}`;
  if (keyword !== "type") return message ?? "is not valid";
  const types: string[] = [params.type].flat();
  return `must be ${types.map((type) => TYPE_NAMES[type]).join(" or ")}`;
}

function explain(error: ErrorObject, ofNames: readonly ErrorObject[]): Violation {
  const keys = error.instancePath
    .split("/")
    .slice(1)
    .map((key) => key.replaceAll("~1", "/").replaceAll("~0", "~"));
  const subject = keys.join(".") || "The file";
  if (error.keyword === "additionalProperties") {
    const key: string = error.params.additionalProperty;
    const nearest = nearestWord(key, Object.keys(error.parentSchema?.properties ?? {}));
    const place = keys.length > 0 ? ` under ${subject}` : "";
    return { keys: [...keys, key], message: `Unknown key "${key}"${place}. Did you mean "${nearest}"?` };
  }
  if (error.keyword === "required") return { keys, message: `${subject} needs "${error.params.missingProperty}".` };
  if (
    ofNames.some(
      ({ instancePath, params }) => instancePath === error.instancePath && params.propertyName === error.data,
    )
  ) {
    const message = `The name "${error.data}" under ${subject} ${requirement(error)}.`;
    return { keys: [...keys, String(error.data)], message };
  }
  const found = error.data === null ? "empty" : JSON.stringify(error.data).slice(0, MAX_QUOTED);
  return { keys, message: `${subject} ${requirement(error)}, but is ${found}.` };
}

/**
 * Checks a value against `<schema>.schema.json` of this folder. It is valid when the list is empty.
 * With `config.KEY`, for a key that a stain may have, only that key is checked, which loads far less.
 */
export function violationsOf(schema: (typeof SCHEMA_NAMES)[number] | `config.${string}`, value: unknown): Violation[] {
  // precompile.ts writes this module.
  const validate: ValidateFunction = require(`./${schema}.check.cjs`);
  if (validate(value)) return [];
  const errors = validate.errors ?? [];
  // A fault in a key's name comes as two errors: one says what is wrong, and one that a name is meant.
  const ofNames = errors.filter(({ keyword }) => keyword === "propertyNames");
  const violations = errors
    .filter(({ keyword }) => keyword !== "propertyNames")
    .map((error) => explain(error, ofNames));
  return [...new Map(violations.map((violation) => [violation.keys.join("."), violation])).values()];
}
