import { ConfigError } from "./errors.js";
import type { Layers } from "./layers.js";
import type { CamelCased, StainConfig } from "./types.js";

type Trace = Extract<StainConfig["trace"], object>;

/** What a stain's `trace` key says. Lengths are in µm. What is left out follows from the scan. */
export type TracingSettings = CamelCased<Trace>;

/** Returns undefined for a stain that is not traced. */
export function resolveTracing(layers: Layers, stain: string): TracingSettings | undefined {
  const setting = layers.find("stain_defaults", stain, "trace");
  if (!setting?.value) return undefined;
  const trace = layers.merged("stain_defaults", stain, "trace");
  const { fg_percent: fgPercent, bg_thresh: bgThresh } = trace;
  if (fgPercent !== undefined && bgThresh !== undefined) {
    throw new ConfigError(
      `${setting.origin}: the trace of ${stain} has both fg_percent and bg_thresh. Keep one of them.`,
    );
  }
  return {
    level: trace.level,
    fgPercent,
    bgThresh,
    closeSteps: trace.close_steps,
    openSteps: trace.open_steps,
    minRadius: trace.min_radius,
    maxRadius: trace.max_radius,
    maxGap: trace.max_gap,
    minBranchLength: trace.min_branch_length,
    nodeSpacing: trace.node_spacing,
    dropFalseSomas: trace.drop_false_somas,
  };
}
