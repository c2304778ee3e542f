import { readFileSync } from "node:fs";
import { Ajv, type ErrorObject, type ValidateFunction } from "ajv";
import { isMapping } from "./mapping.js";
import { nearestWord } from "./nearest.js";

export interface Violation {
  /** Where in the value: keys and list positions, from the top. */
  readonly keys: readonly string[];
  /** A whole sentence that names the key. */
  readonly message: string;
}

type Mapping = Record<string, unknown>;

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

// A schema's `expects` says in plain words what a value must be, where the failed keyword would not.
const ajv = new Ajv({
  allErrors: true,
  verbose: true,
  allowUnionTypes: true,
  validateSchema: false,
  meta: false,
  // Compiling takes far longer than checking.
  code: { optimize: false },
});
ajv.addVocabulary(["expects"]);
const schemas: Map<string, Mapping> = new Map();
const validators: Map<string, ValidateFunction> = new Map();

function requirement({ keyword, params, parentSchema, message }: ErrorObject): string {
  if (parentSchema?.expects) return `must be ${parentSchema.expects}`;
  if (keyword === "enum") return `must be one of ${params.allowedValues.join(", ")}`;
  if (keyword !== "type") return message ?? "is not valid";
  const types: string[] = [params.type].flat();
  return `must be ${types.map((type) => TYPE_NAMES[type]).join(" or ")}`;
}

function explain(error: ErrorObject): Violation {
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
  if (error.propertyName !== undefined) {
    const message = `The name "${error.propertyName}" under ${subject} ${requirement(error)}.`;
    return { keys: [...keys, error.propertyName], message };
  }
  const found = error.data === null ? "empty" : JSON.stringify(error.data).slice(0, MAX_QUOTED);
  return { keys, message: `${subject} ${requirement(error)}, but is ${found}.` };
}

/** The schema with `true` for each property that none of the values has, so that only the rest is compiled. */
function partFor(schema: unknown, values: readonly unknown[]): unknown {
  if (!isMapping(schema)) return schema;
  const mappings = values.filter(isMapping);
  const { properties, additionalProperties } = schema;
  const part = { ...schema };
  if (isMapping(properties)) {
    const ownPart = ([key, own]: [string, unknown]): [string, unknown] => {
      const given = mappings.filter((mapping) => key in mapping).map((mapping) => mapping[key]);
      return [key, given.length > 0 ? partFor(own, given) : true];
    };
    part.properties = Object.fromEntries(Object.entries(properties).map(ownPart));
  }
  if (additionalProperties) part.additionalProperties = partFor(additionalProperties, mappings.flatMap(Object.values));
  return part;
}

function validatorFor(name: string, value: unknown): ValidateFunction {
  const schema =
    schemas.get(name) ?? JSON.parse(readFileSync(new URL(`./${name}.schema.json`, import.meta.url), "utf8"));
  schemas.set(name, schema);
  const part = partFor(schema, [value]) as Mapping;
  const key = `${name} ${JSON.stringify({ ...part, definitions: undefined })}`;
  const validate = validators.get(key) ?? ajv.compile(part);
  validators.set(key, validate);
  return validate;
}

/** Checks a value against `<schema>.schema.json` of this folder. It is valid when the list is empty. */
export function violationsOf(schema: string, value: unknown): Violation[] {
  const validate = validatorFor(schema, value);
  if (validate(value)) return [];
  const violations = (validate.errors ?? []).filter(({ keyword }) => keyword !== "propertyNames").map(explain);
  return [...new Map(violations.map((violation) => [violation.keys.join("."), violation])).values()];
}
