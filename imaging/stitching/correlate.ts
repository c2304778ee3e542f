// Finds the shift between two images by FFT, with phase correlation (Kuglin and Hines 1975) and with cross-correlation
// that is normalised over each overlap. One complex transform serves both.

import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, intersectBoxes, shiftBox } from "../core/geometry/box.js";
import { type Complex, fourier, transformSide } from "../numeric/fft.js";

/** A band-passed image with a mean of 0, on a lattice that both tiles share. Absent voxels hold 0. */
export interface Detail {
  readonly box: Box;
  readonly data: Float32Array;
}

/** The candidate shifts, which move the second image and are in voxels. */
export interface Correlation {
  /** The highest peak of the phase correlation, and the shift at which the cross-correlation is most significant. */
  readonly peaks: readonly Vec3[];
  /** This many voxels count as one independent sample, given how smooth the images are. */
  readonly voxelsPerSample: number;
}

/** An overlap of fewer voxels than this along an axis says nothing. */
export const MIN_OVERLAP = 3;
/** An overlap with a smaller share of the images' energy drowns in the rounding of the transform. */
const MIN_ENERGY_SHARE = 1e-5;

/** The size of transform in which no shift within `bound` wraps around. */
export function paddedSize(a: Box, b: Box, bound: Vec3): Vec3 {
  return vec3((axis) => {
    const apart = b.start[axis] - a.start[axis];
    const [first, second] = [a.size[axis], b.size[axis]];
    return transformSide(Math.max(first, second, first - apart + bound[axis], second + apart + bound[axis]), axis);
  });
}

/** Returns the sum of squares over any box of an image, from a summed-area table. */
export function energyTable({ box, data }: Detail): (part: Box) => number {
  const [nx, ny, nz] = box.size;
  const [row, plane] = [nx + 1, (nx + 1) * (ny + 1)];
  const sums = new Float64Array(plane * (nz + 1));
  for (let z = 0, from = 0; z < nz; z++) {
    for (let y = 0; y < ny; y++) {
      let line = 0;
      for (let to = (z + 1) * plane + (y + 1) * row + 1, end = to + nx; to < end; to++, from++) {
        line += data[from] * data[from];
        sums[to] = line + sums[to - row] + sums[to - plane] - sums[to - row - plane];
      }
    }
  }
  return ({ start, size }) => {
    const first = start[0] - box.start[0] + (start[1] - box.start[1]) * row + (start[2] - box.start[2]) * plane;
    const [dx, dy] = [size[0], size[1] * row];
    const area = (at: number): number => sums[at + dx + dy] - sums[at + dx] - sums[at + dy] + sums[at];
    return area(first + size[2] * plane) - area(first);
  };
}

/** Copies an image into a corner of the transform, scaled to a norm of 1. Returns the norm that it had. */
function pack({ box: { size }, data }: Detail, padded: Vec3, into: Float32Array): number {
  let squares = 0;
  for (let at = 0; at < data.length; at++) squares += data[at] * data[at];
  const scale = 1 / Math.sqrt(squares);
  for (let row = 0, from = 0; row < size[1] * size[2]; row++) {
    const first = padded[0] * ((row % size[1]) + padded[1] * Math.floor(row / size[1]));
    for (let to = first, end = first + size[0]; to < end; to++) into[to] = data[from++] * scale;
  }
  return 1 / scale;
}

/**
 * Turns the transform of a + ib into that of the cross-correlation + i × the phase correlation, laid out so that a
 * second forward transform undoes it. Returns the sum of the product of the two images' autocorrelations.
 */
function crossPowerSpectra({ real: re, imaginary: im }: Complex, [nx, ny, nz]: Vec3): number {
  const count = nx * ny * nz;
  let power = 0;
  for (let row = 0; row < ny * nz; row++) {
    const mirrorRow = ((ny - (row % ny)) % ny) + ny * ((nz - Math.floor(row / ny)) % nz);
    for (let x = 0; x < nx; x++) {
      const at = row * nx + x;
      const mirror = mirrorRow * nx + (x && nx - x);
      if (mirror < at) continue;
      const aReal = (re[at] + re[mirror]) / 2;
      const aImaginary = (im[at] - im[mirror]) / 2;
      const bReal = (im[at] + im[mirror]) / 2;
      const bImaginary = (re[mirror] - re[at]) / 2;
      const real = aReal * bReal + aImaginary * bImaginary;
      const imaginary = aReal * bImaginary - aImaginary * bReal;
      const square = real * real + imaginary * imaginary;
      power += mirror === at ? square : 2 * square;
      // The mean magnitude is at most 1. Frequencies far below that hold only noise, and are not raised to it.
      const whiten = 1 / (Math.sqrt(square) + 0.05);
      re[at] = (real - imaginary * whiten) / count;
      im[at] = (imaginary + real * whiten) / count;
      re[mirror] = (real + imaginary * whiten) / count;
      im[mirror] = (real * whiten - imaginary) / count;
    }
  }
  return power / count;
}

