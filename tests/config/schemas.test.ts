import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { DEFAULTS } from "../../config/defaults.js";
import { violationsOf } from "../../schemas/validate.js";
import { completed, generatedFiles, ROOT } from "./generate.js";

it("the defaults and the catalogue, which no run checks, are valid", () => {
  const text = readFileSync(new URL("../../config/catalogue.yaml", import.meta.url), "utf8");
  expect(violationsOf("catalogue", parse(text, { merge: true }))).toEqual([]);
  expect(violationsOf("config", DEFAULTS)).toEqual([]);
});

it("the generated files are up to date, or else need npm run schema", async () => {
  for (const [path, text] of Object.entries(await generatedFiles())) {
    expect(readFileSync(join(ROOT, path), "utf8"), path).toBe(text);
  }
});

it("one definition makes a key of the top level and of each stain", () => {
  const schema = JSON.parse(readFileSync(join(ROOT, "schemas", "config.schema.json"), "utf8"));
  schema.definitions.cell_um = { perStain: true, type: "number" };
  const { properties } = completed(schema);
  for (const place of [properties, properties.stain_defaults.additionalProperties.properties]) {
    expect(place.cell_um).toEqual({ $ref: "#/definitions/cell_um" });
  }
});

it("a value is checked in full, whatever keys were checked before it", () => {
  const keysAtFault = (value) => violationsOf("config", value).map(({ keys }) => keys.join("."));
  expect(keysAtFault({ stain_defaults: { A: { seg_threshold: 3 } } })).toEqual([]);
  expect(keysAtFault({ stain_defaults: { A: { seg_threshold: 3 }, B: { correction_method: 3 } }, slabs: [] })).toEqual(
    expect.arrayContaining(["slabs", "stain_defaults.B.correction_method"]),
  );
});
