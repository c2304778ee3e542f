// The similarity metric of all fits: squared local normalised cross-correlation, as in Avants et al. 2008. It ignores
// shading, and the sign of the contrast.

import { type Affine, composeAffines, invertAffine, product } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Image } from "../core/voxels.js";
import { splineBands } from "../filters/bspline.js";
import { applySeparable, bandedMatrix, type Term, transposeBanded } from "../filters/separable.js";
import {
  type Correlation,
  type CorrelationSetup,
  correlateSlab,
  type SlabTask,
  WINDOW_RADIUS,
} from "./local-correlation-pass.js";

/** The subject at one resolution, ready to be compared. */
export interface Windows extends Grid {
  /** The layout is that of `CorrelationSetup.subject`. */
  readonly statistics: Float32Array;
  /** The number of windows. */
  readonly count: number;
}

/** A window that varies by less than this share of an image's range counts as flat. */
const FLAT = 0.004;
const VARIANCE_FLOOR = FLAT ** 2;
/** With fewer voxels than this, sending the work to threads takes longer than doing it. */
const VOXELS_WORTH_SHARING = 100_000;
const VOXELS_PER_SLAB_PAIR = 2_500_000;
const KERNEL_BYTES_PER_VOXEL = 72;

function sharedFloats(length: number): Float32Array {
  return new Float32Array(new SharedArrayBuffer(4 * length));
}

/** The sum over the cube of `radius` around each voxel, as far as it lies inside the image. */
export function windowSums(data: Float32Array, { size }: Grid, radius: number): Float32Array {
  const around = (centre: number, length: number): Term[] =>
    Array.from({ length: 2 * radius + 1 }, (_, at): Term => [centre - radius + at, 1]).filter(
      ([input]) => input >= 0 && input < length,
    );
  const sums = (length: number): Term[][] => Array.from({ length }, (_, centre) => around(centre, length));
  return applySeparable(
    data,
    size.map((length) => bandedMatrix(length, sums(length))),
  );
}

/** `used` must be 0 within `WINDOW_RADIUS` of the faces, and rows must be a multiple of four long. */
export function windowStatistics({ size, affine, data }: Image, used: Uint8Array): Windows {
  const voxels = data.length;
  const statistics = sharedFloats(5 * voxels);
  const [values, weights, shares, means, gains] = [0, 1, 2, 3, 4].map((image) =>
    statistics.subarray(image * voxels, (image + 1) * voxels),
  );
  weights.set(used);
  for (let at = 0; at < voxels; at++) {
    values[at] = used[at] * data[at];
    gains[at] = values[at] ** 2;
  }
  const [counts, sums, squares] = [weights, values, gains].map((image) =>
    windowSums(image, { size, affine }, WINDOW_RADIUS),
  );
  let count = 0;
  for (let at = 0; at < voxels; at++) {
    if (!used[at]) continue;
    count++;
    shares[at] = 1 / counts[at];
    means[at] = sums[at] / counts[at];
    gains[at] = 1 / (squares[at] / counts[at] - means[at] ** 2 + VARIANCE_FLOOR);
  }
  return { size, affine, statistics, count };
}

/** Scores how well the template, read through a B-spline on `lattice`, matches the subject. */
export class LocalCorrelation {
  private readonly setup: CorrelationSetup;
  /** The planes at which slabs meet. They follow from the size alone, so the result is the same on any threads. */
  private readonly seams: readonly number[];
  private readonly toTemplateVoxels: Affine;

  constructor(
    readonly subject: Windows,
    template: Image,
    readonly lattice: Grid,
    private readonly pool?: BlockPool,
  ) {
    const { size, statistics } = subject;
    const bands = splineBands(lattice, subject);
    const shared = sharedFloats(template.data.length);
    shared.set(template.data);
    const backBands = bands.slice(0, 2).map(transposeBanded);
    const templateSize = template.size;
    this.setup = { size, subject: statistics, template: shared, templateSize, floor: VARIANCE_FLOOR, bands, backBands };
    const planes = size[2] - 2 * WINDOW_RADIUS;
    const wanted = product(size) < VOXELS_WORTH_SHARING ? 1 : 2 * Math.ceil(product(size) / VOXELS_PER_SLAB_PAIR);
    const slabs = Math.min(wanted, planes);
    this.seams = Array.from({ length: slabs + 1 }, (_, at) => WINDOW_RADIUS + Math.round((planes * at) / slabs));
    this.toTemplateVoxels = invertAffine(template.affine);
  }

