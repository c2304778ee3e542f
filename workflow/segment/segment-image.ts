import { existsSync, mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { isAutomatic, type NamedMethod, usesModel } from "../../config/seg-method.js";
import type { Correction } from "../../config/types.js";
import { readAveraged } from "../../imaging/blocks/downsample/read-averaged.js";
import { histogramOf } from "../../imaging/blocks/histograms/signal-histogram.js";
import { type Signal, signalOf } from "../../imaging/blocks/signal.js";
import { type BlockPool, withPool } from "../../imaging/core/pool/pool.js";
import { together } from "../../imaging/core/together.js";
import type { Volume } from "../../imaging/core/volume.js";
import type { Image } from "../../imaging/core/voxels.js";
import { levelForSpacing } from "../../imaging/core/working-level.js";
import type { AutomaticMethod } from "../../imaging/detection/thresholds/threshold.js";
import { writeParquet } from "../../imaging/io/tables/parquet-write.js";
import { writeJson } from "../../imaging/io/tables/text.js";
import type { Histogram } from "../../imaging/numeric/histogram.js";
import { coarseMask, type Exclusion, exclusionOn } from "../../imaging/objects/exclusion.js";
import { segmentObjects } from "../../imaging/objects/find-objects.js";
import { Tabulator } from "../../imaging/objects/properties/tabulator.js";
import { writeMask } from "../../imaging/objects/write-mask.js";
import { budgetOf } from "../budget.js";
import type { ModelFlags } from "../cells/segment-model.js";
import { printWarning } from "../engine/output.js";
import { withImage } from "../formats/open-image.js";
import { keepInputs } from "../keep-inputs.js";
import type { BudgetOptions, GeometryOptions } from "../options.js";
import { writeIntoFolder } from "../output-folder.js";
import { fittingOf, measuringFrom, methodsOf, type ObjectFlags, type ThresholdFlags } from "./flags.js";

export interface SegmentOptions extends BudgetOptions, GeometryOptions, ThresholdFlags, ModelFlags, ObjectFlags {
  readonly output: string;
  readonly correctionMethod: Correction["method"];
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
  readonly options: SegmentOptions;
  readonly pool: BlockPool;
}

const MASK = "mask.ome.zarr";
const OBJECTS = "regionprops.parquet";
const [RECORD, FIGURE] = ["thresholds.json", "thresholds.svg"];
/** Shading is slow, so this many voxels show all of it. */
const FIELD_VOXELS = 2 ** 20;

async function estimateBias(
  volume: Volume,
  channel: number,
  method: "gaussian" | "n4",
  pool: BlockPool,
): Promise<Image> {
  const { biasField } = await import("../../imaging/correction/bias-field.js");
  const { tissueMask } = await import("../../imaging/correction/tissue.js");
  const small = await readAveraged(volume, { level: levelForSpacing(volume.levels, 0, FIELD_VOXELS), channel }, pool);
  return biasField(small, tissueMask(small), { method });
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

async function prepare(volume: Volume, channel: number, options: SegmentOptions, pool: BlockPool): Promise<Prepared> {
  const { level, correctionMethod, exclusionMask, brainMask } = options;
  const methods = methodsOf(options);
  const { grid } = signalOf(volume, { level, channel });
  // Faults in the options show before anything long begins.
  new Tabulator(grid, measuringFrom(options, methods[0]));
  const exclusion = exclusionMask ? await exclusionOn(grid, { path: exclusionMask }) : undefined;
  const isFitted = methods.some(({ method }) => isAutomatic(method));
  const brain = brainMask && isFitted ? await coarseMask(grid, { path: brainMask }) : undefined;
  const biasField =
    correctionMethod === "none" ? undefined : await estimateBias(volume, channel, correctionMethod, pool);
  const signal = signalOf(volume, { level, channel, biasField });
  const histogram = isFitted ? await histogramOf(signal, brain, pool) : undefined;
  return { volume, signal, exclusion, histogram, options, pool };
}

async function fitThreshold(
  { volume, histogram, options }: Prepared,
  method: AutomaticMethod,
  folder: string,
): Promise<number> {
  const { chooseThreshold, levelOf } = await import("../../imaging/detection/thresholds/threshold.js");
  const { thresholdFigure } = await import("../../imaging/report/kit/histogram-figure.js");
  const record = chooseThreshold({ own: histogram as Histogram }, method, fittingOf(options), volume.source.path);
  if (record.Warning) printWarning(record.Warning);
  writeJson(join(folder, RECORD), record);
  writeFileSync(join(folder, FIGURE), thresholdFigure(record));
  return levelOf(record);
}

async function segmentBy(prepared: Prepared, named: NamedMethod, folder: string, scratch: string): Promise<string> {
  const { volume, signal, exclusion, options, pool } = prepared;
  const { method } = named;
  mkdirSync(folder, { recursive: true });
  const { threshold, detection } = usesModel(method)
    ? await (await import("../cells/segment-model.js")).detectByModel(signal, options, scratch, pool)
    : { threshold: method.kind === "fixed" ? method.threshold : await fitThreshold(prepared, method, folder) };
  const cleaning = { minArea: options.minArea, removeEdgeObjects: !options.keepEdgeObjects };
  const measuring = measuringFrom(options, named);
  const objects = await segmentObjects(
    { signal, detection, threshold, exclusion, cleaning, measuring, scratch },
    pool,
    printWarning,
  );
  const maskOptions = {
    name: volume.channels[signal.blocks.channel],
    coarserLevels: volume.levels.slice(options.level + 1),
  };
  await together([
    writeMask(objects.mask, join(folder, MASK), maskOptions, pool),
    writeParquet(join(folder, OBJECTS), objects.columns, objects.batches()),
  ]);
  const reason = Number.isFinite(threshold) ? ` above ${Number(threshold.toPrecision(7))}` : ", as there is no signal";
  return `${objects.count} objects${reason}`;
}

/** With several methods, each has a folder of its own name. */
export async function segmentImage(path: string, options: SegmentOptions): Promise<void> {
  const { output, force } = options;
  const methods = methodsOf(options);
  fittingOf(options);
  const namesModel =
    methods.some(({ method }) => usesModel(method)) || (options.model ?? options.segProbability) !== undefined;
  if (namesModel) (await import("../cells/segment-model.js")).checkModelFlags(methods, options);
  const folders = methods.length > 1 ? methods.map(({ desc }) => desc) : ["."];
  const files = [MASK, OBJECTS, ...(isAutomatic(methods[0].method) ? [RECORD, FIGURE] : [])];
  const names = methods.length > 1 ? folders : files;
  keepInputs(
    [path, options.brainMask, options.exclusionMask, options.model],
    names.map((name) => join(output, name)),
  );
  await withImage(path, options, async ({ volume, channel }) => {
    warnOfAssumptions(volume, options);

    const segment = async (staging: string, pool: BlockPool): Promise<string[]> => {
      const prepared = await prepare(volume, channel, options, pool);
      const summaries: string[] = [];
      for (const [at, method] of methods.entries()) {
        const summary = await segmentBy(prepared, method, join(staging, folders[at]), staging);
        summaries.push(`${summary}: ${join(output, folders[at], OBJECTS)}`);
      }
      return summaries;
    };

    const replacesOwn = methods.length === 1 && existsSync(join(output, OBJECTS));
    const summaries = await writeIntoFolder(output, names, force, (staging) =>
      withPool(budgetOf(options), (pool) => segment(staging, pool)),
    );
    // An earlier method's threshold would pass for this one's.
    for (const name of replacesOwn ? [RECORD, FIGURE] : [])
      if (!files.includes(name)) rmSync(join(output, name), { force: true });
    console.log(summaries.join("\n"));
  });
}
