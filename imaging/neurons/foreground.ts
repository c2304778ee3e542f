// Chooses which voxels are traced, and reads them into a sparse mask.

import { levelOfSize } from "../blocks/blocks.js";
import { histogramOf } from "../blocks/histograms/signal-histogram.js";
import { type Signal, signalOf } from "../blocks/signal.js";
import { InputError } from "../core/errors.js";
import { applyAffine, composeAffines, invertAffine, product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, wholeBox } from "../core/geometry/box.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Volume } from "../core/volume.js";
import { sparseAbove } from "../sparse/threshold.js";
import { brickPlaces, countVoxels, type SparseVolume, sparseBytes } from "../sparse/volume.js";
import type { BrickRange, ContrastSetup } from "./contrast-pass.js";
import { readIntensities, type SparseIntensities } from "./intensities.js";
import { automaticThresholds, percentileThresholds, type Thresholds } from "./thresholds.js";

/** Give at most one of `fgPercent`, `bgThresh`, `mask` and `probability`. With none, a threshold is chosen. */
export interface ForegroundOptions {
  readonly channel?: number;
  readonly level?: number;
  /** The crop is given in the level's voxels. */
  readonly crop?: Box;
  /** The foreground is the brightest so many per cent of the voxels. */
  readonly fgPercent?: number;
  /** The foreground is the voxels above this value. */
  readonly bgThresh?: number;
  /** The foreground is the voxels above 0 in this image, which has the same size. */
  readonly mask?: Volume;
  /** The foreground is the voxels above `probabilityCutoff` in this image, which has the same size. */
  readonly probability?: Volume;
  /** Default: 0.5. */
  readonly probabilityCutoff?: number;
}

export interface Foreground {
  /** The mask covers the crop. */
  readonly mask: SparseVolume;
  readonly crop: Box;
  /** The image that is traced. */
  readonly signal: Signal;
  /** The level's first voxel, in µm from the first at full resolution. */
  readonly levelOrigin: Vec3;
  readonly threshold: number;
  /**
   * Intensities are kept if the threshold came from the histogram. A user's threshold is the surface that they want.
   */
  readonly intensities?: SparseIntensities;
  /** The share of the crop's voxels that are foreground. */
  readonly share: number;
}

/** Finds the level of another image, such as a mask, that has the size of the traced one. */
export function matchingLevel(other: Volume, { grid, blocks }: Signal): number {
  const level = levelOfSize(other, grid.size);
  if (level !== undefined) return level;
  throw new InputError(
    `${other.source.path} has ${other.levels[0].size.join(" × ")} voxels, but level ${blocks.level} of ` +
      `${blocks.source.path} has ${grid.size.join(" × ")}. Choose the level that it was made from with --level.`,
  );
}

/**
 * The value that stands for a probability of 1. Programs use 1, 100, 255 or 65535, and floats are taken as they are.
 */
async function probabilityScale(signal: Signal, crop: Box, pool: BlockPool): Promise<number> {
  if (signal.blocks.dataType.startsWith("float")) return 1;
  const highest = (await histogramOf(signal, undefined, pool, undefined, crop)).values.at(-1) ?? 1;
  return [1, 100, 255].find((scale) => highest <= scale) ?? 65_535;
}

function checkOptions({ grid, blocks }: Signal, crop: Box, options: ForegroundOptions): void {
  const { fgPercent, bgThresh, mask, probability, probabilityCutoff = 0 } = options;
  if ([fgPercent, bgThresh, mask, probability].filter((choice) => choice !== undefined).length > 1) {
    throw new InputError("Choose the foreground one way: by per cent, by threshold, by mask or by probability.");
  }
  if (fgPercent !== undefined && !(fgPercent > 0 && fgPercent < 100)) {
    throw new InputError(`The foreground must be above 0 and below 100 per cent, not ${fgPercent}.`);
  }
  if (Number.isNaN(bgThresh)) throw new InputError("The threshold is a number, not NaN.");
  if (!(probabilityCutoff >= 0 && probabilityCutoff <= 1)) {
    throw new InputError(`The probability's cutoff is from 0 to 1, not ${probabilityCutoff}.`);
  }
  if (![...crop.start, ...crop.size].every(Number.isInteger)) throw new InputError("A crop is given in whole voxels.");
  if (
    crop.size.some((length, axis) => length < 1 || crop.start[axis] < 0 || crop.start[axis] + length > grid.size[axis])
  ) {
    throw new InputError(
      `${blocks.source.path}: the crop must lie inside the ${grid.size.join(" × ")} voxels of level ${blocks.level}.`,
    );
  }
}

