// Chooses a threshold from a histogram: by Otsu's method for several classes (Otsu, 1979), or from a mixture of
// Gaussians fitted by expectation maximisation. It also says when the result is suspect.
import { InputError } from "../../core/errors.js";
import type { Gaussian } from "../../numeric/gaussian-mixture.js";
import { fitGaussians } from "../../numeric/gaussian-mixture.js";
import type { Histogram } from "../../numeric/histogram.js";
import {
  binsForDrawing,
  type HistogramView,
  histogramMoments,
  histogramQuantile,
  viewedHistogram,
} from "../../numeric/histogram.js";
import { otsuThresholds } from "../../numeric/otsu.js";
import type { Method } from "../methods.js";
import { hasForeground, withoutBackground } from "./foreground-check.js";

export type AutomaticMethod = Extract<Method, { kind: "otsu" | "gmm" }>;

export interface Histograms {
  readonly own: Histogram;
  /** Where the threshold is the cohort's, it is fitted to this sum over all scans. */
  readonly pooled?: Histogram;
}

export interface FitOptions extends HistogramView {
  /** With this, the fitted threshold is taken even where nothing stands out from the tissue. */
  readonly assumesSignal?: boolean;
  /** The voxels are not those of a brain mask alone. */
  readonly hasBackground?: boolean;
}

/** A chosen threshold, as its JSON file holds it. */
export interface ThresholdRecord {
  readonly Version: number;
  readonly Threshold: number;
  /** Without signal, no voxel is positive, whatever the threshold. */
  readonly HasSignal: boolean;
  /** Otsu's method gives every boundary between classes, the chosen one among them. */
  readonly ClassBoundaries: readonly number[];
  readonly Gaussians?: readonly { readonly Weight: number; readonly Mean: number; readonly SD: number }[];
  /** The share of this scan's counted voxels that are above the threshold. */
  readonly PositiveShare: number;
  /** The histogram is this scan's, even where the threshold is the cohort's. */
  readonly Histogram: { readonly Edges: readonly number[]; readonly Counts: readonly number[] };
  readonly Warning?: string;
}

/** More than this is positive only when a threshold runs through the tissue itself. */
const SUSPECT_SHARE = 0.2;
/** A Gaussian so many times brighter than the median voxel is no tissue. */
const SIGNAL_CONTRAST = 2;

function fit(
  view: Histogram,
  method: AutomaticMethod,
): { threshold: number; boundaries: number[]; mixture?: Gaussian[] } {
  if (method.kind === "otsu") {
    const boundaries = otsuThresholds(view, method.classes);
    return { threshold: boundaries[method.index - 1], boundaries };
  }
  if (view.values.length < 2) return { threshold: view.values[0] ?? 0, boundaries: [] };
  const mixture = fitGaussians(view, method.components);
  const { mean, variance } = mixture[mixture.length - 1];
  return { threshold: mean + method.deviations * Math.sqrt(variance), boundaries: [], mixture };
}

function thresholdWarning(
  { Threshold, HasSignal, PositiveShare, Gaussians }: ThresholdRecord,
  median: number,
  subject: string,
): string | undefined {
  const named = `The automatic threshold of ${subject}, ${Number(Threshold.toPrecision(5))},`;
  if (!HasSignal) {
    return (
      `There is no signal in ${subject}: nothing stands out from the tissue and its noise, so no objects are counted. ` +
      "If the stain is faint, set a fixed threshold, or seg_assume_signal (--assume-signal)."
    );
  }
  if (PositiveShare > SUSPECT_SHARE) {
    return (
      `${named} makes ${Math.round(100 * PositiveShare)}% of the voxels positive, so it probably counts plain tissue. ` +
      "Look at the mask; more classes (otsu+k4i3) or a fixed threshold may suit this stain better."
    );
  }
  const brightest = Gaussians?.at(-1);
  if (
    !brightest ||
    brightest.Weight > SUSPECT_SHARE ||
    brightest.Mean < SIGNAL_CONTRAST * median ||
    Threshold < brightest.Mean
  ) {
    return undefined;
  }
  return (
    `${named} lies within the brightest Gaussian, which looks like the signal itself, so only its brightest part is ` +
    "kept. To keep it all, go below its mean (gmm+n3km2), or fit the tissue alone with a percentile range such as 1 99.5."
  );
}

/**
 * Fits a method to a histogram: the scan's `own`, or one that is `pooled` over a cohort.
 * `subject` names the stain or the image in messages.
 */
export function chooseThreshold(
  { own, pooled = own }: Histograms,
  method: AutomaticMethod,
  fitting: FitOptions,
  subject: string,
): ThresholdRecord {
  const view = viewedHistogram(pooled, fitting);
  if (view.values.length === 0 && pooled.values.length > 0) {
    throw new InputError(
      `No voxel of ${subject} lies in the histogram's range, ${fitting.range?.join(" to ")}. ` +
        `Its values run from ${pooled.values[0]} to ${pooled.values.at(-1)}.`,
    );
  }
  const { threshold, boundaries, mixture } = fit(view, method);
  const { edges, counts } = binsForDrawing(own);
  const judged = fitting.hasBackground ? [pooled, withoutBackground(pooled, threshold)] : [pooled];
  const record: ThresholdRecord = {
    Version: 1,
    Threshold: threshold,
    HasSignal: Boolean(fitting.assumesSignal) || judged.every((part) => hasForeground(part, threshold)),
    ClassBoundaries: boundaries,
    Gaussians: mixture?.map(({ weight, mean, variance }) => ({ Weight: weight, Mean: mean, SD: Math.sqrt(variance) })),
    PositiveShare: histogramMoments(own, threshold).voxels / (histogramMoments(own).voxels || 1),
    Histogram: { Edges: edges, Counts: counts },
  };
  return { ...record, Warning: thresholdWarning(record, histogramQuantile(pooled, 0.5), subject) };
}
