import { readLabelTable } from "../../imaging/io/tables/label-table.js";
import { type ChosenRegion, chooseRegions, regionsCalled } from "../../imaging/regions/exports/regions.js";

/** The words that name no region of a label table. */
export function unknownWords(table: string, words: readonly string[]): string[] {
  const regions = readLabelTable(table);
  return words.filter((word) => regionsCalled(regions, word).length === 0);
}

/** Calls `work` for each chosen region. It returns false for one that the scan lacks, which is reported if it was named. */
export async function forChosenRegions(
  { input, params, warn }: { input: { tsv: string }; params: { words?: readonly string[] }; warn(text: string): void },
  work: (region: ChosenRegion) => boolean | Promise<boolean>,
): Promise<void> {
  const absent: string[] = [];
  for (const region of chooseRegions(readLabelTable(input.tsv), params.words)) {
    if (!(await work(region))) absent.push(region.name);
  }
  if (params.words && absent.length > 0)
    warn(`The scan holds nothing of ${absent.join(", ")}, so that is not exported.`);
}
