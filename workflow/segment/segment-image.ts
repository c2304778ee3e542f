// `wf segment`: corrects one image, and finds its objects by each method that was asked for.
import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { methodParams, type NamedMethod, needs } from "../../config/seg-method.js";
import type { Correction, SegmentationSettings } from "../../config/types.js";
import { type Signal, signalOf } from "../../imaging/blocks/signal.js";
import { type BlockPool, withPool } from "../../imaging/core/pool/pool.js";
import { together } from "../../imaging/core/together.js";
import type { Volume } from "../../imaging/core/volume.js";
import type { Image } from "../../imaging/core/voxels.js";
import { levelForSpacing } from "../../imaging/core/working-level.js";
import { entryFor, type MethodNeeding } from "../../imaging/detection/methods.js";
import { findObjects, openSegmentation } from "../../imaging/detection/segment.js";
import type { ThresholdRecord } from "../../imaging/detection/thresholds/threshold.js";
import type { Mask } from "../../imaging/filters/masks.js";
import { writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import type { Histogram } from "../../imaging/numeric/histogram.js";
import { coarseMask, type Exclusion, exclusionOn } from "../../imaging/objects/exclusion.js";
import { Tabulator } from "../../imaging/objects/properties/tabulator.js";
import { writeMask } from "../../imaging/objects/write-mask.js";
import { budgetOf } from "../budget.js";
import { printWarning } from "../engine/output.js";
import { withImage } from "../formats/open-image.js";
import { keepInputs } from "../keep-inputs.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { measuringFrom, type SegmentFlags, settingsFrom } from "./flags.js";

export interface SegmentOptions extends BudgetOptions, GeometryOptions, SegmentFlags {
  readonly output: string;
  readonly channel?: string;
  readonly level: number;
  readonly force?: boolean;
}

/** What all the methods of one command share. */
interface Prepared {
  readonly volume: Volume;
  readonly signal: Signal;
  readonly exclusion?: Exclusion;
  readonly histogram?: Histogram;
  /** Where a method needs a model, its image is at this path. */
  readonly probability: string;
  readonly settings: SegmentationSettings;
  readonly options: SegmentOptions;
  readonly pool: BlockPool;
}

const MASK = "mask.ome.zarr";
const OBJECTS = "regionprops.parquet";
const PROBABILITY = "probability.ome.zarr";
const [RECORD, FIGURE] = ["thresholds.json", "thresholds.svg"];
/** Illumination varies slowly, so this many voxels show all of it. */
const FIELD_VOXELS = 2 ** 20;

async function estimateBias(
  volume: Volume,
  channel: number,
  correction: Exclude<Correction, { method: "none" }>,
  pool: BlockPool,
): Promise<Image> {
  const { readAveraged } = await import("../../imaging/blocks/downsample/read-averaged.js");
  const { biasField } = await import("../../imaging/correction/bias-field.js");
  const { tissueMask } = await import("../../imaging/correction/tissue.js");
  const small = await readAveraged(volume, { level: levelForSpacing(volume.levels, 0, FIELD_VOXELS), channel }, pool);
  return biasField(small, tissueMask(small), correction);
}

export function warnOfAssumptions(
  { source: { path }, stated, channels, timepoints }: Volume,
  { channel }: { readonly channel?: string },
): void {
  const warn = (text: string): void => printWarning(`${path} ${text}`);
  if (!stated.voxelSize)
    warn("does not state its voxel size, so positions and volumes assume 1 µm. Pass --voxel-size X Y Z.");
  if (channels.length > 1 && channel === undefined)
    warn(`has ${channels.length} channels, and the first is used. Choose with --channel.`);
  if (timepoints > 1) warn(`has ${timepoints} time points. Only the first is used.`);
}

function methodsIn(settings: SegmentationSettings): NamedMethod[] {
  return [settings, ...(settings.furtherMethods ?? [])];
}

/** Corrects the image, and makes once what any of the methods needs, as the rules before `segment` do in a run. */
async function prepare(
  { volume, channel }: { readonly volume: Volume; readonly channel: number },
  settings: SegmentationSettings,
  options: SegmentOptions,
  scratch: string,
  pool: BlockPool,
): Promise<Prepared> {
  const { level, exclusionMask, brainMask } = options;
  const { correction, model } = settings;
  const methods = methodsIn(settings).map(({ method }) => method);
  const { grid } = signalOf(volume, { level, channel });
  // Faults in the options show before anything long begins.
  new Tabulator(grid, measuringFrom(options, settings, settings));
  const exclusion = exclusionMask ? await exclusionOn(grid, { path: exclusionMask }) : undefined;
  const isFitted = methods.some((method) => needs(method, "histogram"));
  const brain = brainMask && isFitted ? await coarseMask(grid, { path: brainMask }) : undefined;
  const modelled = methods.find((method) => needs(method, "model"));
  const probability = join(scratch, PROBABILITY);
  if (modelled && model) {
    const { predict } = await entryFor(modelled).load();
    const request = { signal: signalOf(volume, { level, channel }), model, output: probability };
    await predict(modelled, request, pool, printWarning);
  }
  const biasField = correction.method === "none" ? undefined : await estimateBias(volume, channel, correction, pool);
  const signal = signalOf(volume, { level, channel, biasField });
  const histogram = isFitted ? await countIntensities(signal, brain, pool) : undefined;
  return { volume, signal, exclusion, histogram, probability, settings, options, pool };
}

async function countIntensities(signal: Signal, brain: Mask | undefined, pool: BlockPool): Promise<Histogram> {
  const { histogramOf } = await import("../../imaging/blocks/histograms/signal-histogram.js");
  return histogramOf(signal, brain, pool);
}

async function fitThreshold(
  { volume, histogram, settings, options }: Prepared,
  method: MethodNeeding<"histogram">,
  folder: string,
): Promise<ThresholdRecord> {
  const { fit } = await entryFor(method).load();
  const { thresholdFigure } = await import("../../imaging/report/kit/histogram-figure.js");
  const fitting = { ...settings.fitting, hasBackground: !options.brainMask };
  const record = fit({ own: histogram as Histogram }, method, fitting, volume.source.path);
  if (record.Warning) printWarning(record.Warning);
  writeJson(join(folder, RECORD), record);
  writeFileSync(join(folder, FIGURE), thresholdFigure(record));
  return record;
}

async function segmentBy(prepared: Prepared, named: NamedMethod, folder: string, scratch: string): Promise<string> {
  const { volume, signal, exclusion, settings, options, pool } = prepared;
  const { method } = named;
  const { minArea, removeEdgeObjects, model } = settings;
  mkdirSync(folder, { recursive: true });
  const segmentation = await openSegmentation({
    signal,
    method,
    threshold: needs(method, "histogram")
      ? await fitThreshold(prepared, method, folder)
      : (methodParams({ method, model }).threshold as number),
    probability: needs(method, "model") ? prepared.probability : undefined,
    exclusion,
    cleaning: { minArea, removeEdgeObjects },
    measuring: measuringFrom(options, settings, named),
    scratch,
  });
  const objects = await findObjects(segmentation, pool, printWarning);
  const maskOptions = {
    name: volume.channels[signal.blocks.channel],
    coarserLevels: volume.levels.slice(options.level + 1),
  };
  await together([
    writeMask(objects.mask, join(folder, MASK), maskOptions, pool),
    writeParquet(join(folder, OBJECTS), objects.columns, objects.batches()),
  ]);
  const { threshold } = segmentation.setup;
  const reason = Number.isFinite(threshold) ? ` above ${Number(threshold.toPrecision(7))}` : ", as there is no signal";
  return `${objects.count} objects${reason}`;
}

/** With several methods, each has a folder of its own name. */
export async function segmentImage(path: string, options: SegmentOptions): Promise<void> {
  const { output, force } = options;
  const settings = settingsFrom(options);
  const methods = methodsIn(settings);
  const folders = methods.length > 1 ? methods.map(({ desc }) => desc) : ["."];
  const files = [MASK, OBJECTS, ...(needs(settings.method, "histogram") ? [RECORD, FIGURE] : [])];
  const names = methods.length > 1 ? folders : files;
  keepInputs(
    [path, options.brainMask, options.exclusionMask, options.model],
    names.map((name) => join(output, name)),
  );
  await withImage(path, options, async ({ volume, channel }) => {
    warnOfAssumptions(volume, options);

    const segment = async (staging: string, pool: BlockPool): Promise<string[]> => {
      const prepared = await prepare({ volume, channel }, settings, options, staging, pool);
      const summaries: string[] = [];
      for (const [at, method] of methods.entries()) {
        const summary = await segmentBy(prepared, method, join(staging, folders[at]), staging);
        summaries.push(`${summary}: ${join(output, folders[at], OBJECTS)}`);
      }
      return summaries;
    };

    const replacesEarlier = methods.length === 1 && existsSync(join(output, OBJECTS));
    const summaries = await writeIntoFolder(output, names, force, (staging) =>
      withPool(budgetOf(options), (pool) => segment(staging, pool)),
    );
    // An earlier method's threshold would pass for this one's.
    for (const name of replacesEarlier ? [RECORD, FIGURE] : [])
      if (!files.includes(name)) rmSync(join(output, name), { force: true });
    console.log(summaries.join("\n"));
  });
}
