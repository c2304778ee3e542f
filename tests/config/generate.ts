// `npm run schema` runs this. It completes the config's schema, and writes the types that follow from it.
// The results are committed, so that installing needs no generator, and schemas.test.ts fails when they are stale.
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { compile, type JSONSchema } from "json-schema-to-typescript";
import { listMethods, METHOD_PATTERN } from "../../config/seg-method.js";

export const ROOT: string = fileURLToPath(new URL("../..", import.meta.url));
const [SCHEMA, TYPES] = ["schemas/config.schema.json", "schemas/config.generated.ts"];

function formatted(path: string, text: string): string {
  const biome = join(ROOT, "node_modules", "@biomejs", "biome", "bin", "biome");
  const words = [biome, "format", `--stdin-file-path=${path}`];
  return execFileSync(process.execPath, words, { cwd: ROOT, input: text, encoding: "utf8" });
}

/** Draft 7 cannot share keys between two closed objects, so each `perStain` definition is named in both. */
export function completed(given: JSONSchema): JSONSchema {
  const schema = structuredClone(given);
  const { properties, definitions } = schema;
  const underStain = (properties.stain_defaults.additionalProperties as JSONSchema).properties;
  for (const key of Object.keys(definitions).filter((name) => definitions[name].perStain)) {
    for (const place of [properties, underStain]) place[key] = { $ref: `#/definitions/${key}` };
  }
  const expects = `${listMethods({ withExamples: true })}, with or without +cleaned`;
  Object.assign(definitions.one_seg_method, { expects, pattern: METHOD_PATTERN });
  definitions.seg_method.expects = `${expects}; or a list of up to ${definitions.seg_method.maxItems} of them`;
  return schema;
}

/** What each generated file should hold, by its path. */
export async function generatedFiles(): Promise<Record<string, string>> {
  const schema = completed(JSON.parse(readFileSync(join(ROOT, SCHEMA), "utf8")));
  const types = await compile({ ...structuredClone(schema), title: "RawConfig" }, "RawConfig", {
    bannerComment: "// `npm run schema` writes this file from config.schema.json. Edit that one.",
    maxItems: 4,
    format: false,
  });
  const brief = types
    .replace(/^ \* @m(in|ax)Items.*\n/gm, "")
    .replace(/\/\*\*\n(?: \* (.*)\n)?(?: \* *\n)* \*\/\n/g, (_, text) => (text ? `/** ${text} */\n` : ""));
  return { [SCHEMA]: formatted(SCHEMA, JSON.stringify(schema, undefined, 2)), [TYPES]: formatted(TYPES, brief) };
}

if (process.argv.includes("--write")) {
  for (const [path, text] of Object.entries(await generatedFiles())) writeFileSync(join(ROOT, path), text);
}
