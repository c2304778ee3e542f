// N4 bias field correction (Tustison et al. 2010) alternates between sharpening the histogram of log intensities and
// fitting a cubic B-spline to what the sharpening removed. It is written here because no npm package was found that has
// it.

import { composeAffines, product, scaleAndShift, vec3 } from "../core/geometry/affine.js";
import { type Grid, spacingOf } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";
import { refinementBands, splineBands } from "../filters/bspline.js";
import { applySeparable, type BandedMatrix, transposeBanded } from "../filters/separable.js";
import { toResiduals } from "./n4-sharpen.js";

export interface N4Options {
  /**
   * The distance between the spline's knots at the first level. Each later level halves it. It is at most, and by
   * default, the image's length.
   */
  readonly splineSpacingMm?: number;
  /** The most iterations at each level. Default: 50. */
  readonly iterations?: number;
}

const LEVELS = 4;
/** A level ends when an iteration changes the field by less than this share. */
const TOLERANCE = 0.001;

/** The voxels that the field is fitted to. */
interface Tissue {
  readonly indices: Int32Array;
  readonly logs: Float32Array;
}

function tissueVoxels({ data }: Image, mask: Image<Uint8Array>): Tissue {
  const all = new Int32Array(data.length);
  let count = 0;
  for (let at = 0; at < data.length; at++) {
    if (mask.data[at] && data[at] > 0 && Number.isFinite(data[at])) all[count++] = at;
  }
  const indices = all.slice(0, count);
  return { indices, logs: new Float32Array(count).map((_, at) => Math.log(data[indices[at]])) };
}

/**
 * Makes one control lattice for each level, centred on the image. Knots closer than the voxels would only fit noise.
 */
function controlLattices(image: Grid, wantedMm: number): Grid[] {
  const spacing = spacingOf(image);
  const lengths = vec3((axis) => (image.size[axis] - 1) * spacing[axis]);
  const voxelMm = Math.min(...spacing);
  const firstMm = Math.max(voxelMm, Math.min(wantedMm, Math.max(...lengths)));
  const firstSpans = lengths.map((length) => Math.max(1, Math.ceil(length / firstMm - 1e-4)));
  const splits = Array.from({ length: LEVELS }, (_, level) => 2 ** level).filter((split) => firstMm / split >= voxelMm);
  return splits.map((split) => {
    const size = vec3((axis) => firstSpans[axis] * split + 3);
    const step = vec3((axis) => firstMm / split / spacing[axis]);
    const start = vec3((axis) => (image.size[axis] - 1 - (size[axis] - 1) * step[axis]) / 2);
    return { size, affine: composeAffines(image.affine, scaleAndShift(step, start)) };
  });
}

function reweighted(band: BandedMatrix, weigh: (weight: number, squares: number) => number): BandedMatrix {
  const weights = band.weights.map((weight, at) => {
    const row = band.weights.subarray(at - (at % band.taps)).subarray(0, band.taps);
    return weigh(
      weight,
      row.reduce((sum, other) => sum + other * other, 0),
    );
  });
  return transposeBanded({ ...band, weights });
}

/** Fits control points to scattered values (Lee, Wolberg and Shin 1997). On a voxel grid the fit separates by axis. */
function splineFitter(
  bands: readonly BandedMatrix[],
  { indices }: Tissue,
  voxels: number,
): (values: Float32Array) => Float32Array {
  const scattered = new Float32Array(voxels);
  for (const index of indices) scattered[index] = 1;
  const support = applySeparable(
    scattered,
    bands.map((band) => reweighted(band, (weight) => weight ** 2)),
  );
  const votes = bands.map((band) => reweighted(band, (weight, squares) => weight ** 3 / squares));
  return (values) => {
    for (let at = 0; at < indices.length; at++) scattered[indices[at]] = values[at];
    return applySeparable(scattered, votes).map((sum, node) => (support[node] > 1e-20 ? sum / support[node] : 0));
  };
}

/** Subtracts `update` from the tissue's log intensities, and returns its standard deviation there. */
function subtractField({ indices, logs }: Tissue, update: Float32Array): number {
  let sum = 0;
  let squares = 0;
  for (let at = 0; at < indices.length; at++) {
    const change = update[indices[at]];
    logs[at] -= change;
    sum += change;
    squares += change * change;
  }
  return Math.sqrt(Math.max(0, squares / indices.length - (sum / indices.length) ** 2));
}

/** Adds one level's share of the log field to its `controls`. */
function fitLevel(controls: Float32Array, bands: readonly BandedMatrix[], tissue: Tissue, iterations: number): void {
  const fit = splineFitter(
    bands,
    tissue,
    bands.reduce((voxels, { firsts }) => voxels * firsts.length, 1),
  );
  for (let iteration = 0; iteration < iterations; iteration++) {
    const residuals = tissue.logs.slice();
    toResiduals(residuals);
    const update = fit(residuals);
    for (let node = 0; node < controls.length; node++) controls[node] += update[node];
    if (subtractField(tissue, applySeparable(update, bands)) < TOLERANCE) return;
  }
}

/**
 * Finds the smooth factor by which the image is shaded, on the image's grid. It is fitted to the voxels above 0 inside
 * the mask, and outside stays within the range that it has there. With no such voxel it is 1.
 */
export function n4Field(image: Image, mask: Image<Uint8Array>, options: N4Options = {}): Image {
  const { size, affine } = image;
  const tissue = tissueVoxels(image, mask);
  if (tissue.indices.length === 0) return { size, affine, data: new Float32Array(product(size)).fill(1) };
  const lattices = controlLattices(image, options.splineSpacingMm ?? Number.POSITIVE_INFINITY);
  let controls: Float32Array = new Float32Array(product(lattices[0].size));
  for (const [level, lattice] of lattices.entries()) {
    if (level > 0) controls = applySeparable(controls, refinementBands(lattices[level - 1], lattice));
    fitLevel(controls, splineBands(lattice, image), tissue, options.iterations ?? 50);
  }
  const logs = applySeparable(controls, splineBands(lattices[lattices.length - 1], image));
  const lowest = tissue.indices.reduce((low, index) => Math.min(low, logs[index]), Number.POSITIVE_INFINITY);
  const highest = tissue.indices.reduce((high, index) => Math.max(high, logs[index]), Number.NEGATIVE_INFINITY);
  return { size, affine, data: logs.map((log) => Math.exp(Math.max(lowest, Math.min(highest, log)))) };
}
