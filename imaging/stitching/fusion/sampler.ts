import { copyOverlap } from "../../core/copy-box.js";
import { product, vec3 } from "../../core/geometry/affine.js";
import { type Box, growBox, intersectBoxes, mapBounds, splitUntil, wholeBox } from "../../core/geometry/box.js";
import { Kernel } from "../../core/kernel.js";
import { ARRAY_TYPES, bytesPerVoxel, type DataType, type Voxels, viewVoxels } from "../../core/voxels.js";
import { type BandedMatrix, bandedMatrix, SeparableFilter, type Term } from "../../filters/separable.js";
import { prefilterTaps, splineTaps, throughPrefilter } from "./bspline-taps.js";
import type { Stack } from "./mosaic.js";
import { edgeTolerance, type PlacedView, stepsIn } from "./place.js";
import { type Cache, TileReader } from "./tile-reader.js";

type SampleKernel = Record<
  "toFloats" | "fromFloats" | "sampleShifted" | "sampleAffine",
  (...addressesAndNumbers: number[]) => void
>;

export interface Sampling {
  readonly dataType: DataType;
  /** The order of the B-spline: 0 takes the nearest voxel, and 1 is linear. */
  readonly order: number;
  /** Whether a view is averaged over the lattice's step first. */
  readonly antialias: boolean;
}

/** At most this many voxels are resampled at once, both in the view and on the lattice. */
const PART_VOXELS = 2 ** 20;
/** This covers the stored voxels, their floats, the result and the two buffers of the filter. */
export const SAMPLER_BYTES: number = 24 * PART_VOXELS;

/** Resamples views onto a lattice, as floats. Each value follows from its own index, never from the box asked for. */
export class Sampler {
  private readonly kernel: Kernel<SampleKernel> = new Kernel(new URL("./sample.wasm", import.meta.url));
  private readonly filter: SeparableFilter = new SeparableFilter();
  private readonly typeCode: number;
  private readonly reader: TileReader;
  /** The address of the first byte after the reader's memory. */
  private readonly work: number;

  constructor(
    private readonly sampling: Sampling,
    cache: Cache,
  ) {
    this.typeCode = Object.keys(ARRAY_TYPES).indexOf(sampling.dataType);
    this.reader = new TileReader(this.kernel, cache);
    this.work = this.kernel.allocate(0);
  }

  close(): Promise<void> {
    return this.reader.close();
  }

  /** Fills `into` with the voxels of `box`, and with NaN where the view is absent. */
  async sample(placed: PlacedView, stack: Stack, box: Box, into: Float32Array): Promise<void> {
    const inside = intersectBoxes(box, placed.box);
    if (!inside || product(inside.size) < into.length) into.fill(Number.NaN);
    if (!inside) return;
    const { order, antialias } = this.sampling;
    const prefilters = stepsIn(placed.toView).map((step) => prefilterTaps(order, antialias ? step : 1));
    const reach = vec3((axis) => prefilters[axis].length >> 1);
    const fits = (part: Box): boolean =>
      Math.max(product(part.size), product(growBox(this.supportBox(placed, part), reach).size)) <= PART_VOXELS;
    for (const part of splitUntil(inside, fits)) {
      const data = await this.samplePart(placed, stack, part, prefilters);
      copyOverlap({ box: part, data }, { box, data: into });
    }
  }

  /** Converts floats to the views' own type. The result is valid until the next call of any method. */
  toStored(values: Float32Array): Voxels {
    const { kernel, sampling } = this;
    kernel.release(this.work);
    const [source, target] = [kernel.place(values), kernel.allocate(values.length * bytesPerVoxel(sampling.dataType))];
    kernel.call.fromFloats(source, target, values.length, this.typeCode);
    return viewVoxels(sampling.dataType, kernel.buffer, target, values.length);
  }

  /** The box of spline coefficients that a box reads. From order 2 up, some lie outside the view. */
  private supportBox({ view, toView, kind }: PlacedView, { start, size }: Box): Box {
    const { order } = this.sampling;
    const { low, high } = mapBounds(toView, { low: start, high: vec3((axis) => start[axis] + size[axis] - 1) });
    const firstTap = (position: number, axis: number): number =>
      Math.floor(Math.min(Math.max(position, 0), view.size[axis] - 1) - (order - 1) / 2);
    // The kernel sums a rotated position in another order, so it may round to the next voxel.
    const margin = kind === "turned" ? 1e-6 : 0;
    const first = vec3((axis) => firstTap(low[axis] - margin, axis));
    return { start: first, size: vec3((axis) => firstTap(high[axis] + margin, axis) + order + 1 - first[axis]) };
  }

  /** Loads a box of the view as floats, and returns its address. It frees all else in the kernel. */
  private async load({ view }: PlacedView, stack: Stack, box: Box): Promise<number> {
    const { kernel, sampling } = this;
    kernel.release(this.work);
    const floats = kernel.allocate(4 * product(box.size));
    await this.reader.visit(view, stack, box, (piece, address) => {
      const shared = intersectBoxes(piece, box) as Box;
      const within = ({ start, size: [width, height] }: Box, first: number, bytes: number): number[] => {
        const [x, y, z] = vec3((axis) => shared.start[axis] - start[axis]);
        return [first + bytes * (x + width * (y + height * z)), bytes * width, bytes * width * height];
      };
      const source = within(piece, address, bytesPerVoxel(sampling.dataType));
      kernel.call.toFloats(...source, ...within(box, floats, 4), ...shared.size, this.typeCode);
    });
    return floats;
  }

