// Conversion copies an image into another format in one read, block by block, and makes its pyramid on the way.
import { mkdtempSync, rmSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { InputError, warnOnStderr } from "../../core/errors.js";
import { vec3 } from "../../core/geometry/affine.js";
import { type Box, wholeBox } from "../../core/geometry/box.js";
import { gridOfBox } from "../../core/geometry/grid.js";
import type { BlockPool } from "../../core/pool/pool.js";
import { bytesPerVoxel } from "../../core/voxels.js";
import { createScratchOutput } from "../../io/formats/zarr/output.js";
import type { OpenedVolume } from "../../io/open.js";
import type { ImageSpec, Output, OutputOptions } from "../../io/output/output.js";
import { isOblique } from "../../io/placement.js";
import { createOutput, formatNamed, listEndings } from "../../io/registry.js";
import { type BlockPlan, planBlocks, type Work } from "./plan.js";
import { blocksOf, blocksUnder, PyramidWriter } from "./pyramid-writer.js";
import type { SparseSettings } from "./sparse-grids.js";
import { type ConvertResult, type ConvertSetup, type ConvertTask, type Selection, startWriter } from "./task.js";

export interface ChannelChoice {
  readonly volume: OpenedVolume;
  readonly channel: number;
  /** The default is its name in the volume. */
  readonly name?: string;
}

export interface ConvertOptions extends OutputOptions {
  /** This stored level becomes full resolution. The default is 0. */
  readonly level?: number;
  /** The crop is counted in that level's voxels. */
  readonly crop?: Box;
  /** The default is every time point. */
  readonly time?: number;
  /** Makes the output 8-bit, with these values as 0 and 255. */
  readonly window?: Selection["window"];
  /** A sparse format keeps the voxels above `bgThresh`, or the brightest `fgPercent` of each channel. */
  readonly bgThresh?: number;
  readonly fgPercent?: number;
}

function checkAlike(channels: readonly ChannelChoice[], level: number): void {
  const describe = ({ levels, dataType, timepoints }: OpenedVolume): string =>
    `${levels[level]?.size.join(" × ")} ${dataType}${timepoints > 1 ? ` at ${timepoints} time points` : ""}`;
  const first = channels[0].volume;
  const other = channels.find(({ volume }) => describe(volume) !== describe(first))?.volume;
  if (!other) return;
  throw new InputError(
    `${other.source.path} is ${describe(other)}, but ${first.source.path} is ${describe(first)}. ` +
      "The channels of one image must be alike.",
  );
}

function describeImage(channels: readonly ChannelChoice[], options: ConvertOptions): ImageSpec {
  const { level = 0, time, window } = options;
  const { levels, dataType, timepoints, stated, source } = channels[0].volume;
  if (!levels[level])
    throw new InputError(`${source.path}: there is no level ${level}. Its last is ${levels.length - 1}.`);
  if (time !== undefined && time >= timepoints) {
    throw new InputError(`${source.path}: there is no time point ${time}. Its last is ${timepoints - 1}.`);
  }
  checkAlike(channels, level);
  const { size } = levels[level];
  const crop = options.crop ?? wholeBox({ size });
  if (crop.size.some((length, axis) => length < 1 || crop.start[axis] + length > size[axis])) {
    throw new InputError(`${source.path}: the crop must lie inside the ${size.join(" × ")} voxels of level ${level}.`);
  }
  return {
    grid: gridOfBox(levels[level], crop),
    dataType: window ? "uint8" : dataType,
    channels: channels.map(({ volume, channel, name }) => name ?? volume.channels[channel]),
    timepoints: time === undefined ? timepoints : 1,
    stated,
  };
}

interface Transfer<Source = Selection> {
  readonly activity: string;
  /**
   * Voxels that are computed, and not copied, come from this module, which hands its own `BlockMaker` to
   * `pyramidTasks`.
   */
  readonly maker?: URL;
  readonly selection: Source;
  readonly image: ImageSpec;
  readonly output: Output;
  readonly plan: BlockPlan;
}

/** Fills an output and its pyramid, block by block, and finishes it. */
export async function transfer<Source>(job: Transfer<Source>, pool: BlockPool): Promise<void> {
  const { activity, maker, selection, image, output, plan } = job;
  const { shape, taskLevel, bytesPerThread, bytesHeld } = plan;
  const top = shape.factors.length - 1;
  const roots = Array.from({ length: blocksOf(shape, top).count }, (_, root) => root);
  const order = roots.flatMap((root) => [...blocksUnder(shape, top, root, taskLevel)]);
  const channels = image.channels.length;
  const task = (index: number): ConvertTask => {
    const stack = Math.floor(index / order.length);
    return {
      level: taskLevel,
      block: order[index % order.length],
      channel: stack % channels,
      time: Math.floor(stack / channels),
    };
  };
  const setup: ConvertSetup<Source> = { selection, shape, module: output.module, layout: output.layout };
  const count = order.length * channels * image.timepoints;
  const writer = await startWriter(output);
  const pyramid = new PyramidWriter(shape, (place, block) => {
    const receipt = writer.write(place, block);
    output.collect?.(receipt);
  });
  try {
    const module = maker ?? new URL("./task.js", import.meta.url);
    await pool.run({ activity, module, setup, count, task, bytesPerThread, bytesHeld }, (result: ConvertResult) => {
      for (const receipt of result.receipts) output.collect?.(receipt);
      if (result.part) pyramid.addPart(result.part.place, result.part.patch);
    });
  } finally {
    writer.close?.();
  }
  await output.finish?.();
}

/**
 * Planes that can only be decoded whole would be decoded again for every block, if the budget holds no slab of them.
 * They are then copied once, plane by plane, to a scratch store beside the output.
 */
async function transferThroughScratch(direct: Transfer, work: Work, beside: string, pool: BlockPool): Promise<void> {
  const { image, output } = direct;
  const path = mkdtempSync(join(dirname(beside), ".planes-"));
  try {
    const scratch = await createScratchOutput(path, image);
    const plan = planBlocks(work, scratch, pool);
    await transfer({ ...direct, activity: "Unpacking planes", output: scratch, plan }, pool);
    const channels = image.channels.map((_, channel) => ({ source: { path }, channel }));
    const unpacked = { ...work, decodeUnit: scratch.unit, sourceBytes: bytesPerVoxel(image.dataType) };
    const selection: Selection = { channels, level: 0, start: [0, 0, 0], time: 0 };
    await transfer({ ...direct, selection, plan: planBlocks(unpacked, output, pool) }, pool);
  } finally {
    rmSync(path, { recursive: true, force: true });
  }
}

async function sparseSettings(
  channels: readonly ChannelChoice[],
  path: string,
  options: ConvertOptions,
  pool: BlockPool,
): Promise<SparseSettings> {
  if (!formatNamed(path)?.isSparse) {
    if ((options.gridType ?? options.bgThresh ?? options.fgPercent) === undefined) return {};
    throw new InputError(
      `${basename(path)}: --output-type, --bg-thresh and --fg-percent are only for ${listEndings("isSparse")} files.`,
    );
  }
  // Faults in the options are reported before the image is read for its histogram.
  describeImage(channels, options);
  return (await import("./sparse-grids.js")).settleGrids(channels, options, pool);
}

/**
 * Writes channels of one or more volumes to a new image, in the format that the extension of `path` names.
 * The source is read once, and the pyramid is made on the way. After a failure `path` is incomplete.
 */
export async function convertVolume(
  channels: readonly ChannelChoice[],
  path: string,
  given: ConvertOptions,
  pool: BlockPool,
): Promise<ImageSpec> {
  const options = { ...given, ...(await sparseSettings(channels, path, given, pool)) };
  const { level = 0, time = 0, crop, window } = options;
  const image = describeImage(channels, options);
  const output = await createOutput(path, image, options);
  if (isOblique(image.grid) && !formatNamed(path)?.holdsTilt) {
    warnOnStderr(`${basename(path)} cannot hold the tilt of the input's axes, and gets the nearest orientation.`);
  }
  const units = channels.map(({ volume }) => (level === 0 && volume.decodeUnit) || volume.levels[level].chunk);
  const decodeUnit = vec3((axis) => Math.max(...units.map((unit) => unit[axis])));
  const { size } = image.grid;
  const sourceBytes = bytesPerVoxel(channels[0].volume.dataType);
  const work: Work = { size, images: channels.length * image.timepoints, decodeUnit, sourceBytes };
  const sources = channels.map(({ volume, channel }) => ({ source: volume.source, channel }));
  const foreground = options.thresholds && { thresholds: options.thresholds, asMask: options.gridType === "mask" };
  const start = crop?.start ?? [0, 0, 0];
  const selection: Selection = { channels: sources, level, start, time, window, foreground };
  const plan = planBlocks(work, output, pool);
  const direct: Transfer = { activity: `Writing ${basename(path)}`, selection, image, output, plan };
  const inWholePlanes = decodeUnit[2] === 1 && decodeUnit[0] >= size[0] && decodeUnit[1] >= size[1];
  const { counts, tileSize } = blocksOf(plan.shape, 0);
  if (inWholePlanes && counts[0] * counts[1] > 1 && Math.min(tileSize[2], size[2]) > 1) {
    await transferThroughScratch(direct, work, path, pool);
  } else await transfer(direct, pool);
  return image;
}
