// Drives the vesselness kernel through the scales of one block.

import { halve } from "../blocks/downsample/halve.js";
import type { Patch } from "../core/copy-box.js";
import { IDENTITY, product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, coarseBox, growBox } from "../core/geometry/box.js";
import { Kernel } from "../core/kernel.js";
import { ARRAY_TYPES, dataTypeOf } from "../core/voxels.js";
import { gaussianBlur } from "../filters/gaussian.js";
import { blurRadius, EDGE_REACH, type Scale, type ScalePlan, TUBE_REACH, tubeMargin } from "./scales.js";

/** Vessels are marked in cubes of this many voxels a side. */
export const CUBE_SIDE = 64;
/** The kernel looks this many voxels away for a vessel's peak. */
const PEAK_REACH = 2;
/** Derivatives are scaled by at least this sigma, in voxels, even along an axis that is too coarse to be blurred. */
const MIN_SIGMA = 0.57;
/** Details of more than this many standard deviations of the noise are real. */
const DETAIL_SIGMAS = 4;

/** Says how much brighter than its surroundings a vessel must be, in the image's units. */
export interface Sensitivity {
  /** The standard deviation of one voxel's noise. */
  readonly noise: number;
  /** A vessel's least height above the local background, and the same as a share of that background. */
  readonly minHeight: number;
  readonly minContrast: number;
}

interface VesselnessKernel {
  setTile(width: number, height: number, depth: number, x: number, y: number, z: number): void;
  measureTubes(smooth: number, ridges: number, tubes: number): void;
  keepAxes(tubes: number, first: number, finer: number, minHeight: number, out: number): void;
  minMaxStep(source: number, out: number, step: number, least: boolean): void;
  shrinkDetails(raw: number, smooth: number, noise: number): void;
  markVessels(...addressesAndSettings: number[]): number;
}

/** Floats in the kernel's memory, which cover a box of one scale's voxels. */
interface Field {
  readonly address: number;
  readonly box: Box;
  readonly factors: Vec3;
}

/** The strides are in bytes. */
function byteStrides({ size }: Box): number[] {
  return [4, 4 * size[0], 4 * size[0] * size[1]];
}

function byteOffset(voxel: Vec3, box: Box): number {
  return byteStrides(box).reduce((sum, stride, axis) => sum + stride * (voxel[axis] - box.start[axis]), 0);
}

/** A boundary mode maps an index beyond the volume to the one among `length` voxels that gives its value. */
type BoundaryMode = (index: number, length: number) => number;

/** Mirroring keeps noise looking like noise. */
const mirrored: BoundaryMode = (index, length) => {
  const period = Math.max(1, 2 * length - 2);
  const phase = Math.abs(index) % period;
  return phase < length ? phase : period - phase;
};

/** Repeating the edge keeps light that rises towards a face from looking like a ridge. */
const clamped: BoundaryMode = (index, length) => Math.min(length - 1, Math.max(0, index));

function copyPadded({ box: held, data }: Patch, box: Box, boundary: BoundaryMode, into: Float32Array): void {
  const [xs, ys, zs] = [0, 1, 2].map((axis) =>
    new Int32Array(box.size[axis]).map((_, at) => boundary(box.start[axis] + at - held.start[axis], held.size[axis])),
  );
  const [width, shift] = [box.size[0], box.start[0] - held.start[0]];
  const [first, end] = [Math.max(0, -shift), Math.min(width, held.size[0] - shift)];
  let at = 0;
  for (const z of zs) {
    for (const y of ys) {
      const row = held.size[0] * (y + held.size[1] * z);
      for (let x = 0; x < first; x++) into[at + x] = data[row + xs[x]];
      into.set(data.subarray(row + shift + first, row + shift + end), at + first);
      for (let x = end; x < width; x++) into[at + x] = data[row + xs[x]];
      at += width;
    }
  }
}

function downsample(image: Patch, from: Scale, to: Scale): Patch {
  const steps = vec3((axis) => to.factors[axis] / from.factors[axis]);
  const box = coarseBox(image.box, steps);
  const result = { box, data: new ARRAY_TYPES[dataTypeOf(image.data)](product(box.size)) };
  halve(image, steps, result);
  return result;
}

/**
 * Marks the voxels that lie near the axis of a bright tube of any scale, and above half of its height. The coarser
 * scales are measured for a whole block at once, and the finest cube by cube.
 */
export class TubeFinder {
  private readonly kernel: Kernel<VesselnessKernel> = new Kernel(new URL("./vesselness.wasm", import.meta.url));
  /** The background comes first, then the ridges and the clear tubes of each coarser scale. */
  private fields: Field[] = [];
  private perCube: number = 0;

  constructor(
    private readonly plan: ScalePlan,
    private readonly sensitivity: Sensitivity,
  ) {}

  /** `image` covers `block` and the plan's halo, as far as the volume does. The block starts on a cube's corner. */
  prepare(image: Patch, block: Box): void {
    const { scales, background } = this.plan;
    this.kernel.release();
    this.fields = [];
    let finer: Field[] = [];
    for (let octave = 1, level = image; octave < scales.length; octave++) {
      const scale = scales[octave];
      level = downsample(level, scales[octave - 1], scale);
      const core = coarseBox(block, scale.factors);
      const { address, raw, box } = this.blurred(level, core, scale, () => tubeMargin(octave === scales.length - 1));
      const [ridges, tubes] = [raw, this.kernel.allocate(4 * product(box.size))];
      this.kernel.call.measureTubes(address, ridges, tubes);
      const measured = [ridges, tubes].map((buffer): Field => ({ address: buffer, box, factors: scale.factors }));
      this.fields.push(...measured.map((field, at) => this.dilatedAxes(field, finer[at], core)));
      finer = measured;
      if (octave === background.scale) this.fields.unshift(this.backgroundIn(level, core, scale));
    }
    this.perCube = this.kernel.allocate(0);
  }