  private samplePart(placed: PlacedView, stack: Stack, box: Box, prefilters: Term[][]): Promise<Float32Array> {
    const { view, toView, kind } = placed;
    const isPlain = prefilters.every((taps) => taps.length === 1);
    if (kind === "turned") return this.resampleAffine(placed, stack, box, isPlain ? undefined : prefilters);
    if (kind === "shifted" && isPlain) return this.resampleShifted(placed, stack, box);
    return this.resampleSeparable(placed, stack, box, prefilters, (index, axis) => {
      const position = toView[5 * axis] * index + toView[4 * axis + 3];
      return splineTaps(this.sampling.order, Math.min(Math.max(position, 0), view.size[axis] - 1));
    });
  }

  private async resampleShifted(placed: PlacedView, stack: Stack, box: Box): Promise<Float32Array> {
    const { kernel } = this;
    const shift = vec3((axis) => {
      const exact = placed.toView[4 * axis + 3];
      return this.sampling.order === 0 ? Math.floor(exact + 0.5) : exact;
    });
    const isFlat = (axis: number): boolean => placed.view.size[axis] === 1;
    const shares = vec3((axis) => (isFlat(axis) ? 0 : shift[axis] - Math.floor(shift[axis])));
    const start = vec3((axis) => (isFlat(axis) ? 0 : box.start[axis] + Math.floor(shift[axis])));
    const size = vec3((axis) => box.size[axis] + Math.ceil(shares[axis]));
    const floats = await this.load(placed, stack, { start, size });
    if (shares.every((share) => share === 0)) return new Float32Array(kernel.buffer, floats, product(size));
    const target = kernel.allocate(4 * product(box.size));
    kernel.call.sampleShifted(floats, target, ...box.size, ...shares);
    return new Float32Array(kernel.buffer, target, product(box.size));
  }

  /** Resamples by a separable filter. `tapsAt` says which coefficients make up an index of `box`. */
  private async resampleSeparable(
    placed: PlacedView,
    stack: Stack,
    box: Box,
    prefilters: Term[][],
    tapsAt: (index: number, axis: number) => Term[],
  ): Promise<Float32Array> {
    const sums = box.size.map((length, axis) =>
      Array.from({ length }, (_, at) =>
        throughPrefilter(tapsAt(box.start[axis] + at, axis), prefilters[axis], placed.view.size[axis]),
      ),
    );
    const extreme = (axis: number, pick: (a: number, b: number) => number): number =>
      sums[axis].reduce((far, terms) => terms.reduce((end, [input]) => pick(end, input), far), sums[axis][0][0][0]);
    const start = vec3((axis) => extreme(axis, Math.min));
    const size = vec3((axis) => extreme(axis, Math.max) + 1 - start[axis]);
    const bands = sums.map(
      (line, axis): BandedMatrix =>
        bandedMatrix(
          size[axis],
          line.map((terms) => terms.map(([input, weight]) => [input - start[axis], weight])),
        ),
    );
    const floats = await this.load(placed, stack, { start, size });
    const values = new Float32Array(this.kernel.buffer, floats, product(size));
    if (this.sampling.dataType.startsWith("float") && values.includes(Number.NaN))
      return this.filterWithGaps(bands, values);
    return this.filter.apply(bands, (input) => input.set(values));
  }

  /**
   * Filters values that hold NaN. A banded matrix pads its rows with weights of 0, through which NaN would spread
   * differently in each block.
   */
  private filterWithGaps(bands: readonly BandedMatrix[], values: Float32Array): Float32Array {
    const reaches = bands.map((band) => ({ ...band, weights: band.weights.map((weight) => (weight === 0 ? 0 : 1)) }));
    const gaps = values.map((value) => (Number.isNaN(value) ? 1 : 0));
    const isSpoilt = this.filter.apply(reaches, (input) => input.set(gaps)).slice();
    const result = this.filter.apply(bands, (input) => input.set(values.map((value) => value || 0)));
    return result.map((value, at) => (isSpoilt[at] ? Number.NaN : value));
  }

  private async resampleAffine(
    placed: PlacedView,
    stack: Stack,
    box: Box,
    prefilters?: Term[][],
  ): Promise<Float32Array> {
    const { kernel } = this;
    const { size } = placed.view;
    const taps = this.supportBox(placed, box);
    const source = prefilters ? taps : (intersectBoxes(taps, wholeBox(placed.view)) as Box);
    const floats = prefilters
      ? kernel.place(await this.resampleSeparable(placed, stack, taps, prefilters, (index) => [[index, 1]]))
      : await this.load(placed, stack, source);
    const numbers = [placed.toView, size.map((side) => side - 1), edgeTolerance(size), source.start, source.size];
    const settings = kernel.place(Float64Array.from([...numbers, box.start, box.size].flat()));
    const target = kernel.allocate(4 * product(box.size));
    kernel.call.sampleAffine(floats, target, settings, this.sampling.order);
    return new Float32Array(kernel.buffer, target, product(box.size));
  }
}
