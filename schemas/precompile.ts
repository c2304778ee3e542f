// The build runs this, to turn each schema into a module that checks values. Loading ajv and compiling a schema would
// otherwise add tens of milliseconds to the start of every command that reads a setting.
import { readFileSync, writeFileSync } from "node:fs";
import { Ajv, type SchemaObject } from "ajv";
import standalone from "ajv/dist/standalone/index.js";
import { SCHEMA_NAMES } from "./validate.js";

/** Each definition becomes a function, which V8 compiles only when it is called. So each key is made a definition. */
function withKeysAsDefinitions(schema: SchemaObject): SchemaObject {
  const [properties, definitions] = [{ ...schema.properties }, { ...schema.definitions }];
  for (const key of Object.keys(properties).filter((key) => !properties[key].$ref)) {
    definitions[`key_${key}`] = properties[key];
    properties[key] = { $ref: `#/definitions/key_${key}` };
  }
  return { ...schema, properties, definitions };
}

function precompile(name: string, schema: SchemaObject): void {
  const ajv = new Ajv({
    allErrors: true,
    verbose: true,
    allowUnionTypes: true,
    inlineRefs: false,
    validateSchema: false,
    meta: false,
    code: { source: true },
  });
  // `expects` says in plain words what a value must be. The other two are for `npm run schema`.
  ajv.addVocabulary(["expects", "perStain", "tsType"]);
  const validate = ajv.compile(withKeysAsDefinitions(schema));
  writeFileSync(new URL(`${name}.check.cjs`, import.meta.url), standalone.default(ajv, validate));
}

for (const name of SCHEMA_NAMES) {
  const schema: SchemaObject = JSON.parse(readFileSync(new URL(`${name}.schema.json`, import.meta.url), "utf8"));
  precompile(name, schema);
  // Flags set only a few of a stain's keys, so each of those has a small module too.
  const { properties, definitions = {} } = schema;
  for (const key of Object.keys(definitions).filter((key) => definitions[key].perStain)) {
    precompile(`${name}.${key}`, { type: "object", properties: { [key]: properties[key] }, definitions });
  }
}
