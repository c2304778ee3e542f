// Separable filters of images in memory. Blurring, interpolation and B-spline evaluation are each one banded matrix
// for each axis, which one SIMD kernel applies. Plain JavaScript took eight times as long for a Gaussian blur.

import { Kernel } from "../core/kernel.js";

/** A linear map along one axis, in which each output is a weighted sum of `taps` neighbouring inputs. */
export interface BandedMatrix {
  readonly inputs: number;
  readonly taps: number;
  /** Each output reads the inputs from this one on. */
  readonly firsts: Int32Array;
  /** Each output has `taps` weights. */
  readonly weights: Float32Array;
}

/** One input of a weighted sum. */
export type Term = readonly [input: number, weight: number];

type SeparableKernel = Kernel<Record<"alongRuns" | "alongRows", (...addressesAndCounts: number[]) => void>>;

const WASM = new URL("./separable.wasm", import.meta.url);
/** A kernel's memory never shrinks, so larger arrays get a kernel that is then thrown away. */
const MAX_CACHED_FLOATS = 2 ** 22;
let cachedKernel: SeparableKernel | undefined;

/** `sums` holds the terms of each output. Terms with the same input add up. */
export function bandedMatrix(inputs: number, sums: readonly (readonly Term[])[]): BandedMatrix {
  const lowest = sums.map((terms) => terms.reduce((low, [input]) => Math.min(low, input), inputs - 1));
  let taps = 1;
  for (const [output, terms] of sums.entries()) {
    for (const [input] of terms) taps = Math.max(taps, input - lowest[output] + 1);
  }
  const firsts = Int32Array.from(lowest, (low) => Math.min(low, inputs - taps));
  const weights = new Float32Array(sums.length * taps);
  for (const [output, terms] of sums.entries()) {
    for (const [input, weight] of terms) weights[output * taps + input - firsts[output]] += weight;
  }
  return { inputs, taps, firsts, weights };
}

export function transposeBanded({ inputs, taps, firsts, weights }: BandedMatrix): BandedMatrix {
  const sums = Array.from({ length: inputs }, (): Term[] => []);
  for (const [at, weight] of weights.entries()) {
    const output = Math.floor(at / taps);
    if (weight !== 0) sums[firsts[output] + (at % taps)].push([output, weight]);
  }
  return bandedMatrix(firsts.length, sums);
}

function isIdentity({ inputs, taps, firsts, weights }: BandedMatrix): boolean {
  return taps === 1 && inputs === firsts.length && firsts.every((first, at) => first === at && weights[at] === 1);
}

/** The most floats that an array of `inputFloats` can grow to on its way through the bands. */
function bufferFloats(bands: readonly BandedMatrix[], inputFloats: number): number {
  return bands.reduce((floats, { inputs, firsts }) => (floats / inputs) * Math.max(inputs, firsts.length), inputFloats);
}

/** Runs the kernel along `axes` in turn, on an input that `fill` writes. The result lies in the kernel's memory. */
function filterAlong(
  kernel: SeparableKernel,
  bands: readonly BandedMatrix[],
  axes: readonly number[],
  inputFloats: number,
  fill: (input: Float32Array) => void,
): Float32Array {
  const lengths = bands.map(({ inputs }) => inputs);
  const bufferBytes = 4 * bufferFloats(bands, inputFloats);
  let floats = inputFloats;
  kernel.release();
  let [source, target] = [kernel.allocate(bufferBytes), kernel.allocate(bufferBytes)];
  fill(new Float32Array(kernel.buffer, source, floats));
  for (const axis of axes) {
    const { inputs, taps, firsts, weights } = bands[axis];
    const common = [source, target, kernel.place(firsts), kernel.place(weights), taps, inputs, firsts.length];
    const run = lengths.slice(0, axis).reduce((a, b) => a * b, 1);
    const repeats = floats / inputs / run;
    if (run === 1) kernel.call.alongRows(...common, repeats, kernel.allocate(16 * inputs));
    else kernel.call.alongRuns(...common, run, repeats);
    [source, target] = [target, source];
    lengths[axis] = firsts.length;
    floats = repeats * run * firsts.length;
  }
  return new Float32Array(kernel.buffer, source, floats);
}

/**
 * Applies `bands[0]` along x, `bands[1]` along y and so on; further axes, such as the components of a vector, are
 * carried along. The slow pass along x runs where the array is smallest.
 */
export function applySeparable(data: Float32Array, bands: readonly BandedMatrix[]): Float32Array {
  cachedKernel ??= new Kernel(WASM);
  const kernel: SeparableKernel =
    bufferFloats(bands, data.length) > MAX_CACHED_FLOATS ? new Kernel(WASM) : cachedKernel;
  const axes = [...bands.keys()];
  if (bands[0].firsts.length < bands[0].inputs) axes.reverse();
  return filterAlong(kernel, bands, axes, data.length, (input) => input.set(data)).slice();
}

/**
 * Filters one block after another. Unlike `applySeparable` it keeps its buffers, and goes along z, then y, then x
 * whatever the shape, so that a voxel's value is the same to the last bit in any block.
 */
export class SeparableFilter {
  private readonly kernel: SeparableKernel = new Kernel(WASM);

  /** `fill` writes the input. The result is valid until the next call. */
  apply(bands: readonly BandedMatrix[], fill: (input: Float32Array) => void): Float32Array {
    const axes = [2, 1, 0].filter((axis) => !isIdentity(bands[axis]));
    return filterAlong(this.kernel, bands, axes, bands[0].inputs * bands[1].inputs * bands[2].inputs, fill);
  }
}
