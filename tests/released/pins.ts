import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";

export const PINS = join(import.meta.dirname, "pins");

/** Each release has a folder of its own, so pinning a new one takes back no earlier promise. */
export const RELEASES = readdirSync(PINS);

export function pinnedLines(release: string, name: string) {
  return readFileSync(join(PINS, release, name), "utf8")
    .trimEnd()
    .split("\n");
}

/** One line for each thing, followed by its words: `["a x", "a y"]` becomes `["a: x y"]`. */
export function grouped(facts: string[]) {
  const groups = new Map<string, Set<string>>();
  for (const fact of facts.toSorted()) {
    const at = fact.lastIndexOf(" ");
    const head = fact.slice(0, at);
    groups.set(head, (groups.get(head) ?? new Set()).add(fact.slice(at + 1)));
  }
  return [...groups].map(([head, words]) => `${head}: ${[...words].join(" ")}`);
}

/** The facts of a file of `grouped` lines that no longer hold. */
export function lostFacts(release: string, name: string, facts: string[]) {
  const known = new Set(facts);
  return pinnedLines(release, name).flatMap((line) => {
    const [head, words] = line.split(": ");
    return words
      .split(" ")
      .map((word) => `${head} ${word}`)
      .filter((fact) => !known.has(fact));
  });
}

/** How a value differs from the released one. A mapping may have gained keys. */
export function changes(released, now, place: string): string[] {
  if (now === undefined) return [`${place} is gone`];
  if (released === now) return [];
  const isAlike = Array.isArray(released)
    ? Array.isArray(now) && now.length === released.length
    : released instanceof Object && now instanceof Object;
  if (!isAlike) return [`${place} was ${JSON.stringify(released)}, and is ${JSON.stringify(now)}`];
  return Object.keys(released).flatMap((key) => changes(released[key], now[key], `${place}.${key}`));
}