/** Fisher's z of a correlation, in standard errors. */
export function significance(correlation: number, samples: number): number {
  return Math.atanh(Math.max(-0.999, Math.min(0.999, correlation))) * Math.sqrt(Math.max(0, samples - 3));
}

/** Looks at every shift within `bound`. Returns undefined if either image is flat. */
export function correlate(a: Detail, b: Detail, bound: Vec3): Correlation | undefined {
  const padded = paddedSize(a.box, b.box, bound);
  const data = fourier(padded);
  const { real: cross, imaginary: phase } = data;
  const norms = pack(a, padded, cross) * pack(b, padded, phase);
  if (!(norms > 0)) return undefined;
  data.transform();
  const voxelsPerSample = Math.max(1, crossPowerSpectra(data, padded));
  data.transform();
  const [energyOfA, energyOfB] = [energyTable(a), energyTable(b)];
  const along = [0, 1, 2].map((axis) => {
    const least = Math.min(MIN_OVERLAP, a.box.size[axis], b.box.size[axis]);
    return Array.from({ length: 2 * bound[axis] + 1 }, (_, at) => {
      const shift = at - bound[axis];
      const from = b.box.start[axis] + shift;
      const start = Math.max(a.box.start[axis], from);
      const size = Math.min(a.box.start[axis] + a.box.size[axis], from + b.box.size[axis]) - start;
      return { shift, start, size, lag: (from - a.box.start[axis]) & (padded[axis] - 1) };
    }).filter(({ size }) => size >= least);
  });
  const best = [0, 0];
  const peaks: Vec3[] = [];
  for (const z of along[2]) {
    for (const y of along[1]) {
      for (const x of along[0]) {
        const at = x.lag + padded[0] * (y.lag + padded[1] * z.lag);
        if (phase[at] > best[0]) [best[0], peaks[0]] = [phase[at], [x.shift, y.shift, z.shift]];
        if (cross[at] <= 0) continue;
        const size: Vec3 = [x.size, y.size, z.size];
        const inA = energyOfA({ start: [x.start, y.start, z.start], size });
        const inB = energyOfB({ start: [x.start - x.shift, y.start - y.shift, z.start - z.shift], size });
        const spread = Math.sqrt(inA * inB) / norms;
        const score = spread > MIN_ENERGY_SHARE ? significance(cross[at] / spread, product(size) / voxelsPerSample) : 0;
        if (score > best[1]) [best[1], peaks[1]] = [score, [x.shift, y.shift, z.shift]];
      }
    }
  }
  return { peaks: peaks.filter((peak, at) => at === 0 || peak.join() !== peaks[0]?.join()), voxelsPerSample };
}

/** Pearson's correlation where the images meet once the second is shifted. */
export function correlationAt(a: Detail, b: Detail, shift: Vec3): number {
  const moved = shiftBox(b.box, shift);
  const shared = intersectBoxes(a.box, moved);
  if (!shared) return 0;
  const [nx, ny, nz] = shared.size;
  const rowIn = ({ start, size }: Box, y: number, z: number): number =>
    shared.start[0] -
    start[0] +
    size[0] * (shared.start[1] + y - start[1] + size[1] * (shared.start[2] + z - start[2]));
  const [first, second] = [a.data, b.data];
  let aa = 0;
  let bb = 0;
  let ab = 0;
  for (let z = 0; z < nz; z++) {
    for (let y = 0; y < ny; y++) {
      for (let i = rowIn(a.box, y, z), j = rowIn(moved, y, z), end = i + nx; i < end; i++, j++) {
        aa += first[i] * first[i];
        bb += second[j] * second[j];
        ab += first[i] * second[j];
      }
    }
  }
  return ab / Math.sqrt(aa * bb) || 0;
}
