// Chooses N4's spline spacing and iterations by a grid search.

import { product } from "../core/geometry/affine.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Image } from "../core/voxels.js";
import { meanSpacingOf } from "../core/working-level.js";
import { toCubicVoxels } from "../filters/gaussian.js";
import type { MaskedImage } from "../filters/masks.js";
import { asFloats, maskAbove } from "../filters/masks.js";
import {
  brainLength,
  covariance,
  logIntensities,
  matchContrast,
  positivePart,
  resizedTo,
} from "./unshaded-reference.js";

export interface N4Setting {
  readonly splineSpacingMm: number;
  readonly iterations: number;
}

export interface Trial extends N4Setting {
  /** The standard deviation of log brightness in the corrected brain. */
  readonly variation: number;
  /** The share of an unshaded brain's contrast that the setting takes for shading. */
  readonly anatomyLost: number;
  /** The variation, with a penalty for the anatomy that was lost. Lower is better. */
  readonly score: number;
}

export interface Tuning {
  /** The copy of the scan that the settings were tried on. */
  readonly sample: MaskedImage;
  /** The variation before any correction, which is also the score of making none. */
  readonly uncorrected: number;
  /** A trial at a given index has the same share of the brain's length as its spacing, in every scan. */
  readonly trials: readonly Trial[];
  /** Each trial has one field. */
  readonly fields: readonly Image[];
}

export interface TuneTask {
  readonly sample: number;
  readonly setting: N4Setting;
}

const SPACINGS_IN_BRAIN_LENGTHS: readonly number[] = [1, 1 / 2, 1 / 4, 1 / 8];
export const ITERATIONS: readonly number[] = [5, 15, 50];
/** A field is smooth, so more voxels than this would hardly change it. */
const MAX_VOXELS = 2 ** 19;
/** The template only resembles the scan, so scores this close are a tie. */
const TIE = 1.02;
const N4_BYTES_PER_VOXEL = 64;

function coarsened({ image, mask }: MaskedImage, spacingMm: number): MaskedImage {
  if (spacingMm <= meanSpacingOf(image)) return { image, mask };
  const average = (fine: Image): Image => toCubicVoxels(fine, spacingMm, 0.3 * spacingMm);
  return { image: average(image), mask: maskAbove(average(asFloats(mask)), 0.5) };
}

function settingsGrid(lengthMm: number): N4Setting[] {
  return SPACINGS_IN_BRAIN_LENGTHS.flatMap((share) =>
    ITERATIONS.map((iterations) => ({ splineSpacingMm: Number((share * lengthMm).toPrecision(2)), iterations })),
  );
}

async function fitFields(samples: readonly MaskedImage[], settings: N4Setting[], pool: BlockPool): Promise<Image[][]> {
  const tasks = samples.flatMap((_, sample) => settings.map((setting): TuneTask => ({ sample, setting })));
  const fields = samples.map((): Image[] => []);
  await pool.run<readonly MaskedImage[], TuneTask, Image>(
    {
      activity: "Trying N4's settings",
      module: new URL("./tune-pass.js", import.meta.url),
      setup: samples,
      count: tasks.length,
      task: (index) => tasks[index],
      bytesPerThread: N4_BYTES_PER_VOXEL * Math.max(...samples.map(({ image }) => image.data.length)),
    },
    (field, index) => {
      fields[tasks[index].sample][index % settings.length] = field;
    },
  );
  return fields;
}

/**
 * Scores N4's settings on a scan. Evenness alone would favour whichever flattens the anatomy most. So each setting also
 * runs on the template, which has no shading, and what it takes from that counts twice against it. As with Mallows's
 * Cp, the squared score then estimates the field's squared error, plus a constant.
 */
export async function tuneN4(scan: MaskedImage, template: MaskedImage, pool: BlockPool): Promise<Tuning> {
  const spacingMm = meanSpacingOf(scan.image) * Math.cbrt(Math.max(1, product(scan.image.size) / MAX_VOXELS));
  const sample = positivePart(coarsened(scan, spacingMm));
  const lengthMm = brainLength(scan.mask);
  const reference = matchContrast(sample, positivePart(coarsened(resizedTo(lengthMm, template), spacingMm)));
  const settings = settingsGrid(lengthMm);
  const [fields, falseFields] = await fitFields([sample, reference], settings, pool);
  const [logs, anatomy] = [sample, reference].map(logIntensities);
  const contrast = covariance(anatomy, anatomy);
  const trials = settings.map((setting, at): Trial => {
    const left = logIntensities({ ...sample, image: fields[at] }).map((shading, voxel) => logs[voxel] - shading);
    const variance = covariance(left, left);
    const lost = Math.max(0, covariance(logIntensities({ ...reference, image: falseFields[at] }), anatomy));
    const anatomyLost = contrast > 0 ? lost / contrast : 0;
    return { ...setting, variation: Math.sqrt(variance), anatomyLost, score: Math.sqrt(variance + 2 * lost) };
  });
  return { sample, uncorrected: Math.sqrt(covariance(logs, logs)), trials, fields };
}

/**
 * Chooses one setting for one or more scans: the gentlest of those that score about best, at the middle scan's spacing.
 */
export function bestSetting(scans: readonly (readonly Trial[])[]): N4Setting {
  const pooled = scans[0].map((_, at) => ({
    at,
    score: Math.hypot(...scans.map((trials) => trials[at].score)),
    lost: scans.reduce((sum, trials) => sum + trials[at].anatomyLost, 0),
  }));
  const lowest = Math.min(...pooled.map(({ score }) => score));
  const [{ at: best }] = pooled.filter(({ score }) => score <= TIE * lowest).sort((a, b) => a.lost - b.lost);
  const chosen = scans.map((trials) => trials[best]).sort((a, b) => a.splineSpacingMm - b.splineSpacingMm);
  const { splineSpacingMm, iterations } = chosen[chosen.length >> 1];
  return { splineSpacingMm, iterations };
}
