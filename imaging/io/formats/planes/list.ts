import { readdirSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError } from "../../../core/errors.js";
import { unreadable } from "../../../core/local-file.js";

const PLANE_EXTENSION = /(\.ome)?\.(tiff?|btf|png)$/i;
const NUMBER = /\d+(?:\.\d+)?/g;
/** A step this much longer than the usual one is a gap. Positions rounded to whole numbers stay below it. */
const GAP_RATIO = 1.75;
const NAMED_GAPS = 5;

/**
 * Matches a glob one character at a time, keeping every place in the name that it has reached, so it never backtracks.
 */
function matches(pattern: string, name: string): boolean {
  let reached = [0];
  for (const token of pattern.match(/\[[!^]?[^\]]+\]|./gs) ?? []) {
    const set = token.length > 1 ? new RegExp(token.replaceAll("\\", "\\\\").replace(/^\[!/, "[^")) : undefined;
    const takes = (letter: string): boolean => token === "?" || (set ? set.test(letter) : letter === token);
    if (token === "*") reached = Array.from({ length: name.length + 1 - reached[0] }, (_, at) => reached[0] + at);
    else reached = reached.filter((at) => at < name.length && takes(name[at])).map((at) => at + 1);
    if (reached.length === 0) return false;
  }
  return reached.includes(name.length);
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).filter((name) => !name.startsWith(".") && PLANE_EXTENSION.test(name));
  } catch (error) {
    throw unreadable(folder, error);
  }
}

function mixed(folder: string, a: string, b: string): InputError {
  return new InputError(
    `${folder}: "${a}" and "${b}" do not look like planes of one stack. ` +
      `Move the other files away, or choose the planes with a quoted pattern such as "${join(folder, "*ch0*.tif")}".`,
  );
}

function checkGaps(folder: string, names: readonly string[], numbers: readonly number[]): void {
  const steps = numbers.slice(1).map((number, at) => number - numbers[at]);
  const usual = steps.toSorted((a, b) => a - b)[Math.floor((steps.length - 1) / 2)];
  const gaps = [...steps.keys()].filter((at) => steps[at] > GAP_RATIO * usual);
  if (gaps.length === 0) return;
  const named = gaps.slice(0, NAMED_GAPS).map((at) => {
    const [first, last] = [numbers[at] + usual, numbers[at + 1] - usual].map((number) => Number(number.toFixed(6)));
    return `${last > first ? `${first} to ${last}` : first}, between ${names[at]} and ${names[at + 1]}`;
  });
  throw new InputError(
    `${folder}: planes are missing: ${named.join("; ")}${gaps.length > NAMED_GAPS ? "; and more" : ""}. ` +
      "Copy them into the folder; without them the volume would be too short.",
  );
}

/** Sorts by the first number that differs in every name. Names must agree apart from their numbers. */
export function inStackOrder(paths: readonly string[]): string[] {
  const [folder, names] = [dirname(paths[0]), paths.map((path) => basename(path))];
  const stems = names.map((name) => name.replace(PLANE_EXTENSION, ""));
  if (!stems.some((stem) => /\d/.test(stem))) return [...paths];
  const forms = stems.map((stem) => stem.replace(NUMBER, "/").toLowerCase());
  const stranger = forms.findIndex((form) => form !== forms[0]);
  if (stranger > 0) throw mixed(folder, names[0], names[stranger]);
  const fields = stems.map((stem) => (stem.match(NUMBER) ?? []).map(Number));
  const distinct = fields[0].map((_, field) => new Set(fields.map((numbers) => numbers[field])).size);
  const field = distinct.indexOf(Math.max(...distinct));
  const order = [...names.keys()].sort((a, b) => fields[a][field] - fields[b][field]);
  const [sorted, numbers] = [order.map((at) => names[at]), order.map((at) => fields[at][field])];
  const repeat = numbers.findIndex((number, at) => number === numbers[at + 1]);
  if (repeat >= 0) throw mixed(folder, sorted[repeat], sorted[repeat + 1]);
  checkGaps(folder, sorted, numbers);
  return order.map((at) => paths[at]);
}

/** Returns the TIFF or PNG files in a folder, or those that match a pattern with `*`, `?` or `[…]`. */
export function listPlanes(source: string): string[] {
  const isFolder = statSync(source, { throwIfNoEntry: false })?.isDirectory();
  const folder = isFolder ? source : dirname(source);
  const pattern = basename(source).normalize();
  const names = namesIn(folder).filter((name) => isFolder || matches(pattern, name.normalize()));
  if (names.length === 0) {
    const advice = isFolder ? "Name the folder that holds the planes themselves." : "Check the pattern.";
    throw new InputError(`${source}: there are no TIFF or PNG planes here. ${advice}`);
  }
  return names.sort().map((name) => join(folder, name));
}
