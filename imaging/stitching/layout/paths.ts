import { existsSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { isRemote } from "../../io/paths.js";

/** Finds a file that a layout names, perhaps as it was on another machine, or with its accents composed otherwise. */
export function locateTile(folder: string, written: string): string {
  if (isRemote(written)) return written;
  const name = written.replaceAll("\\", "/");
  const direct = isAbsolute(name) ? name : join(folder, name);
  const moved = /^([a-z]:)?\//i.test(name) ? [join(folder, basename(name))] : [];
  return [direct, direct.normalize("NFD"), ...moved].find((path) => existsSync(path)) ?? direct;
}

/** The files' names, or their paths below the folder that holds them all if two names are the same. */
export function distinctNames(paths: readonly string[]): string[] {
  const names = paths.map((path) => basename(path));
  if (new Set(names).size === new Set(paths).size) return names;
  if (paths.some(isRemote)) return [...paths];
  const whole = paths.map((path) => resolve(path));
  let top = dirname(whole[0]);
  while (top !== dirname(top) && !whole.every((path) => path.startsWith(top + sep))) top = dirname(top);
  return whole.map((path) => relative(top, path).replaceAll(sep, "/"));
}
