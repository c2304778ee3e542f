import { copyOverlap, fillOverlap, type Patch } from "../../core/copy-box.js";
import { composeAffines, product, scaleAndShift, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes, shiftBox } from "../../core/geometry/box.js";
import { spacingOf } from "../../core/geometry/grid.js";
import { Tiling } from "../../core/geometry/tiling.js";
import { Kernel } from "../../core/kernel.js";
import type { Stack } from "./mosaic.js";
import type { PlacedView } from "./place.js";
import type { Sampler } from "./sampler.js";

type BlendKernel = Record<"blendWeights" | "multiply" | "accumulate", (...addressesAndCounts: number[]) => void>;

export const METHODS = ["blend", "average", "max", "content"] as const;
export type Method = (typeof METHODS)[number];

/** Further factors of each view's weight, for the places where it meets another. */
export type ExtraWeights = ReadonlyMap<PlacedView, readonly Patch[]>;

/** The sums of one cell stay in a core's cache. */
const CELL_VOXELS = 2 ** 17;
const CELL_WIDTH = 256;
const CELL_DEPTH = 16;
/** An axis that is not blended has this depth, in blending widths. */
const UNBLENDED_DEPTH = 1e12;

/** Packs what the kernel needs to weigh a box of a view. Five nodes span each axis, from one voxel outside the view. */
function blendSettings({ view, toView, box: whole }: PlacedView, box: Box, widths: Vec3): Float64Array {
  const spacing = spacingOf(view);
  const apart = vec3((axis) => (view.size[axis] + 1) / 4);
  const isFlat = (axis: number): boolean => view.size[axis] === 1;
  const depths = vec3((axis) =>
    isFlat(axis) ? UNBLENDED_DEPTH : Math.min(UNBLENDED_DEPTH, (apart[axis] * spacing[axis]) / widths[axis]),
  );
  const nodes = Array.from({ length: 8 }, (_, node) =>
    Math.min(...depths.map((depth, axis) => depth * (1 + ((node >> axis) & 1)))),
  );
  const toNodes = scaleAndShift(
    vec3((axis) => (isFlat(axis) ? 0 : 1 / apart[axis])),
    vec3((axis) => 1 / apart[axis]),
  );
  // Indices count from the view's own box, where floats still tell neighbours apart.
  const affine = composeAffines(toNodes, composeAffines(toView, scaleAndShift([1, 1, 1], whole.start)));
  return Float64Array.from([...affine, ...nodes, ...vec3((axis) => box.start[axis] - whole.start[axis]), ...box.size]);
}

function* splitIntoCells({ start, size }: Box): Generator<Box> {
  const [width, depth] = [Math.min(CELL_WIDTH, size[0]), Math.min(CELL_DEPTH, size[2])];
  const cells = new Tiling(size, [width, Math.floor(CELL_VOXELS / width / depth), depth]);
  for (let cell = 0; cell < cells.count; cell++) yield shiftBox(cells.box(cell), start);
}

/** Fuses views one after another into running sums, so that memory does not follow their number. */
export class Blender {
  private readonly kernel: Kernel<BlendKernel> = new Kernel(new URL("./blend.wasm", import.meta.url));
  private readonly at: Record<"values" | "weights" | "extra" | "results" | "totals" | "settings", number>;

  constructor(
    private readonly sampler: Sampler,
    private readonly method: Method,
    private readonly widths: Vec3,
  ) {
    const [values, weights, extra, results, totals] = [0, 1, 2, 3, 4].map(() => this.kernel.allocate(4 * CELL_VOXELS));
    this.at = { values, weights, extra, results, totals, settings: this.kernel.allocate(256) };
  }

  /** Fills the part `region` of a block. */
  async fuse(
    views: readonly PlacedView[],
    stack: Stack,
    region: Box,
    block: Patch,
    extra?: ExtraWeights,
  ): Promise<void> {
    for (const cell of splitIntoCells(region)) {
      const present = views.filter(({ box }) => intersectBoxes(box, cell));
      if (present.length === 0) fillOverlap(cell, 0, block);
      else {
        const results = this.floats(this.at.results, cell);
        if (present.length === 1) await this.sampler.sample(present[0], stack, cell, results);
        else await this.combine(present, stack, cell, extra);
        copyOverlap({ box: cell, data: this.sampler.toStored(results) }, block);
      }
    }
  }

  /** Computes a view's blending weights in a box of any size, whether or not it is present there. */
  blendWeights(placed: PlacedView, box: Box): Float32Array {
    const data = new Float32Array(product(box.size));
    for (const cell of splitIntoCells(box)) copyOverlap({ box: cell, data: this.weigh(placed, cell) }, { box, data });
    return data;
  }

  private floats(address: number, { size }: Box): Float32Array {
    return new Float32Array(this.kernel.buffer, address, product(size));
  }

  private weigh(placed: PlacedView, box: Box): Float32Array {
    new Float64Array(this.kernel.buffer, this.at.settings).set(blendSettings(placed, box, this.widths));
    this.kernel.call.blendWeights(this.at.weights, this.at.settings);
    return this.floats(this.at.weights, box);
  }

  private async combine(views: readonly PlacedView[], stack: Stack, cell: Box, extra?: ExtraWeights): Promise<void> {
    const { at, method, kernel } = this;
    this.floats(at.results, cell).fill(method === "max" ? Number.NaN : 0);
    this.floats(at.totals, cell).fill(0);
    for (const placed of views) {
      const box = intersectBoxes(placed.box, cell) as Box;
      await this.sampler.sample(placed, stack, box, this.floats(at.values, box));
      if (method === "average") this.floats(at.weights, box).fill(1);
      else if (method !== "max") this.weigh(placed, box);
      if (extra) {
        const factors = { box, data: this.floats(at.extra, box).fill(1) };
        for (const patch of extra.get(placed) ?? []) copyOverlap(patch, factors);
        kernel.call.multiply(at.weights, at.extra, factors.data.length);
      }
      const [x, y, z] = vec3((axis) => box.start[axis] - cell.start[axis]);
      const skipped = 4 * (x + cell.size[0] * (y + cell.size[1] * z));
      const [weights, results, totals] = [method === "max" ? 0 : at.weights, at.results + skipped, at.totals + skipped];
      kernel.call.accumulate(at.values, weights, ...box.size, results, totals, cell.size[0], cell.size[1]);
    }
  }
}
