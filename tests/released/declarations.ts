import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Build } from "./build.js";

// The compiler starts each statement of a .d.ts file on a line of its own, which is all the parsing that this needs.

export const EXPORTS = { engine: ".", rules: "./rules", imaging: "./imaging" };

const DECLARATION = /^(?:export )?(?:declare )?(?:abstract )?(interface|type|function|const|class) (\w+)/;
/** Literals and the names of properties match too, but only the name of a type is captured. */
const NAME = /import\("([^"]+)"\)\.(\w+)|"[^"\n]*"|\.\.\.|\.\w+|\w+(?=\??:|\()|(\w+)/g;

interface Module {
  readonly declared: Map<string, string[]>;
  readonly imported: Map<string, [file: string, name: string]>;
}

const beside = (file: string, path: string) => join(dirname(file), path.replace(/\.js$/, ".d.ts"));

function readModule(file: string): Module {
  const module: Module = { declared: new Map(), imported: new Map() };
  const text = readFileSync(file, "utf8").replace(/^ *\/\*\*[\s\S]*?\*\/\n/gm, "");
  for (const statement of text.trim().split(/\n(?=\w)/)) {
    const [, list, path] = /^(?:import|export) (?:type )?\{([^}]*)\} from "(\.[^"]+)"/.exec(statement) ?? [];
    for (const item of list?.match(/\w[^,]*/g) ?? []) {
      const [name, local = name] = item
        .replace(/\btype /, "")
        .trim()
        .split(" as ");
      module.imported.set(local, [beside(file, path), name]);
    }
    const name = DECLARATION.exec(statement)?.[2];
    if (name) module.declared.set(name, [...(module.declared.get(name) ?? []), statement]);
  }
  return module;
}

/** One file that declares each export as a namespace, with only the declarations that the exports reach. */
export function flatDeclarations(build: Build): string[] {
  const modules = new Map<string, Module>();
  const moduleOf = (file: string) => modules.get(file) ?? modules.set(file, readModule(file)).get(file);
  const names = new Map<string, string>();
  const statements = new Map<string, string>();
  function include(file: string, name: string): string | undefined {
    const { declared, imported } = moduleOf(file);
    if (!declared.has(name)) return imported.has(name) ? include(...imported.get(name)) : undefined;
    if (names.has(`${file} ${name}`)) return names.get(`${file} ${name}`);
    let unique = name;
    while (statements.has(unique)) unique += "_";
    names.set(`${file} ${name}`, unique);
    statements.set(unique, "");
    const text = declared.get(name).map((statement) => {
      const [head, kind] = DECLARATION.exec(statement);
      // A copy of a private member or of a unique symbol is never compatible with the original.
      const rest = statement.slice(head.length).replace(/^ *(?:private|protected|#private)\b.*\n/gm, "");
      if (rest.includes("unique symbol")) throw new Error(`${name} has a unique symbol, which cannot be pinned.`);
      const renamed = rest.replace(NAME, (all, path, inline, word) =>
        path ? include(beside(file, path), inline) : ((word && include(file, word)) ?? all),
      );
      return `declare ${kind} ${unique}${renamed}`;
    });
    statements.set(unique, text.join("\n"));
    return unique;
  }
  const namespaces = Object.entries(EXPORTS).map(([space, path]) => {
    const file = build.fileOf(path).replace(/\.js$/, ".d.ts");
    const { declared, imported } = moduleOf(file);
    const members = [...declared.keys(), ...imported.keys()].sort().map((name) => {
      const unique = include(file, name);
      return `    export { ${unique === name ? name : `${unique} as ${name}`} };`;
    });
    return [`export declare namespace ${space} {`, ...members, "}"].join("\n");
  });
  return [...namespaces, ...[...statements.keys()].sort().map((name) => statements.get(name)), "export {};"];
}

/** What a flat file says that each export has. */
export function exportedNames(flat: string) {
  return Object.entries(EXPORTS).flatMap(([space, path]) => {
    const [, members] = new RegExp(`namespace ${space} \\{\\n([\\s\\S]*?)\\n\\}`).exec(flat);
    return [...members.matchAll(/\{ (?:(\w+) as )?(\w+) \}/g)].map(([, unique, name]) => {
      const isValue = new RegExp(`^declare (function|const|class) ${unique ?? name}\\b`, "m").test(flat);
      return { space, path, name, isValue };
    });
  });
}
