// The methods that fit their threshold to a histogram.
import type { HistogramDetector, PreviewRequest } from "../detector.js";
import { piecesAboveThreshold } from "./fixed.js";
import { type AutomaticMethod, chooseThreshold } from "./threshold.js";

const STAND_IN: AutomaticMethod = { kind: "otsu", classes: 3, index: 2 };
const DIGITS = 5;

/** It rounds upwards, as a fitted threshold is often the tissue's very highest value. */
function roundedUp(threshold: number): number {
  const step = 10 ** (Math.floor(Math.log10(Math.abs(threshold) || 1)) + 1 - DIGITS);
  return Number((step * Math.ceil(threshold / step - 1e-6)).toPrecision(DIGITS));
}

/** Gives the preview of a method that has no threshold on intensity one to choose its crops by. */
export function standInThreshold({ histogram, settings: { name, fitting = {} } }: PreviewRequest): number {
  return roundedUp(chooseThreshold({ own: histogram }, STAND_IN, fitting, name).Threshold);
}

export const automatic: HistogramDetector<AutomaticMethod> = {
  fit: chooseThreshold,
  findPieces: piecesAboveThreshold,
  preview(method, { histogram, isSample, settings: { name, desc, fitting = {} } }) {
    const { Threshold, Warning } = chooseThreshold({ own: histogram }, method, fitting, name);
    const source = isSample ? "a sample of this scan" : "this scan";
    const scope = fitting.poolsCohort ? "to the whole cohort" : "inside its own brain mask";
    return {
      threshold: roundedUp(Threshold),
      warnings: Warning ? [Warning] : [],
      note: `The slider starts at the threshold that ${desc} gives for ${source}. A run fits it ${scope}, so it may differ.`,
    };
  },
};