  /**
   * Returns the mean squared local correlation, from 0 to 1, and its gradient with respect to the shifts. Each node of
   * the lattice is moved by its shift, counted in nodes, and then taken to the template by `affine`.
   */
  async compare(affine: Affine, shifts: Float32Array): Promise<Correlation> {
    const m = composeAffines(this.toTemplateVoxels, composeAffines(affine, this.lattice.affine));
    const controls = this.placeControls(m, shifts);
    const { score, gradient } = await this.compareSlabs(controls);
    const nodes = shifts.length / 3;
    const share = 1 / Math.max(1, this.subject.count);
    for (let node = 0; node < nodes; node++) {
      const x = share * gradient[node];
      const y = share * gradient[nodes + node];
      const z = share * gradient[2 * nodes + node];
      for (let axis = 0; axis < 3; axis++)
        gradient[axis * nodes + node] = m[axis] * x + m[4 + axis] * y + m[8 + axis] * z;
    }
    return { score: share * score, gradient };
  }

  private placeControls(m: Affine, shifts: Float32Array): Float32Array {
    const [nx, ny, nz] = this.lattice.size;
    const nodes = nx * ny * nz;
    const controls = new Float32Array(3 * nodes);
    for (let k = 0, node = 0; k < nz; k++) {
      for (let j = 0; j < ny; j++) {
        for (let i = 0; i < nx; i++, node++) {
          const x = i + shifts[node];
          const y = j + shifts[nodes + node];
          const z = k + shifts[2 * nodes + node];
          controls[node] = m[0] * x + m[1] * y + m[2] * z + m[3];
          controls[nodes + node] = m[4] * x + m[5] * y + m[6] * z + m[7];
          controls[2 * nodes + node] = m[8] * x + m[9] * y + m[10] * z + m[11];
        }
      }
    }
    return controls;
  }

  /** The range, within each component, of the control values that a slab depends on. */
  private controlRange(slab: number): { readonly offset: number; readonly length: number } {
    const { firsts, taps } = this.setup.bands[2];
    const first = firsts[this.seams[slab] - WINDOW_RADIUS];
    const end = firsts[this.seams[slab + 1] + WINDOW_RADIUS - 1] + taps;
    const plane = this.lattice.size[0] * this.lattice.size[1];
    return { offset: first * plane, length: (end - first) * plane };
  }

  private taskFor(slab: number, all: Float32Array): SlabTask {
    const { offset, length } = this.controlRange(slab);
    const controls = new Float32Array(3 * length);
    for (let axis = 0; axis < 3; axis++) {
      const from = (axis * all.length) / 3 + offset;
      controls.set(all.subarray(from, from + length), axis * length);
    }
    return { start: this.seams[slab], end: this.seams[slab + 1], controls };
  }

  private async compareSlabs(controls: Float32Array): Promise<Correlation> {
    const { setup, pool } = this;
    const tasks = this.seams.slice(1).map((_, slab) => this.taskFor(slab, controls));
    const matches: Correlation[] = [];
    if (pool && pool.threads > 1 && tasks.length > 1) {
      const bytesPerThread = setup.template.byteLength + (KERNEL_BYTES_PER_VOXEL * product(setup.size)) / tasks.length;
      const module = new URL("./local-correlation-pass.js", import.meta.url);
      const task = (slab: number): SlabTask => tasks[slab];
      await pool.run(
        { activity: "Registration", module, setup, count: tasks.length, task, bytesPerThread },
        (match: Correlation, slab) => {
          matches[slab] = match;
        },
      );
    } else matches.push(...tasks.map((task) => correlateSlab(setup, task)));

    const gradient = new Float32Array(controls.length);
    for (const [slab, { gradient: part }] of matches.entries()) {
      const { offset, length } = this.controlRange(slab);
      for (let axis = 0; axis < 3; axis++) {
        const to = (axis * controls.length) / 3 + offset;
        for (let at = 0; at < length; at++) gradient[to + at] += part[axis * length + at];
      }
    }
    return { score: matches.reduce((sum, { score }) => sum + score, 0), gradient };
  }
}
