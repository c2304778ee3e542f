import type { Label } from "../../io/tables/label-table.js";
import { withoutGuard } from "../../io/tables/write-tsv.js";

export interface ChosenRegion {
  readonly index: number;
  readonly name: string;
  /** File names use this label, which is unlike any other of the atlas, whatever the case. */
  readonly label: string;
  /** Its voxels have these labels: its own, and when it was asked for by name those of its subregions. */
  readonly members: readonly number[];
}

const MAX_LABEL = 60;

function caseFolded(text: string): string {
  return withoutGuard(text).normalize("NFC").toLowerCase().replace(/\s+/g, " ").trim();
}

/**
 * An id wins over an abbreviation, and that over a name. Case counts only where it tells two apart, as in CM and cm.
 */
export function regionsCalled(regions: readonly Label[], word: string): Label[] {
  const tests: ((region: Label) => boolean)[] = [
    ({ index }) => /^\d+$/.test(word) && index === Number(word),
    ({ abbreviation }) => abbreviation === word,
    ({ name }) => name === word,
    ({ abbreviation = "" }) => abbreviation !== "" && caseFolded(abbreviation) === caseFolded(word),
    ({ name }) => caseFolded(name) === caseFolded(word),
  ];
  return tests.map((test) => regions.filter(test)).find((found) => found.length > 0) ?? [];
}

function fileLabels(regions: readonly Label[]): Map<number, string> {
  const plain = regions.map(({ abbreviation, name }) =>
    (abbreviation ?? name).replace(/[^A-Za-z0-9]/g, "").slice(0, MAX_LABEL),
  );
  const uses = new Map<string, number>();
  for (const label of plain) uses.set(label.toLowerCase(), (uses.get(label.toLowerCase()) ?? 0) + 1);
  const isClear = (label: string): boolean => label !== "" && uses.get(label.toLowerCase()) === 1;
  return new Map(regions.map(({ index }, at) => [index, isClear(plain[at]) ? plain[at] : `${plain[at]}+${index}`]));
}

function withSubregions(regions: readonly Label[], top: number): number[] {
  const members = new Set([top]);
  for (const member of members) for (const { index, parent } of regions) if (parent === member) members.add(index);
  return [...members];
}

/** Picks the regions that the words name, in the table's order, or every region if there are no words. */
export function chooseRegions(regions: readonly Label[], words?: readonly string[]): ChosenRegion[] {
  const labels = fileLabels(regions);
  const named = new Set(words?.flatMap((word) => regionsCalled(regions, word)) ?? regions);
  return regions
    .filter((region) => named.has(region))
    .map(({ index, name }) => ({
      index,
      name: withoutGuard(name),
      label: labels.get(index) as string,
      members: words ? withSubregions(regions, index) : [index],
    }));
}
