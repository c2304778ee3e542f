import { type Vec3, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { equalVolumeRadius, RAYS } from "./rays.js";

const DIAMETERS = 4;
/** The window of mean shift is a Gaussian with this sigma and radius, in voxels. */
const MEAN_SHIFT_SIGMA = 1.5;
export const MEAN_SHIFT_RADIUS = 3;
const WINDOW: readonly number[] = Array(2 * MEAN_SHIFT_RADIUS + 1).fill(0);

/** A node's edge is looked for up to this distance from it. */
export function profileReach(radius: number, spacing: Vec3): number {
  return 1.25 * radius + Math.max(...spacing);
}

/** Samples intensity profiles along lines through one box of the image. Points are in µm. */
export class Profiles {
  private readonly samples: number[] = [];
  private readonly step: number;

  constructor(
    private readonly voxels: Float32Array,
    private readonly box: Box,
    private readonly spacing: Vec3,
    private readonly imageSize: Vec3,
  ) {
    this.step = Math.min(...spacing) / 2;
  }

  brightnessAt(point: Vec3): number {
    return this.valueAt(...vec3((axis) => point[axis] / this.spacing[axis] - this.box.start[axis]));
  }

  /** Takes one step of mean shift: returns the offset to the centroid of the intensity near a point. */
  meanShift(point: Vec3): Vec3 {
    const { voxels, box, spacing } = this;
    const place = vec3((axis) => point[axis] / spacing[axis] - box.start[axis]);
    const low = vec3((axis) => Math.round(place[axis]) - MEAN_SHIFT_RADIUS);
    const [alongX, alongY, alongZ] = low.map((first, axis) =>
      WINDOW.map((_, at) => Math.exp(-((first + at - place[axis]) ** 2) / (2 * MEAN_SHIFT_SIGMA ** 2))),
    );
    let [total, sumX, sumY, sumZ] = [0, 0, 0, 0];
    for (let z = 0; z < WINDOW.length; z++) {
      for (let y = 0; y < WINDOW.length; y++) {
        const row = low[0] + box.size[0] * (low[1] + y + box.size[1] * (low[2] + z));
        let [inRow, moment] = [0, 0];
        for (let x = 0; x < WINDOW.length; x++) {
          // Intensities are squared, so that the peak counts for more than a lopsided glow.
          const weight = voxels[row + x] * voxels[row + x] * alongX[x];
          inRow += weight;
          moment += weight * x;
        }
        const across = alongY[y] * alongZ[z];
        total += across * inRow;
        sumX += across * moment;
        sumY += across * inRow * y;
        sumZ += across * inRow * z;
      }
    }
    const sums = [sumX, sumY, sumZ];
    return vec3((axis) => (total > 0 ? (low[axis] + sums[axis] / total - place[axis]) * spacing[axis] : 0));
  }

  /** Halves the narrowest of several widths at half maximum, since optics stretch a neurite along their axis. */
  neuriteRadius(centre: Vec3, radius: number, [x, y, z]: Vec3): number {
    const flat = Math.hypot(x, y);
    const across: Vec3 = flat > 1e-6 ? [-y / flat, x / flat, 0] : [1, 0, 0];
    const up: Vec3 = [-z * across[1], z * across[0], x * across[1] - y * across[0]];
    let narrowest = Number.POSITIVE_INFINITY;
    for (let turn = 0; turn < DIAMETERS; turn++) {
      const [cos, sin] = [Math.cos((Math.PI * turn) / DIAMETERS), Math.sin((Math.PI * turn) / DIAMETERS)];
      const middle = this.sample(
        centre,
        vec3((axis) => cos * across[axis] + sin * up[axis]),
        radius,
        true,
      );
      let peak = middle;
      while (this.samples[peak + 1] > this.samples[peak]) peak++;
      while (this.samples[peak - 1] > this.samples[peak]) peak--;
      const half = this.samples[peak] / 2;
      const width = this.crossing(peak, 1, half) - this.crossing(peak, -1, half);
      if (width < narrowest) narrowest = width;
    }
    return Number.isFinite(narrowest) ? (narrowest * this.step) / 2 : radius;
  }

  somaRadius(centre: Vec3, radius: number): number {
    const reaches = RAYS.map((ray) => {
      this.sample(centre, ray, radius, false);
      const half = Math.max(...this.samples) / 2;
      return (
        this.step *
        this.crossing(
          this.samples.findLastIndex((value) => value > half),
          1,
          half,
        )
      );
    }).filter((reach) => reach > radius / 2);
    return reaches.length > RAYS.length / 2 ? equalVolumeRadius(reaches) : radius;
  }

  /**
   * Finds where the samples first fall to `level`, going one way from a sample above it. Gives NaN if they never do.
   */
  private crossing(from: number, way: number, level: number): number {
    const { samples } = this;
    if (!(samples[from] > level)) return Number.NaN;
    let at = from;
    while (samples[at + way] > level) at += way;
    return at + (way * (samples[at] - level)) / (samples[at] - samples[at + way]);
  }

  /** Samples a line from the centre, or through it. Returns the centre's place among the samples. */
  private sample(centre: Vec3, direction: Vec3, radius: number, isThrough: boolean): number {
    const { step, samples, box, spacing } = this;
    const count = Math.floor(profileReach(radius, spacing) / step);
    const [x, y, z] = vec3((axis) => centre[axis] / spacing[axis] - box.start[axis]);
    const [dx, dy, dz] = vec3((axis) => (direction[axis] * step) / spacing[axis]);
    samples.length = 0;
    for (let at = isThrough ? -count : 0; at <= count; at++)
      samples.push(this.valueAt(x + at * dx, y + at * dy, z + at * dz));
    return isThrough ? count : 0;
  }

  /** Interpolates trilinearly. Gives NaN outside the box or the image. */
  private valueAt(x: number, y: number, z: number): number {
    const { voxels } = this;
    const [width, height, depth] = this.box.size;
    if (x < 0 || y < 0 || z < 0 || x > width - 1 || y > height - 1 || z > depth - 1) return Number.NaN;
    const { box, imageSize } = this;
    const isBeyond = (at: number, axis: number): boolean =>
      Math.abs(box.start[axis] + at - (imageSize[axis] - 1) / 2) > imageSize[axis] / 2 - 0.49;
    if (isBeyond(x, 0) || isBeyond(y, 1) || isBeyond(z, 2)) return Number.NaN;
    const [u, v, w] = [x - Math.floor(x), y - Math.floor(y), z - Math.floor(z)];
    const corner = Math.floor(x) + width * (Math.floor(y) + height * Math.floor(z));
    const right = u > 0 ? 1 : 0;
    const down = v > 0 ? width : 0;
    const inRow = (at: number): number => voxels[at] + u * (voxels[at + right] - voxels[at]);
    const inPlane = (at: number): number => (1 - v) * inRow(at) + v * inRow(at + down);
    return w > 0 ? (1 - w) * inPlane(corner) + w * inPlane(corner + width * height) : inPlane(corner);
  }
}
