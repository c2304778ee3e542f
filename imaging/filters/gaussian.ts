import { composeAffines, scaleAndShift, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Grid, spacingOf } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";
import { applySeparable, type BandedMatrix, bandedMatrix, type Term } from "./separable.js";

const SIGMAS_KEPT = 4;

function gaussianTerms(sigma: number): Term[] {
  const radius = Math.round(SIGMAS_KEPT * sigma);
  if (radius === 0) return [[0, 1]];
  const heights = Array.from({ length: 2 * radius + 1 }, (_, at) => Math.exp(-0.5 * ((at - radius) / sigma) ** 2));
  const total = heights.reduce((a, b) => a + b);
  return heights.map((height, at) => [at - radius, height / total]);
}

function reflect(index: number, length: number): number {
  const phase = ((index % (2 * length)) + 2 * length) % (2 * length);
  return phase < length ? phase : 2 * length - 1 - phase;
}

/** Blurs a line of `length` values, then reads it at `positions`, which may lie between them. */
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

/** The image is mirrored at its faces, as in scipy's `gaussian_filter`. A sigma of 0 leaves its axis alone. */
export function gaussianBlur({ size, affine, data }: Image, sigmaVoxels: Vec3): Image {
  const bands = size.map((length, axis) => gaussianBand(length, sigmaVoxels[axis]));
  return { size, affine, data: applySeparable(data, bands) };
}

/** As `gaussianBlur`, by the same distance along every axis. */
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
