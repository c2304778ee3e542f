import type { Layers } from "../../config/layers.js";
import { originOf } from "../../config/overrides.js";
import { type ConfigText, readLayers } from "../../config/sources.js";
import { SPIMQUANT_DEFAULTS, SPIMQUANT_ORIGIN } from "../../config/spimquant.js";

/** A stain's own setting wins over these flags, as it does over the top level. */
const PER_STAIN = [
  "seg_method",
  "seg_hist_range",
  "seg_hist_percentile_range",
  "seg_hist_bins",
  "seg_hist_bin_width",
  "correction_method",
  "correction_n4_iters",
  "correction_n4_spline_spacing",
] as const;

function warnOfOverruled(layers: Layers, warn: (text: string) => void): void {
  for (const key of PER_STAIN) {
    const flag = layers.find(key)?.origin;
    const own = layers.namesUnder("stain_defaults").filter((stain) => layers.find("stain_defaults", stain, key));
    if (!flag?.startsWith("--") || own.length === 0) continue;
    warn(`${flag} does not apply to ${own.join(" and ")}, whose own ${key} under stain_defaults wins.`);
  }
}

/** SPIMquant needs no config file. So where one of its flags is used, its template and stains fill in for absent ones. */
export function withSpimquantDefaults(
  files: readonly ConfigText[],
  overrides: readonly string[],
  warn: (text: string) => void,
): readonly string[] {
  if (!overrides.some((word) => originOf(word).startsWith("--"))) return overrides;
  const layers = readLayers(files, overrides);
  warnOfOverruled(layers, warn);
  const isChosen = (key: keyof typeof SPIMQUANT_DEFAULTS, under: "templates" | "stain_defaults"): boolean =>
    layers.find(key) !== undefined || layers.namesUnder(under).length > 0;
  const open = [
    ...(isChosen("template", "templates") ? [] : (["template"] as const)),
    ...(isChosen("stains_for_seg", "stain_defaults") ? [] : (["stains_for_seg"] as const)),
    ...(isChosen("stains_for_vessels", "stain_defaults") ? [] : (["stains_for_vessels"] as const)),
  ];
  return [...open.map((key) => `${key}=${JSON.stringify(SPIMQUANT_DEFAULTS[key])} #${SPIMQUANT_ORIGIN}`), ...overrides];
}
