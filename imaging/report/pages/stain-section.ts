import type { Image } from "../../core/voxels.js";
import type { Mask } from "../../filters/masks.js";
import type { BinnedCounts } from "../../numeric/bins.js";
import { sampledQuantiles } from "../../numeric/quantiles.js";
import { thresholdChart } from "../kit/chart.js";
import { type Crop, cropGallery, displayRange } from "../kit/crops.js";
import { colourBar } from "../kit/diverging-scale.js";
import { escapeHtml, htmlFader, htmlFigure, htmlImage } from "../kit/html.js";
import { formatNumber } from "../kit/markup.js";
import { threeViews } from "../kit/montage.js";
import { depthChart, depthProfile, type SizeCounts, sizeChart } from "../kit/profiles.js";
import { fieldPng, slicesPng } from "../kit/slices.js";

/** The images share one small grid. */
export interface StainReport {
  readonly stain: string;
  readonly raw: Image;
  readonly corrected: Image;
  readonly biasField?: Image;
  /** The mask covers this percentage of each voxel. */
  readonly fraction: Image;
  readonly brain: Mask;
  readonly threshold: number;
  /** The histogram counts the whole brain, or else the crops alone. */
  readonly histogram: BinnedCounts & { readonly isOfBrain: boolean };
  readonly crops: readonly Crop[];
  readonly sizes: SizeCounts;
  readonly voxelUm3: number;
  /** This factor, at most 1, scales the pictures' sides. */
  readonly detail: number;
}

/** More stains than this share their room, so that the page stays small. */
export const STAINS_IN_FULL_DETAIL = 4;
const SLICE_PIXELS = 200;
const OUTLINE_PIXELS = 400;
/** Fields share a scale unless one is stronger, so that a weak one looks weak. */
const LEAST_FOLD = 1.5;

function cropsFigure({ crops, detail, threshold }: StainReport): string {
  if (crops.length === 0) return "<p>The scan holds no region to show a crop of.</p>";
  const range = displayRange(
    crops.map(({ raw }) => raw.data),
    threshold,
  );
  return htmlFigure(
    "Raw crops, with the counted objects",
    cropGallery(crops, range, OUTLINE_PIXELS * detail),
    "Single planes at the resolution that was segmented, in regions from the densest to the sparsest. Each lies around " +
      `an object picked at random, if the region has any. Black is ${formatNumber(range[0])} and white ${formatNumber(range[1])}.`,
  );
}

function charts(report: StainReport): string {
  const { raw, corrected, biasField, fraction, brain, histogram, threshold, sizes, voxelUm3 } = report;
  const before = biasField && { "line before": depthProfile(raw, brain) };
  const figures = [
    htmlFigure(
      Number.isNaN(threshold) ? "Histogram" : "Histogram and threshold",
      thresholdChart(histogram, threshold),
      `${biasField ? "Corrected intensities" : "Intensities"} of ` +
        (histogram.isOfBrain ? "the whole brain." : "the crops above only, which favour places with objects."),
    ),
    htmlFigure(
      "Object sizes",
      sizeChart(sizes.bins()),
      sizes.total === 0
        ? "No objects were found."
        : `The median is ${formatNumber(sizes.median())} voxels, or ${formatNumber(sizes.median() * voxelUm3)} µm³.`,
    ),
    htmlFigure(
      "Depth profile: brightness",
      depthChart("Mean intensity", { ...before, line: depthProfile(corrected, brain) }),
      biasField ? "Inside the brain: raw in grey, corrected in blue." : "Inside the brain.",
    ),
    htmlFigure(
      "Depth profile: mask",
      depthChart("Field fraction (%)", { "line positive": depthProfile(fraction, brain) }),
      "A steady fall can mean that deep objects are missed.",
    ),
  ];
  return `<div class="row">${figures.join("\n")}</div>`;
}

function biasFigures({ stain, raw, corrected, biasField, brain, detail }: StainReport): string {
  if (!biasField) return `<p class="note">${escapeHtml(stain)} is not corrected, so it has no bias field.</p>`;
  const layout = threeViews(raw, SLICE_PIXELS * detail);
  const options = { around: brain, layout, range: [0, 1.3 * sampledQuantiles(raw.data, [0.95], brain.data)[0]] };
  const [least, most] = sampledQuantiles(biasField.data, [0.01, 0.99], brain.data);
  const fold = Math.max(LEAST_FOLD, most, 1 / (least || 1));
  const fader = htmlFader(
    `${stain} before and after correction`,
    { name: "Raw", png: slicesPng(raw, options) },
    { name: "Corrected", png: slicesPng(corrected, options) },
  );
  const field =
    colourBar(formatNumber(1 / fold, 2), formatNumber(fold, 2)) +
    `<div class="stack">${htmlImage(fieldPng(biasField, brain, fold, layout), `The bias field of ${stain}`)}</div>`;
  const caption =
    `What the scan is divided by: ${formatNumber(least, 2)} to ${formatNumber(most, 2)} in 98% of the brain. ` +
    "It should show lighting, not anatomy.";
  return `<div class="row wide">${htmlFigure("Correction", fader)}${htmlFigure("Bias field", field, caption)}</div>`;
}

/** Draws the section that shows whether one stain of one scan was segmented well. */
export function stainSection(report: StainReport): string {
  return [`<h2>${escapeHtml(report.stain)}</h2>`, cropsFigure(report), charts(report), biasFigures(report)].join("\n");
}
