import { Kernel } from "../../core/kernel.js";
import { BATCH } from "./features.js";

/** A layer has, for each output, a weight for each input and then its bias. */
export type Layer = readonly (readonly number[])[];

/** Every layer but the last is rectified. The last has one output: the log odds of an object. */
export type Layers = readonly Layer[];

type Functions = Record<
  "forward" | "markPositive" | "backward" | "update" | "gather" | "addNoise",
  (...addressesAndCounts: number[]) => void
>;

export interface PlacedLayer {
  readonly weights: number;
  readonly inputs: number;
  readonly outputs: number;
  /** The matrices that it reads and writes. */
  readonly from: number;
  readonly to: number;
}

export function sigmoid(logOdds: number): number {
  return 1 / (1 + Math.exp(-logOdds));
}

/** Runs a multilayer perceptron on batches of voxels. */
export class Network {
  readonly kernel: Kernel<Functions> = new Kernel(new URL("./network.wasm", import.meta.url));
  readonly layers: readonly PlacedLayer[];
  private readonly marks: number = this.kernel.allocate(BATCH / 4);

  constructor(layers: Layers) {
    // Each matrix ends in a row of ones, which is what a bias multiplies in training.
    const matrix = (rows: number): number => this.kernel.place(new Float32Array((rows + 1) * BATCH).fill(1));
    let to = matrix(layers[0][0].length - 1);
    this.layers = layers.map((layer) => {
      const from = to;
      to = matrix(layer.length);
      const weights = this.kernel.place(Float32Array.from(layer.flat()));
      return { weights, inputs: layer[0].length - 1, outputs: layer.length, from, to };
    });
  }

  /** Returns the log odds of a batch, or without `features` of the one in place. They are valid until the next call. */
  run(features?: Float32Array): Float32Array {
    const { kernel, layers } = this;
    if (features) new Float32Array(kernel.buffer, layers[0].from, features.length).set(features);
    for (const { weights, from, inputs, to, outputs } of layers) {
      kernel.call.forward(weights, from, inputs, to, outputs, Number(to !== layers[layers.length - 1].to));
    }
    return new Float32Array(kernel.buffer, layers[layers.length - 1].to, BATCH);
  }

  /** Marks each voxel of the first `quads` whose log odds are above 0 with a bit, valid until the next call. */
  positives(features: Float32Array, quads: number): Uint8Array {
    this.kernel.call.markPositive(this.run(features).byteOffset, this.marks);
    return new Uint8Array(this.kernel.buffer, this.marks, quads);
  }
}
