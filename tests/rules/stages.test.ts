import { readdirSync, readFileSync } from "node:fs";
import { basename, join, sep } from "node:path";
import { expect, it } from "vitest";
import { STEPS } from "../../steps/index.js";

const ROOT = join(import.meta.dirname, "..", "..");
const read = (...path) => readFileSync(join(ROOT, ...path), "utf8");
const without = (names, ...others) => names.filter((name) => !others.includes(name)).sort();
const stages = without(readdirSync(join(ROOT, "steps")), "index.ts", "shared");

it("has a file of rules and a folder of steps for each stage, and runs every stage", () => {
  const files = without(readdirSync(join(ROOT, "rules")), "api.ts", "files.ts", "pipeline.ts", "targets.ts", "support");
  expect(files).toEqual(stages.map((stage) => `${stage}.ts`).sort());
  const imported = [...read("rules", "pipeline.ts").matchAll(/from "\.\/([\w-]+)\.js"/g)].map(([, stage]) => stage);
  expect(imported.sort()).toEqual(stages);
});

it("lists every step under its own path, with its own type", () => {
  const modules = readdirSync(join(ROOT, "steps"), { recursive: true, encoding: "utf8" })
    .filter((file) => file.endsWith(".ts") && /^export default/m.test(read("steps", file)))
    .map((file) => file.replace(/\.ts$/, "").replaceAll(sep, "/"))
    .sort();
  expect(Object.keys(STEPS).sort()).toEqual(modules);
  const typed = [...read("steps", "index.ts").matchAll(/"([^"]+)":\s+version<\s*typeof import\("\.\/([^"]+)\.js"\)/g)];
  expect(typed.map(([, name, path]) => [name, path]).sort()).toEqual(modules.map((name) => [name, name]).sort());
});

it("gives no two steps one name, as store-masks is told a step without its stage", () => {
  const names = Object.keys(STEPS).map((name) => basename(name));
  expect(names).toEqual([...new Set(names)]);
});
