import { EVERY_SCAN } from "../../config/objects.js";
import { stainKey } from "../../config/stain-names.js";
import type { Config } from "../../config/types.js";
import type { Scan } from "../../rules/support/study.js";
import { nearestWord } from "../../schemas/nearest.js";

/** A misspelt name under exclusion_mask or coloc_pairs would otherwise do nothing, in silence. */
export function warnOfUnknownNames(config: Config, scans: readonly Scan[], warn: (text: string) => void): void {
  const known = scans.flatMap(({ subject, wildcards }) => [subject, wildcards.scan]);
  for (const name of new Set(config.stains.flatMap(({ exclusionMasks = {} }) => Object.keys(exclusionMasks)))) {
    if (name === EVERY_SCAN || known.includes(name)) continue;
    warn(
      `exclusion_mask names "${name}", which is no subject or scan of this run. Did you mean "${nearestWord(name, known)}"?`,
    );
  }
  for (const name of new Set(config.colocalization.pairs?.flat())) {
    if (config.stains.some((stain) => stainKey(stain.name) === stainKey(name))) continue;
    warn(
      `coloc_pairs names "${name}", which is not segmented, so its pairs are left out. List it under stain_defaults.`,
    );
  }
}
