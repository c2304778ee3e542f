import { stainKey } from "../../config/stain-names.js";
import { InputError } from "../../imaging/core/errors.js";
import { nearestWord } from "../../schemas/nearest.js";
import { channelsOf, type FoundChannel, type Inspection } from "../dataset/channels.js";
import { discoverScans } from "../dataset/discover.js";

export interface ChosenScan {
  readonly name: string;
  readonly channel: FoundChannel;
  readonly channels: readonly FoundChannel[];
}

const MOST_NAMED = 12;

/** The first scan that has the stain. Only the headers up to it are read. */
export async function chooseScan(inspection: Inspection, stain: string, subject?: string): Promise<ChosenScan> {
  const all = await discoverScans(inspection.dataset, () => {});
  const scans = all.filter(
    ({ name }) => subject === undefined || `${name}_`.startsWith(`sub-${subject.replace(/^sub-/, "")}_`),
  );
  if (scans.length === 0) {
    const names = all.slice(0, MOST_NAMED).map(({ name }) => name);
    throw new InputError(
      `${inspection.dataset.root} has no scan of "${subject}". It has ${names.join(", ")}${all.length > names.length ? " …" : "."}`,
    );
  }
  const known = new Set<string>();
  for (const scan of scans) {
    const channels = await channelsOf(scan, inspection);
    const channel = channels.find((found) => stainKey(found.stain) === stainKey(stain));
    if (channel) return { name: scan.name, channel, channels };
    for (const found of channels) known.add(found.stain);
  }
  throw new InputError(
    `No scan ${subject === undefined ? `in ${inspection.dataset.root}` : `of ${subject}`} has the stain "${stain}". ` +
      `There is ${[...known].join(", ")}; did you mean "${nearestWord(stain, [...known])}"?`,
  );
}
