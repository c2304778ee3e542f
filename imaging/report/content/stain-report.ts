import { applyAffine, invertAffine } from "../../core/geometry/affine.js";
import { boxWithin, wholeBox } from "../../core/geometry/box.js";
import { gridOfBox, voxelVolumeOf } from "../../core/geometry/grid.js";
import type { Volume } from "../../core/volume.js";
import type { Image } from "../../core/voxels.js";
import { entryFor } from "../../detection/methods.js";
import type { ThresholdRecord } from "../../detection/thresholds/threshold.js";
import type { Mask } from "../../filters/masks.js";
import { resampleLinear, resampleNearest } from "../../filters/resample.js";
import { type Labels, OUTSIDE } from "../../regions/labels.js";
import type { RegionTable } from "../../regions/region-table.js";
import { type Crop, cropSide } from "../kit/crops.js";
import { formatNumber } from "../kit/markup.js";
import { intensityBins } from "../kit/profiles.js";
import type { StainReport } from "../pages/stain-section.js";
import type { StainTotals } from "../pages/subject-page.js";
import { type ObjectBatch, type Place, pickPlaces, surveyObjects } from "./pick-crops.js";
import type { SettingsUsed } from "./summaries.js";

/** What segmentation made of one stain of one scan. */
export interface StainResults {
  readonly stain: string;
  readonly settings: SettingsUsed;
  readonly volume: Volume;
  readonly channel: number;
  /** The mask has the grid of the level that was segmented. */
  readonly mask: Volume;
  readonly small: Image;
  readonly biasField?: Image;
  /** Only an automatic threshold has this record. */
  readonly chosen?: ThresholdRecord;
  readonly fraction: Image;
  readonly objects: AsyncIterable<ObjectBatch>;
  readonly table: RegionTable;
}

/** What the stains of a scan share. */
export interface ScanContext {
  readonly brain: Mask;
  /** The atlas is in the template's space, and the parcellation is the same on the scan. */
  readonly atlas: Labels;
  readonly parcellation: Labels;
  readonly level: number;
  readonly detail: number;
}

const CROPS = 6;
const CROP_SIDE = 256;
/** If more of the objects lie in no region, something other than the brain was counted. */
const SUSPECT_SHARE_OUTSIDE = 0.25;
const SUSPECT_PERCENT = 20;

async function readCrops(
  { volume, channel, mask, table }: StainResults,
  places: readonly Place[],
  { level, detail }: ScanContext,
): Promise<Crop[]> {
  const grid = volume.levels[level];
  const side = cropSide(grid, Math.ceil(CROP_SIDE * detail));
  const crops: Crop[] = [];
  for (const { region, centre } of places) {
    const box = boxWithin(applyAffine(invertAffine(grid.affine), centre), [side, side, 1], wholeBox(grid));
    const [data, inside] = await Promise.all([volume.read({ box, level, channel }), mask.read({ box })]);
    const density = table.column("density").get(region);
    crops.push({
      name: table.names.get(region) as string,
      note: density ? `${formatNumber(density)} per mm³` : "no objects",
      raw: { ...gridOfBox(grid, box), data },
      mask: new Uint8Array(inside).map(Math.sign),
    });
  }
  return crops;
}

function stainTotals(stain: string, table: RegionTable, threshold: number, chosen?: ThresholdRecord): StainTotals {
  const at = (column: string, region: number): number => table.column(column).get(region) || 0;
  const regions = [...table.names.keys()].filter((region) => region !== OUTSIDE);
  const sum = (valueIn: (region: number) => number): number =>
    regions.reduce((total, region) => total + valueIn(region), 0);
  const [inside, volume] = ["count", "volume"].map((column) => sum((region) => at(column, region)));
  const objects = inside + at("count", OUTSIDE);
  const fieldfrac = sum((region) => at("fieldfrac", region) * at("volume", region)) / volume;
  const warnings = [
    chosen?.Warning ??
      (objects === 0
        ? `No ${stain} objects were found.`
        : fieldfrac > SUSPECT_PERCENT &&
          `The ${stain} mask covers ${Math.round(fieldfrac)}% of the brain, so it may hold plain tissue.`),
    objects - inside > SUSPECT_SHARE_OUTSIDE * objects &&
      `${objects - inside} of the ${objects} ${stain} objects lie outside the atlas's regions.`,
  ];
  return {
    stain,
    threshold,
    objects,
    density: inside / volume,
    fieldfrac,
    warnings: warnings.filter((warning) => typeof warning === "string"),
  };
}

function divideByField(image: Image, field: Image | undefined): Image {
  if (!field) return image;
  const bias = resampleLinear(field, image).data;
  return { ...image, data: image.data.map((value, at) => value / bias[at]) };
}

/** Gathers what a scan's page shows of one stain. It reads only the crops of the scan and of its mask. */
export async function stainReport(
  results: StainResults,
  context: ScanContext,
): Promise<{ report: StainReport; totals: StainTotals }> {
  const { stain, settings, volume, small: raw, biasField, chosen, table } = results;
  const threshold = entryFor(settings.method).intensity?.(settings.method) ?? chosen?.Threshold ?? Number.NaN;
  const survey = await surveyObjects(results.objects, context.atlas);
  const crops = await readCrops(results, pickPlaces(table, survey, context.parcellation, CROPS), context);
  const correctedCrops = (): Float32Array[] =>
    crops.map((crop) => divideByField({ ...crop.raw, data: new Float32Array(crop.raw.data) }, biasField).data);
  const report: StainReport = {
    stain,
    raw,
    corrected: divideByField(raw, biasField),
    biasField,
    fraction: resampleNearest(results.fraction, raw),
    brain: resampleNearest(context.brain, raw),
    threshold,
    histogram: chosen?.Histogram
      ? { edges: chosen.Histogram.Edges, counts: chosen.Histogram.Counts, isOfBrain: true }
      : { ...intensityBins(correctedCrops()), isOfBrain: false },
    crops,
    sizes: survey.sizes,
    voxelUm3: 1e9 * voxelVolumeOf(volume.levels[context.level]),
    detail: context.detail,
  };
  return { report, totals: stainTotals(stain, table, threshold, chosen) };
}
