// Content-based fusion (Preibisch et al. 2008) weighs each view by its local variance: the square of what one Gaussian
// blur takes away, smoothed by a second.

import { copyOverlap, type Patch } from "../../core/copy-box.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, boxAroundBoth, growBox, intersectBoxes, splitUntil } from "../../core/geometry/box.js";
import { type EdgeMode, gaussianBands, gaussianReach } from "../../filters/gaussian.js";
import { SeparableFilter } from "../../filters/separable.js";
import type { ExtraWeights } from "./blender.js";
import type { Stack } from "./mosaic.js";
import type { PlacedView } from "./place.js";
import type { Sampler } from "./sampler.js";

/** The sigmas of the two blurs, in output voxels. */
export interface Sigmas {
  readonly sigma1: number;
  readonly sigma2: number;
}

/** This covers the values, the detail, the filter's two buffers, and the finished weights. */
export const CONTENT_BYTES_PER_VOXEL = 20;
/** Smaller parts would be nearly all halo. */
export const MIN_PART_SIDE = 16;
/** Relative detail below this is the rounding error of the blur. */
const ROUNDING = 4e-6;
/**
 * Weights are clamped to this range. Where no view has any detail they all get the least, which leaves plain blending.
 */
const [MIN_WEIGHT, MAX_WEIGHT] = [1e-19, 1e30];

export function contentReach({ sigma1, sigma2 }: Sigmas): number {
  return gaussianReach([sigma1, 0, 0])[0] + gaussianReach([sigma2, 0, 0])[0];
}

/** Blurs `values` into `result`. With `dropped` faces it is a normalised convolution, which leaves out NaN as well. */
export function normalisedBlur(
  filter: SeparableFilter,
  values: Patch,
  result: Patch,
  sigma: Vec3,
  faces: EdgeMode,
): void {
  const bands = gaussianBands(values.box, result.box, sigma, faces);
  const isFull = faces !== "dropped";
  const [from, to] = [values.data as Float32Array, result.data as Float32Array];
  const blurOf = (asMask: boolean): Float32Array =>
    filter.apply(bands, (input) => {
      if (isFull) input.set(from);
      else
        for (let at = 0; at < input.length; at++) input[at] = Number.isFinite(from[at]) ? (asMask ? 1 : from[at]) : 0;
    });
  to.set(blurOf(false));
  if (isFull) return;
  const shares = blurOf(true);
  for (let at = 0; at < to.length; at++) to[at] /= shares[at];
}

/** Replaces the blurred image with the square of what the blur took away. */
function squareDetail(values: Patch, blurred: Patch): void {
  const [from, to] = [values.data as Float32Array, blurred.data as Float32Array];
  const [nx, ny, nz] = blurred.box.size;
  const [x0, y0, z0] = vec3((axis) => blurred.box.start[axis] - values.box.start[axis]);
  const [width, height] = values.box.size;
  for (let row = 0; row < ny * nz; row++) {
    const offset = x0 + width * (y0 + (row % ny) + height * (z0 + Math.floor(row / ny))) - row * nx;
    for (let at = row * nx, end = at + nx; at < end; at++) {
      const value = from[at + offset];
      const detail = value - to[at];
      to[at] = Math.abs(detail) <= ROUNDING * Math.abs(value) ? 0 : detail * detail;
    }
  }
}

/** Weights that favour the view with more detail. They are worked out only where views meet. */
export class ContentWeights {
  private readonly filter: SeparableFilter = new SeparableFilter();
  private readonly buffers: Record<"values" | "detail" | "weights", Float32Array>;
  private readonly reach: Vec3;

  /** `isWhole` says that no stored voxel can be NaN. No buffer holds more than `voxels`. */
  constructor(
    private readonly sampler: Sampler,
    private readonly sigmas: Sigmas,
    private readonly isWhole: boolean,
    private readonly voxels: number,
  ) {
    const [values, detail, weights] = [0, 1, 2].map(() => new Float32Array(voxels));
    this.buffers = { values, detail, weights };
    this.reach = vec3(() => contentReach(sigmas));
  }

  /**
   * Yields the parts of a block whose weights can be held at once, with those weights, which are valid until the next.
   */
  async *regions(views: readonly PlacedView[], stack: Stack, block: Box): AsyncGenerator<[Box, ExtraWeights]> {
    const fits = (region: Box): boolean =>
      views.reduce(
        (sum, placed) => this.overlapBoxes(placed, views, region).reduce((all, { size }) => all + product(size), sum),
        0,
      ) <= this.voxels;
    for (const region of splitUntil(block, fits)) {
      const weights = new Map<PlacedView, Patch[]>();
      let used = 0;
      for (const placed of views) {
        const patches = this.overlapBoxes(placed, views, region).map((box) => {
          used += product(box.size);
          return { box, data: this.buffers.weights.subarray(used - product(box.size), used) };
        });
        for (const patch of patches) await this.fill(placed, stack, patch);
        weights.set(placed, patches);
      }
      yield [region, weights];
    }
  }

  /** Sets the part of `target` that lies in the view's box. */
  async fill(placed: PlacedView, stack: Stack, target: Patch): Promise<void> {
    const { sigma1, sigma2 } = this.sigmas;
    const [first, second] = [vec3(() => sigma1), vec3(() => sigma2)];
    const faces = this.isWhole && placed.kind !== "turned" ? "rescaled" : "dropped";
    const patch = (buffer: Float32Array, box: Box): Patch & { data: Float32Array } => ({
      box,
      data: buffer.subarray(0, product(box.size)),
    });
    const inside = intersectBoxes(target.box, placed.box);
    if (!inside) return;
    for (const part of splitUntil(inside, (box) => this.cost(placed, box) <= this.voxels, MIN_PART_SIDE)) {
      const values = patch(this.buffers.values, intersectBoxes(growBox(part, this.reach), placed.box) as Box);
      const detail = patch(
        this.buffers.detail,
        intersectBoxes(growBox(part, gaussianReach(second)), placed.box) as Box,
      );
      await this.sampler.sample(placed, stack, values.box, values.data);
      normalisedBlur(this.filter, values, detail, first, faces);
      squareDetail(values, detail);
      const weights = patch(this.buffers.values, part);
      normalisedBlur(this.filter, detail, weights, second, faces);
      const { data } = weights;
      for (let at = 0; at < data.length; at++)
        data[at] = data[at] > MIN_WEIGHT ? Math.min(data[at], MAX_WEIGHT) : MIN_WEIGHT;
      copyOverlap(weights, target);
    }
  }

  private cost(placed: PlacedView, box: Box): number {
    return product((intersectBoxes(growBox(box, this.reach), placed.box) as Box).size);
  }

  /** Finds boxes that cover where a view meets the others. Two are joined where that saves work on their halos. */
  private overlapBoxes(placed: PlacedView, views: readonly PlacedView[], region: Box): Box[] {
    const inRegion = intersectBoxes(placed.box, region);
    const shared = views.flatMap(
      (other) => (inRegion && other !== placed && intersectBoxes(inRegion, other.box)) || [],
    );
    const seams: Box[] = [];
    for (const box of shared.sort((a, b) => product(b.size) - product(a.size))) {
      const at = seams.findIndex(
        (seam) => this.cost(placed, boxAroundBoth(seam, box)) <= this.cost(placed, seam) + this.cost(placed, box),
      );
      if (at < 0) seams.push(box);
      else seams[at] = boxAroundBoth(seams[at], box);
    }
    return seams;
  }
}
