import { readFileSync } from "node:fs";
import { dirname, extname, resolve } from "node:path";
import { WorkflowError } from "../errors.js";
import { digest } from "../state/content.js";
import { isFile } from "../state/disk.js";

const JAVASCRIPT_IMPORT =
  /(?:\bfrom|\bimport|\bimport\s*\(|\brequire\s*\(|\bnew URL\s*\()\s*["'](\.\.?\/[^"'\n]+)["']/g;
const PYTHON_IMPORT = /^[ \t]*(?:from[ \t]+([\w.]+)[ \t]+)?import[ \t]+\(?\s*([\w., \t]+)/gm;
const R_SOURCE = /\bsource\s*\(\s*["']([^"'\n]+)["']/g;
const MODULE_ENDINGS: readonly string[] = ["", ".ts", ".js", ".mts", ".mjs", "/index.ts", "/index.js"];

function pythonImports(text: string, folders: readonly string[]): string[] {
  return [...text.matchAll(PYTHON_IMPORT)].flatMap(([, from = "", names]) => {
    const modules = [from, ...names.split(",").map((name) => `${from}.${name.trim().split(/\s/)[0]}`)];
    const stems = modules.map((module) => module.replace(/^\.+/, "").replaceAll(".", "/")).filter(Boolean);
    return folders.flatMap((folder) =>
      stems.flatMap((stem) => [resolve(folder, `${stem}.py`), resolve(folder, stem, "__init__.py")]),
    );
  });
}

/** The files beside a module or script that it loads. Installed packages do not count. */
function localImports(file: string, text: string, entry: string, directory: string): string[] {
  const folder = dirname(file);
  if (/\.py$/i.test(file)) return pythonImports(text, [folder, dirname(entry)]).filter(isFile);
  if (/\.r$/i.test(file)) {
    const sourced = [...text.matchAll(R_SOURCE)];
    return sourced.flatMap(([, path]) => [resolve(directory, path), resolve(folder, path)].find(isFile) ?? []);
  }
  if (!/^\.[cm]?[jt]sx?$/.test(extname(file))) return [];
  return [...text.matchAll(JAVASCRIPT_IMPORT)].flatMap(([, specifier]) => {
    const base = resolve(folder, specifier);
    return [...MODULE_ENDINGS.map((ending) => base + ending), base.replace(/js$/, "ts")].find(isFile) ?? [];
  });
}

export function checkCodeFile(rule: string, file: string): void {
  if (!isFile(file)) throw new WorkflowError(`Rule ${rule} runs ${file}, which does not exist.`);
}

/** A step or script and its local imports, wherever they lie. */
export function codeFiles(entry: string, directory: string): string[] {
  const files = new Set([entry]);
  for (const file of files) {
    for (const imported of localImports(file, readFileSync(file, "utf8"), entry, directory)) files.add(imported);
  }
  return [...files];
}

export function codeDigest(entry: string, directory: string): string {
  const digests = codeFiles(entry, directory).map((file) => digest(readFileSync(file)));
  return digest(digests.join());
}
