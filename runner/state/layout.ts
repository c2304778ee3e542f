import { isAbsolute, join, relative, resolve, sep } from "node:path";

/** Where the engine keeps what it knows about a working folder. */
export const STATE_FOLDER = ".wf";

/** Anything but a plain relative path with forward slashes. */
const NEEDS_NORMALISING = /^[/.]|\/[/.]|\/$|\\|^\w:/;
const MAX_NORMALISED = 1000;
/** Many jobs name the same few files outside the folder. */
const normalised: Map<string, string> = new Map();

export function statePath(directory: string, ...names: readonly string[]): string {
  return join(directory, STATE_FOLDER, ...names);
}

function normalise(directory: string, path: string): string {
  const absolute = resolve(directory, path);
  const inside = relative(directory, absolute);
  const isOutside = inside === ".." || inside.startsWith(`..${sep}`);
  return (isOutside && isAbsolute(path) ? absolute : inside || ".").replaceAll(sep, "/");
}

/** The one spelling of a path: relative inside the working folder, and with forward slashes. */
export function folderPath(directory: string, path: string): string {
  if (!NEEDS_NORMALISING.test(path)) return path;
  // A backslash in a pattern's constraint is no separator, even on Windows.
  if (path.includes("\\") && path.includes("{") && !isAbsolute(path)) return path;
  const key = `${directory}\0${path}`;
  let spelt = normalised.get(key);
  if (spelt !== undefined) return spelt;
  if (normalised.size >= MAX_NORMALISED) normalised.clear();
  spelt = normalise(directory, path);
  normalised.set(key, spelt);
  return spelt;
}

/** The absolute form of a path that `folderPath` has spelled. */
export function absolutePath(directory: string, path: string): string {
  return sep === "/" && path[0] !== "/" && path[0] !== "." ? `${directory}/${path}` : resolve(directory, path);
}
