import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../../..", import.meta.url));

/** A new folder in `parent` with an image's files: `programs`, which are paths or names in /usr/bin, and their libraries. */
export function writeImageRoot(parent: string, programs: string[]) {
  const root = mkdtempSync(join(parent, "root-"));
  const paths = programs.map((program) => (program.includes("/") ? program : `/usr/bin/${program}`));
  const libraries = execFileSync("ldd", paths, { encoding: "utf8" }).match(/(?<=\s)\/\S*lib\S*(?= \()/g) ?? [];
  for (const path of paths) cpSync(realpathSync(path), join(root, "bin", basename(path)));
  for (const path of new Set(libraries)) cpSync(realpathSync(path), join(root, path));
  mkdirSync(join(root, "tmp"));
  chmodSync(join(root, "tmp"), 0o1777);
  return root;
}

/** The folders, below the package's, that an installation without the tools for development has. */
export function installedDependencies() {
  const { packages } = JSON.parse(readFileSync(join(ROOT, "package-lock.json"), "utf8"));
  return Object.keys(packages).filter(
    (path) => path.lastIndexOf("node_modules") === 0 && !packages[path].dev && existsSync(join(ROOT, path)),
  );
}
