import { isAutomatic } from "../../config/seg-method.js";
import type { StainSettings } from "../../config/types.js";
import { type AutomaticMethod, chooseThreshold } from "../../imaging/detection/thresholds/threshold.js";
import type { Histogram } from "../../imaging/numeric/histogram.js";

export interface StartingPoint {
  readonly threshold: number;
  readonly warnings: string[];
  /** Where the threshold comes from, unless it is the config's own. */
  readonly note?: string;
}

const FALLBACK: AutomaticMethod = { kind: "otsu", classes: 3, index: 2 };
const DIGITS = 5;

/** Upwards, as a fitted threshold is often the tissue's very highest value. */
function shortened(threshold: number): number {
  const step = 10 ** (Math.floor(Math.log10(Math.abs(threshold) || 1)) + 1 - DIGITS);
  return Number((step * Math.ceil(threshold / step - 1e-6)).toPrecision(DIGITS));
}

/** The threshold that a stain's settings give for a histogram. `source` says what that is the histogram of. */
export function previewThreshold(histogram: Histogram, settings: StainSettings, source: string): StartingPoint {
  const { name, desc, method, fitting = {} } = settings;
  if (method.kind === "fixed") return { threshold: method.threshold, warnings: [] };
  const fitted = isAutomatic(method) ? method : FALLBACK;
  const { Threshold, Warning } = chooseThreshold({ own: histogram }, fitted, fitting, name);
  const threshold = shortened(Threshold);
  if (fitted === FALLBACK) {
    return {
      threshold,
      warnings: [`${name} is segmented by ${desc}. This page shows what a threshold would do instead.`],
    };
  }
  const scope = fitting.poolsCohort ? "to the whole cohort" : "inside its own brain mask";
  const note = `The slider starts at the threshold that ${desc} gives for ${source}. A run fits it ${scope}, so it may differ.`;
  return { threshold, warnings: Warning ? [Warning] : [], note };
}
