import { readFileSync } from "node:fs";
import { expect, it } from "vitest";
import { parse } from "yaml";
import { violationsOf } from "../../schemas/validate.js";

it.each([
  ["defaults.yaml", "config"],
  ["catalogue.yaml", "catalogue"],
])("%s, which no run checks, is valid", (file, schema) => {
  const text = readFileSync(new URL(`../../config/${file}`, import.meta.url), "utf8");
  expect(violationsOf(schema, parse(text, { merge: true }))).toEqual([]);
});

it("a value is checked in full, whatever keys were checked before it", () => {
  const keysAtFault = (value) => violationsOf("config", value).map(({ keys }) => keys.join("."));
  expect(keysAtFault({ stain_defaults: { A: { seg_threshold: 3 } } })).toEqual([]);
  expect(keysAtFault({ stain_defaults: { A: { seg_threshold: 3 }, B: { correction_method: 3 } }, slabs: [] })).toEqual(
    expect.arrayContaining(["slabs", "stain_defaults.B.correction_method"]),
  );
});
