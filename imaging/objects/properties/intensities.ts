import { type Vec3, vec3 } from "../../core/geometry/affine.js";
import { medianOfSorted } from "../../numeric/quantiles.js";
import { END_X, RUN_LENGTH, Y, Z } from "../run-store.js";
import type { ObjectRuns, Values } from "./object-runs.js";

export interface Intensities {
  readonly voxels: number;
  readonly lowest: number;
  readonly highest: number;
  /** The standard deviation divides by n, not n − 1. */
  readonly deviation: number;
  /** The weighted centroid, as an index. */
  readonly centre: Vec3;
}

const SELECTION_BINS = 4096;

/** The places of the running sums. Squares are taken about the first value, lest a large mean drown the spread. */
const [FIRST, LOWEST, HIGHEST, TOTAL, SHIFTED, SQUARES, MOMENTS] = [0, 1, 2, 3, 4, 5, 6];

function addRun(
  sums: Float64Array,
  values: Values,
  from: number,
  length: number,
  x: number,
  y: number,
  z: number,
): void {
  const first = sums[FIRST];
  let lowest = sums[LOWEST];
  let highest = sums[HIGHEST];
  let sum = 0;
  let squares = 0;
  let moment = 0;
  for (let at = 0; at < length; at++) {
    const value = values[from + at];
    if (value < lowest) lowest = value;
    if (value > highest) highest = value;
    sum += value;
    squares += (value - first) * (value - first);
    moment += value * (x + at);
  }
  sums[LOWEST] = lowest;
  sums[HIGHEST] = highest;
  sums[TOTAL] += sum;
  sums[SHIFTED] += sum - length * first;
  sums[SQUARES] += squares;
  sums[MOMENTS] += moment;
  sums[MOMENTS + 1] += sum * y;
  sums[MOMENTS + 2] += sum * z;
}

export function intensitiesOf(object: ObjectRuns, origin: Vec3): Intensities {
  const sums = new Float64Array(MOMENTS + 3);
  let voxels = 0;
  for (const list of object) {
    const [runs, values] = [list.runs, list.values as Values];
    if (voxels === 0) sums.fill(values[0], FIRST, TOTAL);
    voxels += values.length;
    for (let run = 0, from = 0; run < runs.length; from += runs[run + END_X] - runs[run], run += RUN_LENGTH) {
      const length = runs[run + END_X] - runs[run];
      addRun(sums, values, from, length, runs[run] - origin[0], runs[run + Y] - origin[1], runs[run + Z] - origin[2]);
    }
  }
  const deviation = Math.sqrt(Math.max(0, sums[SQUARES] / voxels - (sums[SHIFTED] / voxels) ** 2));
  const centre = vec3((axis) => origin[axis] + sums[MOMENTS + axis] / sums[TOTAL]);
  return { voxels, lowest: sums[LOWEST], highest: sums[HIGHEST], deviation, centre };
}

/** Each bin has a count, and a lowest and highest value. The ends have bins of their own, so a range always shrinks. */
function addToBins(bins: Float64Array, values: Values, low: number, high: number): void {
  const scale = (SELECTION_BINS - 3) / (high - low);
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (!(value >= low && value <= high)) continue;
    const bin = 3 * (value === low ? 0 : value === high ? SELECTION_BINS - 1 : 1 + (((value - low) * scale) | 0));
    if (bins[bin]++ === 0) bins.fill(value, bin + 1, bin + 3);
    else if (value < bins[bin + 1]) bins[bin + 1] = value;
    else if (value > bins[bin + 2]) bins[bin + 2] = value;
  }
}

/** Finds the median of values that are too many to hold, by narrowing down on the bin that has the middle ones. */
function streamedMedian(object: ObjectRuns, { voxels, lowest, highest }: Intensities): number {
  const [lower, upper] = [Math.floor((voxels - 1) / 2), Math.floor(voxels / 2)];
  let [low, high, before] = [lowest, highest, 0];
  while (low < high) {
    const bins = new Float64Array(3 * SELECTION_BINS);
    for (const { values } of object) addToBins(bins, values as Values, low, high);
    let bin = 0;
    for (; before + bins[bin] <= lower; bin += 3) before += bins[bin];
    [low, high] = [bins[bin + 1], bins[bin + 2]];
    if (before + bins[bin] > upper) continue;
    do bin += 3;
    while (bins[bin] === 0);
    return (high + bins[bin + 1]) / 2;
  }
  return low;
}

export function medianIntensity(object: ObjectRuns, intensities: Intensities): number {
  const { voxels, deviation } = intensities;
  if (!Number.isFinite(deviation)) return Number.NaN;
  const [{ values }] = object;
  if (values?.length !== voxels) return streamedMedian(object, intensities);
  return medianOfSorted(values.toSorted());
}
