import type { Vec3 } from "../../core/geometry/affine.js";
import type { Image } from "../../core/voxels.js";
import type { BinnedCounts } from "../../numeric/bins.js";
import { finiteRange, roundBelow } from "../kit/chart.js";
import { cropFigure, displayRange } from "../kit/crops.js";
import { escapeHtml, htmlFigure, htmlNotice, htmlPage } from "../kit/html.js";
import { inlineData } from "../kit/scripts.js";

export interface PreviewCrop {
  /** The image holds a few planes' intensities, as they are compared with the threshold unless there are `scores`. */
  readonly values: Image;
  /** A method that is no threshold on intensity gives each of those voxels a score. */
  readonly scores?: Float32Array;
  /** The first voxel lies here in the scan. */
  readonly start: Vec3;
  /** This plane is shown. */
  readonly plane: number;
}

export interface Preview {
  readonly title: string;
  readonly crops: readonly PreviewCrop[];
  readonly threshold: number;
  /** Where the slider cuts scores, this names them, and gives an intensity that the pictures should show well. */
  readonly scoring?: { readonly name: string; readonly intensity: number };
  readonly minArea: number;
  readonly bins: BinnedCounts;
  readonly warnings: string[];
  readonly notes: readonly string[];
  /** The YAML names the stain, the keys that set the slider's value, and the correction, on which that depends. */
  readonly yaml: {
    readonly key: string;
    configFor(threshold: string): Readonly<Record<string, string>>;
    readonly correction: Readonly<Record<string, string | number | undefined>>;
  };
}

/** The page holds this for its script. */
export interface PreviewData {
  /**
   * The slider cuts `values`. Where those are scores, `picture` has the shown plane's intensities.
   * Both are little-endian 32-bit floats in base64.
   */
  readonly crops: readonly {
    readonly size: Vec3;
    readonly plane: number;
    readonly values: string;
    readonly picture?: string;
  }[];
  /** This names what the slider cuts. */
  readonly quantity: string;
  readonly range: readonly number[];
  readonly bins: BinnedCounts;
}

const SUBTITLE = "A preview of a stain's settings on a few crops";
const SLIDER_STEPS = 500;
/** This stands for the slider's value while the YAML is escaped. No path or name can hold it. */
const SLIDER_MARK = "\0";

export function isPreviewPage(html: string): boolean {
  return html.includes(`<p class="lead">${escapeHtml(SUBTITLE)}</p>`);
}

function inBase64({ buffer, byteOffset, byteLength }: Float32Array): string {
  return Buffer.from(buffer, byteOffset, byteLength).toString("base64");
}

function shownPlane({ values, plane }: PreviewCrop, data: Float32Array = values.data): Float32Array {
  const { size } = values;
  return data.subarray(plane * size[0] * size[1], (plane + 1) * size[0] * size[1]);
}

/** The slider spans what the crops show; any other threshold can be typed. */
function controls({ crops, threshold, minArea }: Preview): string {
  const [low, high] = finiteRange([threshold, ...crops.flatMap((crop) => finiteRange(shownPlane(crop, crop.scores)))]);
  const step = high - low > 100 ? 1 : roundBelow((high - low || 1) / SLIDER_STEPS);
  const [least, most] = [Math.floor(low / step), Math.ceil(high / step)].map((steps) =>
    Number((steps * step).toPrecision(12)),
  );
  return `<div class="controls">
<label class="grow">Threshold<input id="slider" type="range" min="${least}" max="${most}" step="${step}" value="${threshold}" autocomplete="off"></label>
<input id="threshold" type="number" step="any" value="${threshold}" aria-label="Exact threshold" autocomplete="off">
<label>Least size (voxels)<input id="size" type="number" min="1" step="1" value="${minArea}" autocomplete="off"></label>
<label><input id="outlines" type="checkbox" checked autocomplete="off">Outlines</label>
<button id="reset" class="button" type="button">Reset</button></div>`;
}

function settingsFigure({ threshold, minArea, yaml: { key, configFor, correction } }: Preview): string {
  const lines = [
    "stain_defaults:",
    `  ${escapeHtml(key)}:`,
    ...Object.entries(configFor(SLIDER_MARK)).map(
      ([name, value]) =>
        `    ${name}: ${escapeHtml(value).replace(SLIDER_MARK, `<span id="yaml-threshold">${threshold}</span>`)}`,
    ),
    ...Object.entries(correction).flatMap(([name, value]) => (value === undefined ? [] : [`    ${name}: ${value}`])),
    "    regionprop_filters:",
    `      min_area: <span id="yaml-size">${minArea}</span>`,
  ];
  return htmlFigure(
    "The YAML to paste into your config",
    `<pre id="yaml">${lines.join("\n")}\n</pre><button id="copy" class="button" type="button">Copy</button>`,
    "This gives every brain the same fixed threshold. Preview a few before you settle on one.",
  );
}

/** Draws the page on which the threshold and the least size can be tried. */
export function previewPage(preview: Preview): string {
  const { title, crops, scoring, bins, warnings, notes } = preview;
  const figures = crops.map(({ values, start: [x, y, z], plane }) =>
    cropFigure(
      values,
      '<canvas role="img" aria-label="A crop, with its mask"></canvas>',
      "",
      `at x ${x}, y ${y}, z ${z + plane}`,
    ),
  );
  const data: PreviewData = {
    crops: crops.map((crop) => ({
      size: crop.values.size,
      plane: crop.plane,
      values: inBase64(crop.scores ?? crop.values.data),
      picture: crop.scores && inBase64(shownPlane(crop)),
    })),
    quantity: scoring?.name ?? "Intensity",
    range: displayRange(
      crops.map((crop) => shownPlane(crop)),
      scoring?.intensity ?? preview.threshold,
    ),
    bins,
  };
  const legend =
    "Orange outlines are objects that count, and blue ones are under the least size. Sizes are measured in 3D; an " +
    "object that leaves its crop is taken to be large enough. Other filters, and splitting, are not applied here.";
  const sections = [
    ...warnings.map((warning) => htmlNotice("warning", warning)),
    controls(preview),
    `<figure><div class="crops">${figures.join("\n")}</div><figcaption>${escapeHtml([legend, ...notes].join(" "))}</figcaption></figure>`,
    '<div class="row wide">',
    htmlFigure(scoring ? "Histogram of the crops" : "Histogram of the tissue", '<div id="histogram"></div>'),
    settingsFigure(preview),
    "</div>",
    inlineData(data),
  ];
  return htmlPage(title, sections.join("\n"), { subtitle: SUBTITLE, script: "preview" });
}
