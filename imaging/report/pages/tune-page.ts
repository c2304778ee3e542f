import type { Image } from "../../core/voxels.js";
import { ITERATIONS, type N4Setting, type Trial, type Tuning } from "../../correction/tune.js";
import { sampledQuantiles } from "../../numeric/quantiles.js";
import { colourBar } from "../kit/diverging-scale.js";
import { escapeHtml, htmlImage, htmlPage, htmlTable } from "../kit/html.js";
import { threeViews } from "../kit/montage.js";
import { fieldPng, slicesPng } from "../kit/slices.js";

export interface TuneReport {
  readonly title: string;
  readonly tuning: Tuning;
  readonly recommended: N4Setting;
  /** The reader pastes this into the config. */
  readonly yaml: string;
}

/** Fields share one scale, so that a strong one looks strong. */
const FIELD_FOLD = 2;
const SLICE_PIXELS = 200;
const CRITERION =
  "<p>The most even picture is seldom the best, because N4 cannot tell a bright region from a brightly lit one. So each " +
  "setting is also run on the template, which has no shading, at this brain's size and contrast. Whatever it removes " +
  "there is <em>anatomy lost</em>. The <em>score</em> is the variation left in the scan, with twice the lost anatomy " +
  "added back, as variances. Of the settings within 2% of the lowest score, the one that loses least anatomy is " +
  "recommended.</p>";

function describeSetting({ splineSpacingMm, iterations }: N4Setting): string {
  return `spline spacing ${splineSpacingMm} mm, ${iterations} iterations`;
}

function figures({ trials, uncorrected }: Tuning, best: Trial | undefined): string {
  const rows = trials.map((trial) => [
    `${trial.splineSpacingMm} mm`,
    String(trial.iterations),
    trial.variation.toFixed(3),
    `${Math.round(100 * trial.anatomyLost)}%`,
    trial.score.toFixed(3) + (trial === best ? " (recommended)" : ""),
  ]);
  return htmlTable(
    ["Spline spacing", "Iterations", "Variation left (SD of log brightness)", "Anatomy lost", "Score"],
    [["No correction", "", uncorrected.toFixed(3), "0%", uncorrected.toFixed(3)], ...rows],
  );
}

function pictures({ sample: { image, mask }, trials, fields }: Tuning, best: Trial | undefined): string[] {
  const range = [0, 1.2 * sampledQuantiles(image.data, [0.98], mask.data)[0]];
  const layout = threeViews(image, SLICE_PIXELS);
  const comparison = (corrected: Image, field: Image, name: string): string =>
    htmlImage(slicesPng(corrected, { around: mask, range, layout }), `Corrected with ${name}`) +
    htmlImage(fieldPng(field, mask, FIELD_FOLD, layout), `The field of ${name}`);
  const cells = trials.map((trial, at) => {
    const field = { ...image, data: fields[at].data };
    const corrected = { ...image, data: image.data.map((value, voxel) => value / fields[at].data[voxel]) };
    const name = describeSetting(trial);
    const caption = trial === best ? `<strong>${name}: recommended</strong>` : name;
    return `<div><div class="compare stack" tabindex="0">${comparison(corrected, field, name)}</div>${caption}</div>`;
  });
  return [
    "<h2>The scan as it is</h2>",
    htmlImage(slicesPng(image, { around: mask, outlines: mask, range }), "The scan, with the outline of its brain"),
    "<h2>Each setting</h2>",
    "<p>Point at a picture to see the field that was divided out. A field in which " +
      "you can recognise regions is removing anatomy.</p>",
    `<p>${colourBar(String(1 / FIELD_FOLD), String(FIELD_FOLD))}</p>`,
    `<div style="display: grid; grid-template-columns: repeat(${ITERATIONS.length}, 1fr); gap: 1rem">`,
    ...cells,
    "</div>",
  ];
}

/** Draws the page that compares N4's settings on one stain of one scan. */
export function tunePage({ title, tuning, recommended, yaml }: TuneReport): string {
  const best = tuning.trials.find((trial) => describeSetting(trial) === describeSetting(recommended));
  const needsNone = tuning.trials.every(({ score }) => score >= tuning.uncorrected);
  const sections = [
    `<p>Recommended: <strong>${describeSetting(recommended)}</strong>. Add this to your config:</p>`,
    `<pre>${escapeHtml(yaml)}</pre>`,
    needsNone
      ? '<p class="warning">No setting scores better than leaving this scan as it is. Consider ' +
        "<code>correction_method: none</code>.</p>"
      : "",
    CRITERION,
    figures(tuning, best),
    ...pictures(tuning, best),
  ];
  return htmlPage(title, sections.join("\n"));
}
