import { stainKey } from "../../config/stain-names.js";
import { channelsOf, type FoundChannel, type Inspection } from "../dataset/channels.js";
import { discoverScans } from "../dataset/discover.js";
import { warnOfMisspeltStains } from "../dataset/misspelt-stains.js";

export interface DatasetStains {
  readonly subjects: string[];
  readonly scans: number;
  /** Each stain has its first spelling, and the number of scans that have it. */
  readonly stains: { readonly name: string; scans: number }[];
}

/** Reads the scans' headers, and needs no config. */
export async function surveyStains(inspection: Inspection): Promise<DatasetStains> {
  const scans = await discoverScans(inspection.dataset, inspection.warn);
  const stains = new Map<string, DatasetStains["stains"][number]>();
  const found: FoundChannel[][] = [];
  for (const scan of scans) {
    const channels = await channelsOf(scan, inspection);
    found.push(channels);
    for (const { stain } of channels) {
      const known = stains.get(stainKey(stain)) ?? { name: stain, scans: 0 };
      known.scans++;
      stains.set(stainKey(stain), known);
    }
  }
  warnOfMisspeltStains(found, inspection.warn);
  const subjects = [...new Set(scans.map(({ entities }) => `sub-${entities.get("sub")}`))];
  return { subjects, scans: scans.length, stains: [...stains.values()] };
}
