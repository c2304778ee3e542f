// Writes the Methods paragraph of a page, with its references, from the records of what ran.
import { entryFor } from "../../detection/methods.js";
import { finiteRange } from "../kit/chart.js";
import { counted, escapeHtml, formatNumber, listOf } from "../kit/markup.js";
import type { ContrastRecord, CorrectionUsed, ScanSummary, SettingsUsed } from "./summaries.js";

/** Each key is the citation as the text gives it. */
const REFERENCES: Readonly<Record<string, string>> = {
  "Benjamini and Hochberg, 1995":
    "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach to " +
    "multiple testing. J R Stat Soc B 57, 289–300. doi:10.1111/j.2517-6161.1995.tb02031.x",
  "Mann and Whitney, 1947":
    "Mann HB, Whitney DR (1947). On a test of whether one of two random variables is stochastically larger than the " +
    "other. Ann Math Stat 18, 50–60. doi:10.1214/aoms/1177730491",
  "Otsu, 1979":
    "Otsu N (1979). A threshold selection method from gray-level histograms. IEEE Trans Syst Man Cybern 9, 62–66. " +
    "doi:10.1109/TSMC.1979.4310076",
  "Tustison et al., 2010":
    "Tustison NJ et al. (2010). N4ITK: improved N3 bias correction. IEEE Trans Med Imaging 29, 1310–1320.",
  "Welch, 1947":
    "Welch BL (1947). The generalization of Student's problem when several different population variances are " +
    "involved. Biometrika 34, 28–35. doi:10.1093/biomet/34.1-2.28",
};

function distinct(values: readonly string[]): string[] {
  return [...new Set(values)];
}

function span(values: readonly number[], format: (value: number) => string): string {
  return distinct(finiteRange(values).map(format)).join(" to ");
}

const FUSIONS = {
  blend: "blending their overlaps",
  average: "averaging their overlaps",
  max: "taking the maximum in their overlaps",
  content: "weighting their overlaps by local content",
};

function stitchingTexts(scans: readonly ScanSummary[]): string[] {
  const texts = scans.flatMap(({ stitching }) => {
    const placed = stitching?.registers ? "aligned by phase correlation" : "placed at their stage positions";
    return stitching ? [`Tiles were ${placed} and fused by ${FUSIONS[stitching.method]}. `] : [];
  });
  return distinct(texts);
}

function registrationText(scans: readonly ScanSummary[]): string {
  const among = (pick: (scan: ScanSummary) => string): string => listOf(distinct(scans.map(pick)));
  const poor = scans.filter((scan) => scan.poor).map(({ scan }) => scan);
  return (
    `Lightsheet images (${counted(scans.length, "scan")}, voxels of ${among(({ voxelSize }) => `${voxelSize.join(" × ")} µm`)}) ` +
    `were analysed with ${among(({ software }) => software)}. ${stitchingTexts(scans).join("")}The ${among(({ registeredStain }) => registeredStain)} ` +
    `channel was registered to ${among(({ template }) => `the ${template.half ? `${template.half} half of the ` : ""}template ${template.name}`)} ` +
    "by an affine transform followed by an invertible B-spline deformation, both maximising local correlation " +
    `(alignment score ${span(
      scans.map(({ score }) => score),
      (score) => score.toFixed(2),
    )}).` +
    (poor.length > 0 ? ` The registration of ${listOf(poor)} failed the automatic checks.` : "")
  );
}

function correctionText(correction: CorrectionUsed): string {
  if (correction.method === "none") return "was not corrected for illumination";
  if (correction.method === "gaussian") {
    const sigma = correction.sigmaMm === undefined ? "" : ` (σ = ${correction.sigmaMm} mm)`;
    return `was corrected for illumination with a Gaussian-smoothed field${sigma}`;
  }
  const spacing = correction.splineSpacingMm === undefined ? "" : `; spline spacing ${correction.splineSpacingMm} mm`;
  const iterations = correction.iterations === undefined ? "" : `; up to ${correction.iterations} iterations a level`;
  return `was corrected for illumination with N4 (Tustison et al., 2010${spacing}${iterations})`;
}

function histogramText({ fitting = {} }: SettingsUsed): string {
  const { poolsCohort, range, percentileRange, bins, binWidth } = fitting;
  const limits = [
    range && `intensities ${range.join(" to ")}`,
    percentileRange && `percentiles ${percentileRange.join(" to ")}`,
    bins && `${bins} bins`,
    binWidth && `bins ${binWidth} wide`,
  ].filter(Boolean);
  const scope = poolsCohort ? "the pooled histogram of all brains" : "the histogram inside each brain";
  return limits.length > 0 ? `${scope} (${limits.join(", ")})` : scope;
}

function detectionText(settings: SettingsUsed, thresholds: readonly number[]): string {
  const { method, model } = settings;
  const fitted = `${histogramText(settings)}, which gave ${span(thresholds, (threshold) => formatNumber(threshold, 4))}`;
  return entryFor(method).describe(method, { fitted, probability: model?.threshold });
}