/** Says which image is thresholded, and at what value. */
export interface ForegroundChoice
  extends Pick<Foreground, "crop" | "signal" | "threshold">,
    Partial<Omit<Thresholds, "threshold">> {
  /** The image that is thresholded: the scan itself, its mask or its probabilities. */
  readonly source: Signal;
}

export async function chooseForeground(
  volume: Volume,
  options: ForegroundOptions,
  pool: BlockPool,
): Promise<ForegroundChoice> {
  const { level = 0, channel = 0, fgPercent, bgThresh, probability, probabilityCutoff = 0.5 } = options;
  const signal = signalOf(volume, { level, channel });
  const crop = options.crop ?? wholeBox(signal.grid);
  checkOptions(signal, crop, options);
  const given = options.mask ?? probability;
  const source = given
    ? { ...signalOf(given, { level: matchingLevel(given, signal), channel: 0 }), grid: signal.grid }
    : signal;
  const choice = { crop, signal, source };
  if (given)
    return { ...choice, threshold: probability ? probabilityCutoff * (await probabilityScale(source, crop, pool)) : 0 };
  if (bgThresh !== undefined) return { ...choice, threshold: bgThresh };
  const histogram = await histogramOf(signal, undefined, pool, undefined, crop);
  return {
    ...choice,
    ...(fgPercent === undefined ? automaticThresholds(histogram) : percentileThresholds(histogram, fgPercent)),
  };
}

const BRICKS_PER_TASK = 2048;

/**
 * Keeps the voxels that, lightly smoothed, are above `least` and not much dimmer than any near them. One threshold for
 * a whole image either loses its dim neurites or lets its bright ones swell into each other.
 */
async function filterByLocalContrast(
  intensities: SparseIntensities,
  least: number,
  pool: BlockPool,
): Promise<SparseVolume> {
  const { mask } = intensities;
  const rows = new Uint16Array(new SharedArrayBuffer(mask.rows.byteLength));
  const bricks = mask.columns.length;
  await pool.run<ContrastSetup, BrickRange, void>({
    activity: "Telling neurites from their blur",
    module: new URL("./contrast-pass.js", import.meta.url),
    setup: { intensities, places: brickPlaces(mask), least, rows },
    count: Math.ceil(bricks / BRICKS_PER_TASK),
    task: (index) => ({ first: index * BRICKS_PER_TASK, end: Math.min(bricks, (index + 1) * BRICKS_PER_TASK) }),
    bytesPerThread: 0,
    bytesHeld: 2 * sparseBytes(mask) + intensities.values.byteLength,
  });
  return { ...mask, rows };
}

export async function findForeground(volume: Volume, options: ForegroundOptions, pool: BlockPool): Promise<Foreground> {
  const { source, ...choice } = await chooseForeground(volume, options, pool);
  const { threshold, background, least, crop } = choice;
  const intensities =
    background === undefined ? undefined : await readIntensities({ signal: source, threshold, background }, crop, pool);
  const above = intensities?.mask ?? (await sparseAbove(source, threshold, pool, crop));
  const mask =
    intensities && least !== undefined
      ? await filterByLocalContrast(intensities, least - intensities.background, pool)
      : above;
  const toFinest = composeAffines(invertAffine(volume.levels[0].affine), choice.signal.grid.affine);
  const first = applyAffine(toFinest, [0, 0, 0]);
  const levelOrigin = vec3((axis) => (options.level ? (first[axis] * mask.spacing[axis]) / toFinest[5 * axis] : 0));
  return {
    ...choice,
    threshold: least ?? threshold,
    mask,
    intensities,
    levelOrigin,
    share: countVoxels(mask) / product(mask.size),
  };
}
