import { Kernel } from "../core/kernel.js";

/** A linear map along one axis, in which each output is a weighted sum of `taps` neighbouring inputs. */
export interface BandedMatrix {
  readonly inputs: number;
  readonly taps: number;
  /** For each output, the first input that it reads. */
  readonly firsts: Int32Array;
  /** `taps` for each output. */
  readonly weights: Float32Array;
}

/** One input of a weighted sum. */
export type Term = readonly [input: number, weight: number];

type SeparableKernel = Kernel<Record<"alongRuns" | "alongRows", (...addressesAndCounts: number[]) => void>>;

const WASM = new URL("./separable.wasm", import.meta.url);
/** A kernel's memory never shrinks, so larger arrays get a kernel that is then thrown away. */
const KEPT_FLOATS = 2 ** 22;
let kept: SeparableKernel | undefined;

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

/**
 * Applies `bands[0]` along x, `bands[1]` along y and so on; further axes, such as the components of a vector, are
 * carried along. The slow pass along x runs where the array is smallest.
 */
export function applySeparable(data: Float32Array, bands: readonly BandedMatrix[]): Float32Array {
  const lengths = bands.map(({ inputs }) => inputs);
  const room = bands.reduce((floats, band) => floats * Math.max(1, band.firsts.length / band.inputs), data.length);
  kept ??= new Kernel(WASM);
  const kernel: SeparableKernel = room > KEPT_FLOATS ? new Kernel(WASM) : kept;
  kernel.release();
  let [source, target] = [kernel.allocate(4 * room), kernel.allocate(4 * room)];
  let floats = data.length;
  new Float32Array(kernel.buffer, source, floats).set(data);
  const axes = [...bands.keys()];
  for (const axis of bands[0].firsts.length < bands[0].inputs ? axes.reverse() : axes) {
    const { inputs, taps, firsts, weights } = bands[axis];
    const tables = [kernel.allocate(firsts.byteLength), kernel.allocate(weights.byteLength)];
    const scratch = kernel.allocate(16 * inputs);
    new Int32Array(kernel.buffer, tables[0], firsts.length).set(firsts);
    new Float32Array(kernel.buffer, tables[1], weights.length).set(weights);
    const run = lengths.slice(0, axis).reduce((a, b) => a * b, 1);
    const repeats = floats / inputs / run;
    if (run === 1) kernel.call.alongRows(source, target, ...tables, taps, inputs, firsts.length, repeats, scratch);
    else kernel.call.alongRuns(source, target, ...tables, taps, inputs, firsts.length, run, repeats);
    [source, target] = [target, source];
    lengths[axis] = firsts.length;
    floats = repeats * run * firsts.length;
  }
  return new Float32Array(kernel.buffer, source, floats).slice();
}