function cleaningText(settings: SettingsUsed): string {
  const { minArea, removeEdgeObjects, correctsOffset, cleaned, exclusionMasks, objects = {} } = settings;
  const dropped = [
    ...(minArea > 1 ? [`of fewer than ${minArea} voxels`] : []),
    ...(removeEdgeObjects ? ["touching the image's border"] : []),
    ...(cleaned ? ["filling under 15% of their bounding box"] : []),
  ];
  const filters = Object.entries(objects.filters ?? {}).map(([name, limit]) => `${name} ${[limit].flat().join(" ")}`);
  const clauses = [
    exclusionMasks && "exclusion masks were applied",
    objects.splitTouching &&
      `touching objects were split at their necks${objects.neckRatio ? ` (ratio ${objects.neckRatio})` : ""}`,
    dropped.length > 0 && `objects ${dropped.join(" or ")} were discarded`,
    filters.length > 0 &&
      `objects were filtered by ${listOf(filters)}${objects.units ? ` (units: ${objects.units})` : ""}`,
    correctsOffset && "its shift from the registered channel was undone where it could be measured",
  ];
  return clauses.map((clause) => (clause ? `; ${clause}` : "")).join("");
}

/** Writes a sentence for each stain, or for each of its settings where scans were treated differently. */
function stainTexts(scans: readonly ScanSummary[]): string[] {
  const uses = scans.flatMap(({ scan, stains }) =>
    stains.map((used) => ({ ...used, scan, key: JSON.stringify([used.stain, used.settings]) })),
  );
  return distinct(uses.map(({ key }) => key)).map((key) => {
    const alike = uses.filter((use) => use.key === key);
    const [{ stain, settings }] = alike;
    const isShared = uses.every((use) => use.stain !== stain || use.key === key);
    const subject = isShared ? stain : `In ${listOf(alike.map(({ scan }) => scan))}, ${stain}`;
    const thresholds = alike.map(({ threshold }) => threshold);
    return `${subject} ${correctionText(settings.correction)} and ${detectionText(settings, thresholds)}${cleaningText(settings)}.`;
  });
}

function measurementText(scans: readonly ScanSummary[]): string[] {
  const segmented = scans.filter(({ stains }) => stains.length > 0);
  if (segmented.length === 0) return [];
  const levels = distinct(segmented.map(({ level }) => (level === 0 ? "full resolution" : `pyramid level ${level}`)));
  const atlases = distinct(segmented.flatMap(({ template }) => template.atlases.map((name) => `“${name}”`)));
  return [
    `Objects were 26-connected components at ${listOf(levels)}, and were assigned by their centroids to the regions ` +
      `of the atlas${atlases.length > 1 ? "es" : ""} ${listOf(atlases)}. Density is the count per mm³ of a region in ` +
      "the scanned brain, and field fraction the percentage of that region that the objects cover.",
  ];
}

const TEST_CITATIONS = { welch: " (Welch, 1947)", mannwhitney: " (Mann and Whitney, 1947)", model: "" };
const MOST_CONTRASTS_NAMED = 6;

/** The contrasts of one run share their test, model and filter. */
export function statisticsText(contrasts: readonly ContrastRecord[]): string {
  if (contrasts.length === 0) return "";
  const [{ Test, Method, Model, Where, PoorRegistrations }] = contrasts;
  const pairs = contrasts.map(({ Contrast: { Column, Within }, Groups }) => {
    const sides = Groups.map(({ Level, Subjects }) => `${Level}, n = ${Subjects.length}`);
    const stratum = Object.entries(Within).map(([column, level]) => ` within ${column} ${level}`);
    return `${Column}${stratum.join("")} (${sides.join(", versus ")})`;
  });
  const compared =
    pairs.length > MOST_CONTRASTS_NAMED
      ? listOf(distinct(contrasts.map(({ Contrast }) => Contrast.Column)))
      : listOf(pairs);
  const poor = distinct(contrasts.flatMap((contrast) => contrast.PoorRegistrations.Scans));
  return [
    Where && `The analysis was restricted to animals with ${Where}.`,
    PoorRegistrations.Excluded &&
      poor.length > 0 &&
      `${listOf(poor)} failed the registration checks and ${poor.length > 1 ? "were" : "was"} left out.`,
    `Groups by ${compared} were compared in each region by ${Method}${TEST_CITATIONS[Test]}${Model ? `, ${Model}` : ""}.`,
    "The animal was the unit of analysis, and any repeated scans were averaged. Effect sizes are Cohen's d with the " +
      "pooled standard deviation. P-values were adjusted for the false discovery rate over the regions tested for each " +
      "measure and contrast (Benjamini and Hochberg, 1995).",
  ]
    .filter(Boolean)
    .join(" ");
}

/** The Methods section of a page, from the records of the scans that were done. `statistics` is text that ends it. */
export function methodsSection(scans: readonly ScanSummary[], statistics: string = ""): string {
  if (scans.length === 0) return "";
  const text = [registrationText(scans), ...stainTexts(scans), ...measurementText(scans), statistics].join(" ").trim();
  const references = [
    ...Object.entries(REFERENCES).flatMap(([cited, reference]) => (text.includes(cited) ? [reference] : [])),
    ...distinct(
      scans.flatMap(({ template: { name, citation } }) => (citation ? [`Template ${name}: ${citation}`] : [])),
    ),
  ];
  return `<h2>Methods</h2>
<div class="methods"><p class="note">Generated from what ran, to paste into a manuscript.</p>
<p id="methods">${escapeHtml(text)}</p>
<ol>${references.map((reference) => `<li>${escapeHtml(reference)}</li>`).join("")}</ol></div>`;
}
