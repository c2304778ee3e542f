// Gaussian blur as banded matrices: of a whole image, which is mirrored at its faces, or of one box of a larger one.

import { composeAffines, scaleAndShift, type Vec3, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { type Grid, spacingOf } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";
import { applySeparable, type BandedMatrix, bandedMatrix, type Term } from "./separable.js";

/** The kernel is cut off at this many deviations, as scipy's is. */
const SIGMAS_KEPT = 4;

/** What a blur does with the taps that the faces of its box cut off. `sloped` keeps a ramp straight up to them. */
export type EdgeMode = "dropped" | "rescaled" | "sloped";

function reachOf(sigma: number): number {
  return Math.round(SIGMAS_KEPT * sigma);
}

/** How many voxels to each side a blur reads. */
export function gaussianReach(sigma: Vec3): Vec3 {
  return vec3((axis) => reachOf(sigma[axis]));
}

/** One half of the kernel, from its centre outwards, not normalised. */
function gaussianHeights(sigma: number): Float64Array {
  return new Float64Array(reachOf(sigma) + 1).map((_, at) => (at ? Math.exp(-0.5 * (at / sigma) ** 2) : 1));
}

function gaussianTerms(sigma: number): Term[] {
  const [reach, heights] = [reachOf(sigma), gaussianHeights(sigma)];
  const offsets = Array.from({ length: 2 * reach + 1 }, (_, at) => at - reach);
  const total = offsets.reduce((sum, offset) => sum + heights[Math.abs(offset)], 0);
  return offsets.map((offset) => [offset, heights[Math.abs(offset)] / total]);
}

function reflect(index: number, length: number): number {
  const phase = ((index % (2 * length)) + 2 * length) % (2 * length);
  return phase < length ? phase : 2 * length - 1 - phase;
}

/** Blurs a line of `length` values, mirrored at its ends, then reads it at `positions`, which may lie between them. */
export function gaussianBand(length: number, sigma: number, positions?: readonly number[]): BandedMatrix {
  const terms = gaussianTerms(sigma);
  const around = (centre: number, share: number): Term[] =>
    share < 1e-6 ? [] : terms.map(([offset, weight]) => [reflect(centre + offset, length), share * weight]);
  const sums = (positions ?? Array.from({ length }, (_, at) => at)).map((position) => {
    const below = Math.floor(position);
    return [...around(below, 1 - position + below), ...around(below + 1, position - below)];
  });
  return bandedMatrix(length, sums);
}

/** Output `at` is centred on input `offset + at`. The weights are written in place, since each block needs its own. */
function truncatedBand(inputs: number, outputs: number, offset: number, sigma: number, edges: EdgeMode): BandedMatrix {
  const reach = reachOf(sigma);
  const heights = gaussianHeights(sigma).map((height) => height / (reach + 1));
  const taps = Math.min(inputs, 2 * reach + 1);
  const [firsts, weights] = [new Int32Array(outputs), new Float32Array(outputs * taps)];
  for (let output = 0; output < outputs; output++) {
    const centre = offset + output;
    const low = Math.max(-reach, -centre);
    const high = Math.min(reach, inputs - 1 - centre);
    const moments = { sum: 0, first: 0, second: 0 };
    for (let apart = low; apart <= high; apart++) {
      const height = heights[Math.abs(apart)];
      moments.sum += height;
      moments.first += height * apart;
      moments.second += height * apart * apart;
    }
    const tilt = edges === "sloped" && low < high ? moments.first / moments.second : 0;
    const total = edges === "dropped" ? 1 : moments.sum - tilt * moments.first;
    firsts[output] = Math.min(centre + low, inputs - taps);
    for (let apart = low; apart <= high; apart++) {
      weights[output * taps + centre + apart - firsts[output]] =
        (heights[Math.abs(apart)] * (1 - tilt * apart)) / total;
    }
  }
  return { inputs, taps, firsts, weights };
}

/** The matrices that blur the voxels of `from` into those of `to`, which lies in it. */
export function gaussianBands(from: Box, to: Box, sigma: Vec3, edges: EdgeMode): BandedMatrix[] {
  return sigma.map((width, axis) =>
    truncatedBand(from.size[axis], to.size[axis], to.start[axis] - from.start[axis], width, edges),
  );
}

/** The image is mirrored at its faces, as in scipy's `gaussian_filter`. A sigma of 0 leaves its axis alone. */
export function gaussianBlur({ size, affine, data }: Image, sigmaVoxels: Vec3): Image {
  const bands = size.map((length, axis) => gaussianBand(length, sigmaVoxels[axis]));
  return { size, affine, data: applySeparable(data, bands) };
}

/** Blurs by the same distance along every axis. */
export function blurByMm(image: Image, sigmaMm: number): Image {
  const spacing = spacingOf(image);
  return gaussianBlur(
    image,
    vec3((axis) => sigmaMm / spacing[axis]),
  );
}

/** Blurs by `sigmaMm` and resamples to cubic voxels, keeping the image's axes and centre. */
export function toCubicVoxels(image: Image, spacingMm: number, sigmaMm: number): Image {
  const spacing = spacingOf(image);
  const step = vec3((axis) => spacingMm / spacing[axis]);
  // The nudge keeps rounding in the affine from deciding a tie.
  const size = vec3((axis) => Math.max(1, Math.round(image.size[axis] / step[axis] + 1e-4)));
  const first = vec3((axis) => (image.size[axis] - 1 - (size[axis] - 1) * step[axis]) / 2);
  const grid: Grid = { size, affine: composeAffines(image.affine, scaleAndShift(step, first)) };
  const bands = size.map((length, axis) => {
    const positions = Array.from({ length }, (_, at) => first[axis] + at * step[axis]);
    return gaussianBand(image.size[axis], sigmaMm / spacing[axis], positions);
  });
  return { ...grid, data: applySeparable(image.data, bands) };
}
