// Warps images of any size through a displacement field, by backward mapping: each voxel of the result is sampled from
// the source, trilinearly or by nearest neighbour. Only the box of the source that a block needs is held.

import { copyOverlap, fillOverlap, type Patch } from "../../core/copy-box.js";
import { composeAffines, invertAffine, product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import type { Grid } from "../../core/geometry/grid.js";
import { Kernel } from "../../core/kernel.js";
import { toShared } from "../../core/shared-memory.js";
import { viewVoxels } from "../../core/voxels.js";
import type { DisplacementField } from "../field.js";

type ResamplerKernel = Record<
  "setNodes" | "setTables" | "findBounds" | "sampleNearest" | "sampleLinear",
  (...addressesAndCounts: number[]) => void
>;

/** An image in the space that a field points into, of which only a box at a time is held. */
export interface WarpSource extends Grid {
  /** Labels are uint32, and come from the nearest voxel. Intensities are float32, and are interpolated. */
  readonly holds: "labels" | "intensities";
  fill(patch: Patch): void | Promise<void>;
}

/** A box that needs more than this is halved. Floats count exactly up to 2²⁴. */
export const LIMITS = { patchVoxels: 2 ** 23, nodes: 2 ** 19, voxels: 2 ** 22 };
/** This covers the patch and the slack after it, the nodes, and the result. */
export const RESAMPLER_BYTES = 8 * LIMITS.patchVoxels + 16 * LIMITS.nodes + 4 * LIMITS.voxels;
/** Rounding moves a position by less than this, in voxels of the source. */
const MARGIN = 0.05;
const SAMPLING = {
  labels: { dataType: "uint32", sample: "sampleNearest", reach: 0.5 },
  intensities: { dataType: "float32", sample: "sampleLinear", reach: 1 },
} as const;

/** One voxel's position along an axis of the field: the node below, and the fraction of the way to the next. */
type AxisPosition = readonly [node: number, fraction: number];

/** A copy that a pass's threads can share. */
export function sharedField({ size, affine, components: [x, y, z] }: DisplacementField): DisplacementField {
  return { size, affine, components: [toShared(x), toShared(y), toShared(z)] };
}

/** Beyond the field the nearest cell's slope goes on, as in `mapPoint`. */
function axisPositions(field: Grid, grid: Grid, { start, size }: Box): AxisPosition[][] {
  const toField = composeAffines(invertAffine(field.affine), grid.affine);
  return size.map((length, axis) =>
    Array.from({ length }, (_, at): AxisPosition => {
      const position = toField[5 * axis] * (start[axis] + at) + toField[4 * axis + 3];
      const node = Math.max(0, Math.min(field.size[axis] - 2, Math.floor(position)));
      return [node, position - node];
    }),
  );
}

/** Positions are linear within a cell, so its first and last voxels hold the extremes. */
function endsOfCells(stops: readonly AxisPosition[]): AxisPosition[] {
  return stops.filter(([node], at) => stops[at - 1]?.[0] !== node || stops[at + 1]?.[0] !== node);
}

function splitInHalf({ start, size }: Box): Box[] {
  const longest = size.indexOf(Math.max(...size));
  const first = vec3((axis) => (axis === longest ? size[axis] >> 1 : size[axis]));
  const skipped = vec3((axis) => (axis === longest ? first[axis] : 0));
  return [
    { start, size: first },
    { start: vec3((axis) => start[axis] + skipped[axis]), size: vec3((axis) => size[axis] - skipped[axis]) },
  ];
}

/**
 * Brings a source through a field, block by block, onto grids that have the field's axes and any spacing. A voxel's
 * value depends on its index in its grid alone, never on the block.
 */
export class WarpResampler {
  private readonly kernel: Kernel<ResamplerKernel> = new Kernel(new URL("./resampler.wasm", import.meta.url));

  constructor(
    private readonly field: DisplacementField,
    private readonly source: WarpSource,
  ) {}

  /** Fills `box` of a block of `grid`. What lies outside the source is 0. */
  async fill(grid: Grid, block: Patch, box: Box = block.box): Promise<void> {
    const stops = axisPositions(this.field, grid, box);
    const start = vec3((axis) => stops[axis][0][0]);
    const nodes = { start, size: vec3((axis) => stops[axis][box.size[axis] - 1][0] - start[axis] + 2) };
    if (product(nodes.size) <= LIMITS.nodes && product(box.size) <= LIMITS.voxels) {
      this.kernel.release();
      this.placeNodes(nodes);
      this.placeTables(stops.map(endsOfCells), nodes);
      const reach = this.findBounds();
      if (!reach) return fillOverlap(box, 0, block);
      if (product(reach.size) <= LIMITS.patchVoxels) {
        this.placeTables(stops, nodes);
        return this.sample(reach, box, block);
      }
    }
    for (const half of splitInHalf(box)) await this.fill(grid, block, half);
  }

  /** Stores where each node points to, in the source's voxels. */
  private placeNodes({ start, size }: Box): void {
    const { field, kernel } = this;
    const address = kernel.allocate(16 * product(size));
    kernel.call.setNodes(address, size[0], size[1], kernel.allocate(16 * size[0]));
    const positions = new Float32Array(kernel.buffer, address, 4 * product(size));
    const toSource = invertAffine(this.source.affine);
    const m = composeAffines(toSource, field.affine);
    const [right, anterior, superior] = field.components;
    const [nx, ny, nz] = field.size;
    for (let z = start[2], to = 0; z < start[2] + size[2]; z++) {
      for (let y = start[1]; y < start[1] + size[1]; y++) {
        const row = nx * (Math.min(y, ny - 1) + ny * Math.min(z, nz - 1));
        for (let x = start[0]; x < start[0] + size[0]; x++) {
          const at = row + Math.min(x, nx - 1);
          for (let i = 0; i < 12; i += 4) {
            const shift = toSource[i] * right[at] + toSource[i + 1] * anterior[at] + toSource[i + 2] * superior[at];
            positions[to++] = m[i] * x + m[i + 1] * y + m[i + 2] * z + m[i + 3] + shift;
          }
          positions[to++] = 0;
        }
      }
    }
  }

  private placeTables(stops: readonly (readonly AxisPosition[])[], { start, size }: Box): void {
    const { kernel } = this;
    const lengths = stops.map(({ length }) => length);
    const address = kernel.allocate(8 * (lengths[0] + lengths[1] + lengths[2]));
    const [offsets, fractions] = [new Int32Array(kernel.buffer, address), new Float32Array(kernel.buffer, address)];
    let at = 0;
    for (const [axis, stride] of [16, 16 * size[0], 16 * size[0] * size[1]].entries()) {
      for (const [node, fraction] of stops[axis]) {
        offsets[at++] = stride * (node - start[axis]);
        fractions[at++] = fraction;
      }
    }
    kernel.call.setTables(address, ...lengths);
  }

  /** Finds the box of the source that the tables' positions need, and whether those all lie in it. */
  private findBounds(): (Box & { isInside: boolean }) | undefined {
    const address = this.kernel.allocate(32);
    this.kernel.call.findBounds(address);
    const extremes = new Float32Array(this.kernel.buffer, address, 8);
    const distance = SAMPLING[this.source.holds].reach + MARGIN;
    const start = vec3((axis) => Math.ceil(extremes[axis] - distance));
    const size: Vec3 = vec3((axis) => Math.floor(extremes[4 + axis] + distance) - start[axis] + 1);
    const reach = intersectBoxes({ start, size }, wholeBox(this.source));
    return reach && { ...reach, isInside: product(reach.size) === product(size) };
  }

  private async sample(reach: Box & { isInside: boolean }, box: Box, block: Patch): Promise<void> {
    const { kernel, source } = this;
    const { dataType, sample } = SAMPLING[source.holds];
    const [voxels, slack] = [product(reach.size), reach.size[0] * (reach.size[1] + 1) + 1];
    const [patch, shape, out] = [4 * (voxels + slack), 32, 4 * product(box.size)].map((bytes) =>
      kernel.allocate(bytes),
    );
    new Float32Array(kernel.buffer, patch + 4 * voxels, slack).fill(0);
    new Float32Array(kernel.buffer, shape, 8).set([...reach.start, 0, ...reach.size, 1]);
    const data = viewVoxels(dataType, kernel.buffer, patch, voxels);
    await source.fill({ box: reach, data });
    // Most blocks of a scan lie within one region of an atlas, or outside them all.
    if (reach.isInside && data.every((value) => value === data[0])) return fillOverlap(box, data[0], block);
    kernel.call[sample](patch, shape, out);
    copyOverlap({ box, data: viewVoxels(dataType, kernel.buffer, out, product(box.size)) }, block);
  }
}