  /** Marks a whole cube that starts at `cube`, which lies in the prepared block. Returns undefined if all is 0. */
  mark(image: Patch, cube: Box): Uint8Array | undefined {
    const { kernel, fields } = this;
    const { noise, minHeight, minContrast } = this.sensitivity;
    kernel.release(this.perCube);
    const whole: Box = { start: cube.start, size: vec3(() => CUBE_SIDE) };
    const { address: smooth, raw: sharp, box } = this.blurred(image, whole, this.plan.scales[0], () => PEAK_REACH);
    kernel.call.shrinkDetails(sharp, smooth, DETAIL_SIGMAS * noise);
    const tables = kernel.place(Int32Array.from(fields.flatMap((field) => this.addressTable(field, cube))));
    const out = kernel.allocate(product(whole.size));
    const first = byteOffset(cube.start, box);
    const settings = [CUBE_SIDE, tables, this.plan.scales.length - 1, minHeight, minContrast];
    const found = kernel.call.markVessels(smooth + first, sharp + first, ...settings, out);
    return found ? new Uint8Array(kernel.buffer, out, product(whole.size)) : undefined;
  }

  private addressTable({ address, box, factors }: Field, cube: Box): number[] {
    return byteStrides(box).flatMap((stride, axis) =>
      Array.from({ length: CUBE_SIDE }, (_, at) => {
        const index = Math.floor((cube.start[axis] + Math.min(at, cube.size[axis] - 1)) / factors[axis]);
        return (axis === 0 ? address : 0) + stride * (index - box.start[axis]);
      }),
    );
  }

  /**
   * Loads the kernel's tile with a box whose blur is exact within `margin` of `core`. `raw` is the box before the blur.
   */
  private blurred(
    image: Patch,
    core: Box,
    scale: Scale,
    margin: (axis: number) => number,
    boundary: BoundaryMode = mirrored,
  ): Field & { raw: number } {
    const { kernel } = this;
    const { sigmas, factors } = scale;
    const box = growBox(
      core,
      vec3((axis) => blurRadius(scale)[axis] + margin(axis)),
    );
    const raw = kernel.allocate(4 * product(box.size));
    const data = new Float32Array(kernel.buffer, raw, product(box.size));
    copyPadded(image, box, boundary, data);
    const address = kernel.place(gaussianBlur({ size: box.size, affine: IDENTITY, data }, sigmas).data);
    kernel.call.setTile(...box.size, ...vec3((axis) => Math.max(MIN_SIGMA, sigmas[axis])));
    return { address, raw, box, factors };
  }

  /** Erodes (`least`) or dilates by a box of radius `reach`. `buffers` are the tile and a spare one, and may swap. */
  private minMaxFilter(buffers: number[], box: Box, reach: Vec3, least: boolean): void {
    for (const [axis, step] of byteStrides(box).entries()) {
      for (let done = 0; done < reach[axis]; done++, buffers.reverse()) {
        this.kernel.call.minMaxStep(buffers[0], buffers[1], step, least);
      }
    }
  }

  /** A thin bright tube also looks like a wide faint one, so each tube counts only up to the scale that suits it. */
  private dilatedAxes({ address, box, factors }: Field, finer: Field | undefined, core: Box): Field {
    const { kernel } = this;
    const reach = vec3(() => TUBE_REACH);
    const axes = growBox(core, reach);
    const strides = finer ? byteStrides(finer.box) : [0, 0, 0];
    const offsets = strides.flatMap((stride, axis) =>
      Array.from({ length: axes.size[axis] }, (_, at) => {
        if (!finer) return 0;
        const first = ((axes.start[axis] + at) * factors[axis]) / finer.factors[axis] - 2;
        return (axis === 0 ? finer.address : 0) + stride * (first - finer.box.start[axis]);
      }),
    );
    const table = kernel.place(Int32Array.from([...axes.size, strides[1], strides[2], ...offsets]));
    const buffers = [0, 1].map(() => kernel.allocate(4 * product(box.size)));
    kernel.call.keepAxes(address, byteOffset(axes.start, box), table, this.sensitivity.minHeight, buffers[0]);
    this.minMaxFilter(buffers, box, reach, false);
    return { address: buffers[0], box, factors };
  }

  /**
   * Finds the background by a grey opening. It removes whatever a vessel could be, and unlike a blur it follows the
   * brain's edge.
   */
  private backgroundIn(level: Patch, core: Box, scale: Scale): Field {
    const { reach } = this.plan.background;
    const back = vec3((axis) => reach[axis] + EDGE_REACH);
    const { address, raw, box, factors } = this.blurred(
      level,
      core,
      scale,
      (axis) => reach[axis] + back[axis],
      clamped,
    );
    const buffers = [address, raw];
    this.minMaxFilter(buffers, box, reach, true);
    this.minMaxFilter(buffers, box, back, false);
    return { address: buffers[0], box, factors };
  }
}
