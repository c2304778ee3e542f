// Trilinear and nearest-neighbour resampling of images in memory.

import { type Affine, composeAffines, invertAffine, product } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import { ARRAY_TYPES, dataTypeOf, type Image, type Voxels } from "../core/voxels.js";
import { applySeparable, type BandedMatrix, bandedMatrix, type Term } from "./separable.js";

const MAX_SEPARABLE_VOXELS = 2 ** 24;

/**
 * Writes an image's values at a row of `points` (x, y, z, x, …, counted in its voxels) into `target` from `start` on,
 * which holds zeros. A call for each row, not each voxel, keeps the numbers from being boxed.
 */
export type Sampler = (points: Float64Array, target: Voxels, start: number) => void;

/** Interpolates linearly between voxel centres. It is flat in the outermost half voxel and 0 beyond, as in ITK. */
export function linearSampler({ size: [nx, ny, nz], data }: Image<Voxels>): Sampler {
  return (points, target, start) => {
    for (let from = 0, at = start; from < points.length; from += 3, at++) {
      const x = points[from];
      const y = points[from + 1];
      const z = points[from + 2];
      if (!(x >= -0.5 && y >= -0.5 && z >= -0.5 && x < nx - 0.5 && y < ny - 0.5 && z < nz - 0.5)) continue;
      const i = x | 0;
      const j = y | 0;
      const k = z | 0;
      const u = x > 0 ? x - i : 0;
      const v = y > 0 ? y - j : 0;
      const dx = i + 1 < nx ? 1 : 0;
      const dy = j + 1 < ny ? nx : 0;
      const a = i + nx * (j + ny * k);
      const b = k + 1 < nz ? a + nx * ny : a;
      const near = lerp(lerp(data[a], data[a + dx], u), lerp(data[a + dy], data[a + dy + dx], u), v);
      const far = lerp(lerp(data[b], data[b + dx], u), lerp(data[b + dy], data[b + dy + dx], u), v);
      target[at] = lerp(near, far, z > 0 ? z - k : 0);
    }
  };
}

export function lerp(from: number, to: number, share: number): number {
  return from + (to - from) * share;
}

/** Takes the nearest voxel's value, or 0 outside. A tie goes the same way in the world however the image is stored. */
export function nearestSampler({ size: [nx, ny, nz], affine, data }: Image<Voxels>): Sampler {
  const [halfX, halfY, halfZ] = [0, 1, 2].map(
    (axis) => 0.5 + 1e-6 * Math.sign(affine[axis] + affine[axis + 4] + affine[axis + 8]),
  );
  return (points, target, start) => {
    for (let from = 0, at = start; from < points.length; from += 3, at++) {
      const i = points[from] + halfX;
      const j = points[from + 1] + halfY;
      const k = points[from + 2] + halfZ;
      if (i >= 0 && j >= 0 && k >= 0 && i < nx && j < ny && k < nz)
        target[at] = data[(i | 0) + nx * ((j | 0) + ny * (k | 0))];
    }
  };
}

/** Makes an image of zeros on `grid`, in the data type of `like`. */
export function blankLike<Data extends Voxels>(like: Image<Data>, { size, affine }: Grid): Image<Data> {
  return { size, affine, data: new ARRAY_TYPES[dataTypeOf(like.data)](product(size)) as Data };
}

/** Fills a blank `target` with what `sample` finds at each voxel's place in an image whose affine is `sourceAffine`. */
export function fillBySampling<Data extends Voxels>(
  target: Image<Data>,
  sourceAffine: Affine,
  sample: Sampler,
): Image<Data> {
  const m = composeAffines(invertAffine(sourceAffine), target.affine);
  const [nx, ny, nz] = target.size;
  const points = new Float64Array(3 * nx);
  for (let row = 0; row < ny * nz; row++) {
    for (let axis = 0; axis < 3; axis++) {
      const first = m[4 * axis + 1] * (row % ny) + m[4 * axis + 2] * Math.floor(row / ny) + m[4 * axis + 3];
      const step = m[4 * axis];
      for (let x = 0; x < nx; x++) points[3 * x + axis] = first + step * x;
    }
    sample(points, target.data, row * nx);
  }
  return target;
}

/** What `linearSampler` does along one axis, at `count` evenly spaced positions. */
function linearBand(length: number, count: number, first: number, step: number): BandedMatrix {
  const sums = Array.from({ length: count }, (_, at): Term[] => {
    const position = first + at * step;
    const below = Math.max(0, Math.min(length - 1, Math.floor(position)));
    const share = Math.max(0, position - below);
    const weight = position >= -0.5 && position < length - 0.5 ? 1 : 0;
    return [
      [below, weight * (1 - share)],
      [Math.min(below + 1, length - 1), weight * share],
    ];
  });
  return bandedMatrix(length, sums);
}

/** Interpolates without blurring first. The result is 0 outside the image. */
export function resampleLinear(image: Image<Voxels>, { size, affine }: Grid): Image {
  const m = composeAffines(invertAffine(image.affine), affine);
  const sharesAxes = m.every((value, at) => at % 5 === 0 || at % 4 === 3 || Math.abs(value) < 1e-9);
  // Going axis by axis is much quicker, but it reads the whole image.
  if (sharesAxes && product(size) >= image.data.length / 8 && product(size) <= MAX_SEPARABLE_VOXELS) {
    const bands = size.map((count, axis) => linearBand(image.size[axis], count, m[4 * axis + 3], m[5 * axis]));
    return { size, affine, data: applySeparable(new Float32Array(image.data), bands) };
  }
  return fillBySampling({ size, affine, data: new Float32Array(product(size)) }, image.affine, linearSampler(image));
}

/** Keeps the data type and exact values. The result is 0 outside the image. */
export function resampleNearest<Data extends Voxels>(image: Image<Data>, grid: Grid): Image<Data> {
  return fillBySampling(blankLike(image, grid), image.affine, nearestSampler(image));
}
