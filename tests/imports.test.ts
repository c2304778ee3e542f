import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { describe, expect, it } from "vitest";

const ROOT = join(import.meta.dirname, "..");

/** What each folder may import from the others. `type ` marks an import of types alone. */
const ALLOWED = {
  workflow: /^(type )?(rules|steps|imaging|runner|config|schemas)\//,
  rules: /^(type )?(steps\/|config\/|runner\/index\.js$)/,
  steps: /^((type )?imaging|type (config|runner))\//,
  imaging: /^$/,
  runner: /^(type )?schemas\//,
  config: /^(type )?schemas\//,
  schemas: /^$/,
};

/** The folders of imaging/. Each may import only itself and those before it. */
const LAYERS =
  `core numeric filters io blocks objects sparse regions correction stitching registration detection vessels
  neurons statistics report`.split(/\s+/);

function importsOf(folder: string) {
  const files = readdirSync(join(ROOT, folder), { recursive: true, encoding: "utf8" }).filter((file) =>
    file.endsWith(".ts"),
  );
  return files.flatMap((file) => {
    const path = join(ROOT, folder, file);
    const found = readFileSync(path, "utf8").matchAll(
      /(?:(?:import|export) (type )?[^;"]*?from |import\(|import |new URL\()"(\.[^"]+)"/g,
    );
    return [...found].map(([, kind = "", target]) => ({
      file,
      target: kind + relative(ROOT, join(dirname(path), target)).replaceAll(sep, "/"),
    }));
  });
}

describe("imports", () => {
  it.each(Object.entries(ALLOWED))("from %s run one way", (folder, allowed) => {
    const imports = importsOf(folder);
    expect(imports.length).toBeGreaterThan(0);
    const outward = imports.filter(
      ({ target }) => !target.endsWith("package.json") && !target.replace("type ", "").startsWith(`${folder}/`),
    );
    expect(outward.filter(({ target }) => !allowed.test(target))).toEqual([]);
  });

  it("within imaging/ run down its layers", () => {
    expect(readdirSync(join(ROOT, "imaging")).sort()).toEqual([...LAYERS, "api.ts"].sort());
    const upward = importsOf("imaging").filter(
      ({ file, target }) =>
        file !== "api.ts" && LAYERS.indexOf(target.split("/")[1]) > LAYERS.indexOf(file.split(sep)[0]),
    );
    expect(upward).toEqual([]);
  });
});
