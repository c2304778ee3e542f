import type { StainSettings } from "../../config/types.js";
import { applyAffine, invertAffine } from "../../imaging/core/geometry/affine.js";
import { boxWithin, wholeBox } from "../../imaging/core/geometry/box.js";
import { gridOfBox, voxelVolumeOf } from "../../imaging/core/geometry/grid.js";
import type { Volume } from "../../imaging/core/volume.js";
import type { Image } from "../../imaging/core/voxels.js";
import type { ThresholdRecord } from "../../imaging/detection/thresholds/threshold.js";
import type { Mask } from "../../imaging/filters/masks.js";
import { resampleLinear, resampleNearest } from "../../imaging/filters/resample.js";
import { openVolume } from "../../imaging/io/open.js";
import { readJson } from "../../imaging/io/tables/text.js";
import { type Labels, OUTSIDE } from "../../imaging/regions/labels.js";
import { type Crop, cropSide } from "../../imaging/report/kit/crops.js";
import { formatNumber } from "../../imaging/report/kit/markup.js";
import { intensityBins } from "../../imaging/report/kit/profiles.js";
import type { StainReport } from "../../imaging/report/pages/stain-section.js";
import type { StainTotals } from "../../imaging/report/pages/subject-page.js";
import { readImage } from "../shared/images.js";
import { type RegionTable, readRegionTable } from "../shared/region-table.js";
import type { ScanInput, ScanParams } from "../shared/scan.js";
import { type Place, pickPlaces, surveyObjects } from "./pick-crops.js";

export type StainFiles = ScanInput & {
  readonly small: string;
  readonly biasField?: string;
  /** Of an automatic threshold. */
  readonly threshold?: string;
  readonly mask: string;
  readonly fraction: string;
  readonly located: string;
  readonly regions: string;
};

export interface StainParams {
  readonly stain: string;
  readonly scan: ScanParams;
  readonly settings: StainSettings;
}

/** What the stains of a scan share. */
export interface Surroundings {
  readonly brain: Mask;
  /** In the template's space, and on the scan. */
  readonly atlas: Labels;
  readonly parcellation: Labels;
  readonly level: number;
  readonly detail: number;
}

const CROPS = 6;
const CROP_SIDE = 256;
/** With more of the objects in no region, something other than the brain was counted. */
const SUSPECT_SHARE_OUTSIDE = 0.25;
const SUSPECT_PERCENT = 20;

async function readCrops(
  volume: Volume,
  maskPath: string,
  places: readonly Place[],
  table: RegionTable,
  { channel, level, detail }: Surroundings & { channel: number },
): Promise<Crop[]> {
  const grid = volume.levels[level];
  const side = cropSide(grid, Math.ceil(CROP_SIDE * detail));
  const masks = await openVolume({ path: maskPath });
  try {
    const crops: Crop[] = [];
    for (const { region, centre } of places) {
      const box = boxWithin(applyAffine(invertAffine(grid.affine), centre), [side, side, 1], wholeBox(grid));
      const [data, mask] = await Promise.all([volume.read({ box, level, channel }), masks.read({ box })]);
      const density = table.column("density").get(region);
      crops.push({
        name: table.names.get(region) as string,
        note: density ? `${formatNumber(density)} per mm³` : "no objects",
        raw: { ...gridOfBox(grid, box), data },
        mask: new Uint8Array(mask).map(Math.sign),
      });
    }
    return crops;
  } finally {
    await masks.close();
  }
}

function totalsOf(stain: string, table: RegionTable, threshold: number, chosen?: ThresholdRecord): StainTotals {
  const at = (column: string, region: number): number => table.column(column).get(region) || 0;
  const regions = [...table.names.keys()].filter((region) => region !== OUTSIDE);
  const sum = (valueIn: (region: number) => number): number => regions.reduce((total, own) => total + valueIn(own), 0);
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

function divided(image: Image, field: Image | undefined): Image {
  if (!field) return image;
  const bias = resampleLinear(field, image).data;
  return { ...image, data: image.data.map((value, at) => value / bias[at]) };
}

/** Gathers what a scan's page shows of one stain. Of the scan and its mask, only the crops are read. */
export async function readStainReport(
  volume: Volume,
  files: StainFiles,
  { stain, scan, settings: { method } }: StainParams,
  around: Surroundings,
): Promise<{ report: StainReport; totals: StainTotals; table: RegionTable }> {
  const raw = await readImage(files.small);
  const biasField = files.biasField ? await readImage(files.biasField) : undefined;
  const chosen = files.threshold ? (readJson(files.threshold) as ThresholdRecord) : undefined;
  const threshold = method.kind === "fixed" ? method.threshold : (chosen?.Threshold ?? Number.NaN);
  const table = readRegionTable(files.regions);
  const survey = await surveyObjects(files.located, around.atlas);
  const places = pickPlaces(table, survey, around.parcellation, CROPS);
  const crops = await readCrops(volume, files.mask, places, table, { ...around, channel: scan.channel });
  const ofCrops = (): Float32Array[] =>
    crops.map((crop) => divided({ ...crop.raw, data: new Float32Array(crop.raw.data) }, biasField).data);
  const report: StainReport = {
    stain,
    raw,
    corrected: divided(raw, biasField),
    biasField,
    fraction: resampleNearest(await readImage(files.fraction), raw),
    brain: resampleNearest(around.brain, raw),
    threshold,
    histogram: chosen?.Histogram
      ? { edges: chosen.Histogram.Edges, counts: chosen.Histogram.Counts, isOfBrain: true }
      : { ...intensityBins(ofCrops()), isOfBrain: false },
    crops,
    sizes: survey.sizes,
    voxelUm3: 1e9 * voxelVolumeOf(volume.levels[around.level]),
    detail: around.detail,
  };
  return { report, totals: totalsOf(stain, table, threshold, chosen), table };
}
