/** What is measured for each stain in each region. */
export const METRICS = ["count", "density", "fieldfrac", "volume", "nvoxels"] as const;

/** The columns of a table across stains: `Abeta+count` and so on. */
export function measureColumns(stains: readonly string[]): string[] {
  return stains.flatMap((stain) => METRICS.map((metric) => `${stain}+${metric}`));
}

/** The statistics that are painted onto the atlas: each one's name in a file's name, and its column's suffix. */
export const MAPPED_STATISTICS = { tstat: "tstat", pval: "pval", pvalfdr: "pval_fdr", cohensd: "cohensd" } as const;

/** What is painted onto the atlas for each pair of stains. */
export const PAIR_METRICS = ["count", "density", "distance", "overlapratio"] as const;
