import { readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { execa, type Options } from "execa";

/** A built checkout, seen only as its users see it, so that any release can stand in for this one. */
export function buildAt(folder: string) {
  const root = resolve(folder);
  const { bin, exports, version } = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
  return {
    root,
    version: version as string,
    fileOf: (name: string) => join(root, exports[name]),
    load: (name: string) => import(pathToFileURL(join(root, exports[name])).href),
    /** It rejects when the command fails. */
    wf: (args: string[], options: Options = {}) => execa(process.execPath, [join(root, bin.wf), ...args], options),
  };
}

export type Build = ReturnType<typeof buildAt>;

export const TODAY = buildAt(join(import.meta.dirname, "..", ".."));
