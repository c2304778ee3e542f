import { levelOfSize } from "../blocks/blocks.js";
import { type Signal, signalOf } from "../blocks/signal.js";
import { histogramOf } from "../blocks/signal-histogram.js";
import { InputError } from "../core/errors.js";
import { applyAffine, composeAffines, invertAffine, product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, wholeBox } from "../core/geometry/box.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Volume } from "../core/volume.js";
import { sparseAbove } from "../sparse/threshold.js";
import { countVoxels, type SparseVolume } from "../sparse/volume.js";
import { standingOut } from "./contrast.js";
import { readShades, type Shades } from "./intensities.js";
import { automaticLevels, type Levels, levelsLeaving } from "./levels.js";

/** Give at most one of `fgPercent`, `bgThresh`, `mask` and `probability`. With none, a threshold is chosen. */
export interface ForegroundOptions {
  readonly channel?: number;
  readonly level?: number;
  /** In the level's voxels. */
  readonly crop?: Box;
  /** The brightest so many per cent of the voxels. */
  readonly fgPercent?: number;
  /** The voxels above this value. */
  readonly bgThresh?: number;
  /** The voxels above 0 in an image of the same size. */
  readonly mask?: Volume;
  /** The voxels that are likelier than `probabilityCutoff` in an image of the same size. */
  readonly probability?: Volume;
  /** Default: 0.5. */
  readonly probabilityCutoff?: number;
}

export interface Foreground {
  /** Covers the crop. */
  readonly mask: SparseVolume;
  readonly crop: Box;
  /** The image itself. */
  readonly signal: Signal;
  /** The level's first voxel, in µm from the first at full resolution. */
  readonly levelOrigin: Vec3;
  readonly threshold: number;
  /** Kept where the threshold came from the image's histogram. One that the user gave is the surface that they want. */
  readonly shades?: Shades;
  /** Of the crop's voxels. */
  readonly share: number;
}

/** The level of another image, such as a mask, that has the size of the traced one. */
export function matchingLevel(other: Volume, { grid, blocks }: Signal): number {
  const level = levelOfSize(other, grid.size);
  if (level !== undefined) return level;
  throw new InputError(
    `${other.source.path} has ${other.levels[0].size.join(" × ")} voxels, but level ${blocks.level} of ` +
      `${blocks.source.path} has ${grid.size.join(" × ")}. Choose the level that it was made from with --level.`,
  );
}

/** Programs store certainty as 1, 100, 255 or 65535. Floats are taken as they are. */
async function certaintyOf(signal: Signal, crop: Box, pool: BlockPool): Promise<number> {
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

/** Which image is thresholded, and at what. */
export interface ForegroundChoice
  extends Pick<Foreground, "crop" | "signal" | "threshold">,
    Partial<Omit<Levels, "threshold">> {
  /** The image itself, or its mask or probabilities. */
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
    return { ...choice, threshold: probability ? probabilityCutoff * (await certaintyOf(source, crop, pool)) : 0 };
  if (bgThresh !== undefined) return { ...choice, threshold: bgThresh };
  const histogram = await histogramOf(signal, undefined, pool, undefined, crop);
  return { ...choice, ...(fgPercent === undefined ? automaticLevels(histogram) : levelsLeaving(histogram, fgPercent)) };
}

export async function findForeground(volume: Volume, options: ForegroundOptions, pool: BlockPool): Promise<Foreground> {
  const { source, ...choice } = await chooseForeground(volume, options, pool);
  const { threshold, background, least, crop } = choice;
  const shades =
    background === undefined ? undefined : await readShades({ signal: source, threshold, background }, crop, pool);
  const above = shades?.mask ?? (await sparseAbove(source, threshold, pool, crop));
  const mask = shades && least !== undefined ? await standingOut(shades, least - shades.background, pool) : above;
  const toFinest = composeAffines(invertAffine(volume.levels[0].affine), choice.signal.grid.affine);
  const first = applyAffine(toFinest, [0, 0, 0]);
  const levelOrigin = vec3((axis) => (options.level ? (first[axis] * mask.spacing[axis]) / toFinest[5 * axis] : 0));
  return {
    ...choice,
    threshold: least ?? threshold,
    mask,
    shades,
    levelOrigin,
    share: countVoxels(mask) / product(mask.size),
  };
}
