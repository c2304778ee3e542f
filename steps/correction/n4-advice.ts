import { stringify } from "yaml";
import type { N4Setting, Trial } from "../../imaging/correction/tune.js";

/** The JSON beside a tuning report. */
export interface TuningFile {
  readonly version: 1;
  readonly stain: string;
  readonly recommended: N4Setting;
  readonly uncorrected: number;
  readonly trials: readonly Trial[];
}

/** The part of a config that gives each stain its setting. */
export function configFor(settings: ReadonlyMap<string, N4Setting>): string {
  const stains = [...settings].map(([stain, { splineSpacingMm, iterations }]) => [
    stain,
    { correction_method: "n4", correction_n4_spline_spacing: splineSpacingMm, correction_n4_iters: iterations },
  ]);
  return stringify({ stain_defaults: Object.fromEntries(stains) });
}
