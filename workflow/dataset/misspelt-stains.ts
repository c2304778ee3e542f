import { stainKey } from "../../config/stain-names.js";
import { nearestWord } from "../../schemas/nearest.js";
import type { FoundChannel } from "./channels.js";

/** Shorter names that differ in a letter are mostly stains of their own, as EGFP and EYFP are. */
const MIN_LENGTH = 5;

/** One letter added, dropped or changed, or two swapped. Digits tell real stains apart, as in CD31 and CD34. */
function isSlip(a: string, b: string): boolean {
  let start = 0;
  while (start < a.length && a[start] === b[start]) start++;
  let end = 0;
  while (start + end < Math.min(a.length, b.length) && a.at(-1 - end) === b.at(-1 - end)) end++;
  const [first, second] = [a, b].map((name) => name.slice(start, name.length - end));
  if (/\d/.test(first + second)) return false;
  if (first.length === 2 && second === first[1] + first[0]) return true;
  return Math.max(first.length, second.length) === 1 && Math.min(a.length, b.length) >= MIN_LENGTH;
}

/** The warning for a stain that the setting `key` lists, and that is not among the dataset's. */
export function absentStain(key: string, name: string, known: readonly string[]): string {
  return (
    `${key} lists "${name}", but no scan has that stain. The dataset has ${known.join(", ")}; ` +
    `did you mean "${nearestWord(name, known)}"?`
  );
}

/** A stain that is misspelt in one scan would leave that animal out of the stain's statistics. */
export function warnOfMisspeltStains(scans: readonly (readonly FoundChannel[])[], warn: (text: string) => void): void {
  const stains = new Map<string, { readonly first: FoundChannel; readonly holders: Set<number> }>();
  for (const [scan, channels] of scans.entries()) {
    for (const channel of channels) {
      const key = stainKey(channel.stain);
      const known = stains.get(key) ?? { first: channel, holders: new Set() };
      known.holders.add(scan);
      stains.set(key, known);
    }
  }
  const commonestFirst = [...stains].sort(([, a], [, b]) => b.holders.size - a.holders.size);
  for (const [rank, [key, { first, holders }]] of commonestFirst.entries()) {
    const [, usual] =
      commonestFirst
        .slice(0, rank)
        .find(([name, other]) => isSlip(key, name) && ![...holders].some((scan) => other.holders.has(scan))) ?? [];
    if (!usual) continue;
    warn(
      `${first.volume.source.path} has the stain "${first.stain}" where other scans have "${usual.first.stain}", so ` +
        "they count as two stains. If one is misspelt, correct SampleStaining in its sidecar, or the file's name.",
    );
  }
}
