// The compiler does not check tests/, and the benchmarks do not run with the tests, so nothing else notices when one
// of them imports what has been moved or renamed.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { expect, it } from "vitest";
import { parseAst } from "vitest/node";

const ROOT = join(import.meta.dirname, "..");

const parsed = new Map<string, ReturnType<typeof parseAst>["body"]>();

function statementsOf(path: string) {
  if (!parsed.has(path)) parsed.set(path, parseAst(readFileSync(path, "utf8"), { lang: "ts" }).body);
  return parsed.get(path);
}

/** Finds the source of a module, which a test may name by its built file in dist/. A kernel stays as named. */
function sourceOf(importer: string, specifier: string) {
  const named = join(dirname(importer), specifier);
  const source = join(ROOT, relative(ROOT, named).replace(/^dist[\\/]/, ""));
  return [source.replace(/\.js$/, ".ts"), source, named].find(existsSync);
}

/** Lists a module's exported names, types among them. */
function exportsOf(path: string): string[] {
  return statementsOf(path).flatMap(({ type, declaration, specifiers, exported, source }) => {
    if (type === "ExportDefaultDeclaration") return "default";
    if (type === "ExportAllDeclaration") return exported?.name ?? exportsOf(sourceOf(path, source.value));
    if (type !== "ExportNamedDeclaration") return [];
    if (!declaration) return specifiers.map((specifier) => specifier.exported.name);
    return (declaration.declarations ?? [declaration]).map(({ id }) => id.name);
  });
}

/** Lists the names that a file takes through one specifier. A namespace gives those that follow it after a dot. */
function namesTaken(text: string, { type, imported, local }): string[] {
  if (type === "ImportDefaultSpecifier") return ["default"];
  if (type !== "ImportNamespaceSpecifier") return [(imported ?? local).name];
  return text.match(new RegExp(`(?<=[^\\w/.]${local.name}\\.)\\w+`, "g")) ?? [];
}

function staleImports(file: string) {
  const text = readFileSync(file, "utf8");
  const imports = statementsOf(file).filter(({ source }) => source?.value.startsWith("."));
  const located = text.match(/(?<=new URL\(")\.[^"]+(?=", import\.meta\.url)/g) ?? [];
  return [...imports, ...located.map((value) => ({ source: { value } }))].flatMap(({ source, specifiers = [] }) => {
    const module = sourceOf(file, source.value);
    if (!module) return `${source.value} does not exist`;
    const names = specifiers.flatMap((specifier) => namesTaken(text, specifier));
    return names.filter((name) => !exportsOf(module).includes(name)).map((name) => `${source.value} lacks ${name}`);
  });
}

it("every relative import of the tests and the benchmarks names a file and an export that exist", () => {
  const files = readdirSync(import.meta.dirname, { recursive: true, encoding: "utf8" }).filter((name) =>
    /(?<!\.d)\.(ts|m?js)$/.test(name),
  );
  expect(files).toContain(join("bench", "all.ts"));
  const stale = files.flatMap((name) =>
    staleImports(join(import.meta.dirname, name)).map((text) => `${name}: ${text}`),
  );
  expect(stale).toEqual([]);
});
