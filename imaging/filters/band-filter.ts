import { type Vec3, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { Kernel } from "../core/kernel.js";
import type { BandedMatrix } from "./separable.js";

type Functions = Record<"alongRuns" | "alongRows", (...addressesAndCounts: number[]) => void>;

const SIGMAS_KEPT = 4;

export function gaussianReach(sigma: Vec3): Vec3 {
  return vec3((axis) => Math.round(SIGMAS_KEPT * sigma[axis]));
}

/** What a blur does with the taps that the faces of its box cut off. `sloped` keeps a ramp straight up to them. */
export type EdgeMode = "dropped" | "rescaled" | "sloped";

/** Output `at` is centred on input `offset + at`. */
function gaussianBand(inputs: number, outputs: number, offset: number, sigma: number, faces: EdgeMode): BandedMatrix {
  const reach = Math.round(SIGMAS_KEPT * sigma);
  const heights = new Float64Array(reach + 1).map(
    (_, at) => (at ? Math.exp(-0.5 * (at / sigma) ** 2) : 1) / (reach + 1),
  );
  const taps = Math.min(inputs, 2 * reach + 1);
  const [firsts, weights] = [new Int32Array(outputs), new Float32Array(outputs * taps)];
  for (let output = 0; output < outputs; output++) {
    const centre = offset + output;
    const low = Math.max(-reach, -centre);
    const high = Math.min(reach, inputs - 1 - centre);
    const moments = { sum: 0, first: 0, second: 0 };
    for (let apart = low; apart <= high; apart++) {
      const height = heights[Math.abs(apart)];
      moments.sum += height;
      moments.first += height * apart;
      moments.second += height * apart * apart;
    }
    const tilt = faces === "sloped" && low < high ? moments.first / moments.second : 0;
    const total = faces === "dropped" ? 1 : moments.sum - tilt * moments.first;
    firsts[output] = Math.min(centre + low, inputs - taps);
    for (let apart = low; apart <= high; apart++) {
      weights[output * taps + centre + apart - firsts[output]] =
        (heights[Math.abs(apart)] * (1 - tilt * apart)) / total;
    }
  }
  return { inputs, taps, firsts, weights };
}

/** Blurs the voxels of `from` into those of `to`, which lies in it. */
export function gaussianBands(from: Box, to: Box, sigma: Vec3, faces: EdgeMode): BandedMatrix[] {
  return sigma.map((width, axis) =>
    gaussianBand(from.size[axis], to.size[axis], to.start[axis] - from.start[axis], width, faces),
  );
}

function isIdentity({ inputs, taps, firsts, weights }: BandedMatrix): boolean {
  return taps === 1 && inputs === firsts.length && firsts.every((first, at) => first === at && weights[at] === 1);
}

/**
 * Applies bands along z, then y, then x. Unlike `applyBands` it keeps its buffers, and keeps that order whatever the
 * shape, so that a voxel's value is the same to the last bit in any block.
 */
export class SeparableFilter {
  private readonly kernel: Kernel<Functions> = new Kernel(new URL("./separable.wasm", import.meta.url));

  /** `fill` writes the input. The result is valid until the next call. */
  apply(bands: readonly BandedMatrix[], fill: (input: Float32Array) => void): Float32Array {
    const { kernel } = this;
    const lengths = bands.map(({ inputs }) => inputs);
    const room = bands.reduce((floats, { inputs, firsts }) => floats * Math.max(inputs, firsts.length), 1);
    let floats = lengths[0] * lengths[1] * lengths[2];
    kernel.release();
    let [source, target] = [kernel.allocate(4 * room), kernel.allocate(4 * room)];
    fill(new Float32Array(kernel.buffer, source, floats));
    for (const axis of [2, 1, 0].filter((at) => !isIdentity(bands[at]))) {
      const { inputs, taps, firsts, weights } = bands[axis];
      const shared = [source, target, kernel.place(firsts), kernel.place(weights), taps, inputs, firsts.length];
      const run = lengths.slice(0, axis).reduce((a, b) => a * b, 1);
      const repeats = floats / inputs / run;
      if (run === 1) kernel.call.alongRows(...shared, repeats, kernel.allocate(16 * inputs));
      else kernel.call.alongRuns(...shared, run, repeats);
      [source, target] = [target, source];
      floats = repeats * run * firsts.length;
    }
    return new Float32Array(kernel.buffer, source, floats);
  }
}
