import { InputError } from "../../core/errors.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { TypedMetadata } from "../../io/output/output.js";
import type { Histogram } from "../../numeric/histogram.js";
import { histogramOf } from "../histograms/signal-histogram.js";
import { signalOf } from "../signal.js";
import type { ChannelChoice, ConvertOptions } from "./convert.js";

/** Returns the lowest value that leaves at most `percent` of the voxels above it. */
function thresholdLeaving({ values, counts }: Histogram, percent: number): number {
  let allowed = (counts.reduce((sum, count) => sum + count, 0) * percent) / 100;
  for (let bin = values.length - 1; bin >= 0; bin--) {
    allowed -= counts[bin];
    if (allowed < 0) return values[bin];
  }
  return -Infinity;
}

export interface SparseSettings extends Pick<ConvertOptions, "window" | "gridMetadata"> {
  /** Each channel's voxels at or below its threshold are left out. */
  readonly thresholds?: readonly number[];
}

/** Settles which voxels each grid keeps and how they are scaled, and records that in Recut's words. */
export async function settleGrids(
  channels: readonly ChannelChoice[],
  options: ConvertOptions,
  pool: BlockPool,
): Promise<SparseSettings> {
  const { level = 0, time = 0, crop, gridType, bgThresh, fgPercent } = options;
  if (bgThresh !== undefined && fgPercent !== undefined) {
    throw new InputError("Give either --bg-thresh or --fg-percent: each of them sets the threshold.");
  }
  const needsWindow = gridType === "uint8" && !options.window && channels[0].volume.dataType !== "uint8";
  const histograms: Histogram[] = [];
  if (needsWindow || fgPercent !== undefined) {
    if (time > 0) throw new InputError("Only the first time point can be measured. Give --bg-thresh and --uint8.");
    for (const { volume, channel } of channels) {
      histograms.push(await histogramOf(signalOf(volume, { level, channel }), undefined, pool));
    }
  }
  const brightest = Math.max(0, ...histograms.map(({ values }) => values.at(-1) ?? 0));
  const window = needsWindow ? ([0, brightest || 1] as const) : options.window;
  const fixed = bgThresh ?? (gridType === "mask" ? 0 : undefined);
  const thresholds =
    fgPercent !== undefined
      ? histograms.map((histogram) => thresholdLeaving(histogram, fgPercent))
      : fixed === undefined
        ? undefined
        : channels.map(() => fixed);
  const gridMetadata = channels.map(
    ({ channel }, at): TypedMetadata => ({
      channel: ["int32", channel],
      resolution_level: ["int32", level],
      time_point: ["int32", time],
      upsample_z_factor: ["int32", 1],
      image_offsets: ["vec3i", crop?.start ?? [0, 0, 0]],
      requested_fg_pct: ["float", fgPercent ?? -1],
      bkg_thresh: thresholds && ["double", thresholds[at]],
      uint8_low: window && ["double", window[0]],
      uint8_high: window && ["double", window[1]],
      ...options.gridMetadata?.[at],
    }),
  );
  return { window, thresholds, gridMetadata };
}
