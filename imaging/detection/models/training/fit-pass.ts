import type { TaskHandler } from "../../../core/pool/protocol.js";
import { BATCH } from "../features.js";
import { type Layers, Network, sigmoid } from "../network.js";
import { hashToUniform } from "./random.js";
import type { Samples } from "./sample-pass.js";

export interface FitSetup {
  readonly samples: Samples;
  /** The units of each hidden layer. */
  readonly hidden: readonly number[];
  readonly mostSteps: number;
  /** The noise that is added to every feature while training, as a share of its spread. */
  readonly noise: number;
}

const LEARNING_RATE = 0.005;
const WEIGHT_DECAY = 0.05;
const NOISE_VALUES = 2 ** 16;
const EPOCHS = 20;
const FEWEST_STEPS = 1500;
const WARM_UP_STEPS = 100;
/** A feature that barely varies in training must not be blown up, as it may vary later. */
const LEAST_SPREAD = 0.1;
const DIGITS = 6;

/** Shifts and scales each feature in place, to a mean of 0 and a spread of 1. */
function standardise(values: Float32Array, features: number): { means: Float64Array; spreads: Float64Array } {
  const count = values.length / features;
  const [sums, squares] = [new Float64Array(features), new Float64Array(features)];
  for (let first = 0; first < values.length; first += features) {
    for (let at = 0; at < features; at++) {
      sums[at] += values[first + at];
      squares[at] += values[first + at] * values[first + at];
    }
  }
  const means = sums.map((sum) => sum / count);
  const spreads = squares.map((sum, at) => Math.sqrt(Math.max(LEAST_SPREAD ** 2, sum / count - means[at] ** 2)));
  for (let first = 0; first < values.length; first += features) {
    for (let at = 0; at < features; at++) values[first + at] = (values[first + at] - means[at]) / spreads[at];
  }
  return { means, spreads };
}

function randomLayers(widths: readonly number[], random: () => number): Layers {
  return widths.slice(1).map((outputs, at) => {
    const inputs = widths[at];
    const weight = (): number => (2 * random() - 1) * Math.sqrt(3 / inputs);
    return Array.from({ length: outputs }, () => [...Array.from({ length: inputs }, weight), 0]);
  });
}

/** Minimises the weighted cross-entropy by AdamW, with a learning rate that falls to 0. */
function fit({ samples, hidden, mostSteps, noise }: FitSetup, seed: number): Layers {
  const { weights } = samples;
  const features = samples.features.length / weights.length;
  let drawn = 0;
  const random = (): number => hashToUniform(seed, drawn++);
  const network = new Network(randomLayers([features, ...hidden, 1], random));
  const { kernel, layers } = network;
  const moments = layers.map(({ inputs, outputs }) => kernel.allocate(8 * (inputs + 1) * outputs));
  const errors = layers.map(({ outputs }) => kernel.allocate(4 * BATCH * outputs));
  const [picksAt, valuesAt] = [kernel.allocate(4 * BATCH), kernel.place(samples.features)];
  const nearGaussian = (): number => 2 * (random() + random() + random() - 1.5);
  const noiseAt = kernel.place(Float32Array.from({ length: NOISE_VALUES + BATCH }, nearGaussian));
  const { means, spreads } = standardise(new Float32Array(kernel.buffer, valuesAt, samples.features.length), features);
  const picks = new Int32Array(kernel.buffer, picksAt, BATCH);
  const lastErrors = new Float32Array(kernel.buffer, errors[layers.length - 1], BATCH);
  const meanWeight = weights.reduce((sum, weight) => sum + Math.abs(weight), 0) / weights.length;
  const steps = Math.max(FEWEST_STEPS, Math.min(mostSteps, Math.ceil((EPOCHS * weights.length) / BATCH)));

  for (let step = 0; step < steps; step++) {
    for (let column = 0; column < BATCH; column++) picks[column] = random() * weights.length;
    kernel.call.gather(valuesAt, features, picksAt, layers[0].from);
    for (let row = 0; row < features; row++) {
      kernel.call.addNoise(layers[0].from + 4 * BATCH * row, noiseAt + 4 * Math.floor(random() * NOISE_VALUES), noise);
    }
    const odds = network.run();
    for (let column = 0; column < BATCH; column++) {
      const weight = weights[picks[column]];
      const error = sigmoid(Math.max(-20, odds[column])) - (weight > 0 ? 1 : 0);
      lastErrors[column] = (error * Math.abs(weight)) / meanWeight;
    }
    const rate = LEARNING_RATE * Math.min(step / WARM_UP_STEPS, 1 - step / steps);
    for (let at = layers.length - 1; at >= 0; at--) {
      const { weights: layer, from, inputs, outputs } = layers[at];
      if (at > 0) kernel.call.backward(layer, from, inputs, errors[at], outputs, errors[at - 1]);
      kernel.call.update(layer, moments[at], from, inputs, errors[at], outputs, rate, WEIGHT_DECAY);
    }
  }

  // The first layer takes over the standardising, so that the model is applied to features as they are.
  const unscaled = (row: number[]): number[] => {
    const scaled = Array.from(spreads, (spread, at) => row[at] / spread);
    return [...scaled, scaled.reduce((bias, weight, at) => bias - weight * means[at], row[features])];
  };
  return layers.map(({ weights: layer, inputs, outputs }, at) =>
    Array.from({ length: outputs }, (_, output) => {
      const row = [...new Float32Array(kernel.buffer, layer + 4 * output * (inputs + 1), inputs + 1)];
      // A dead unit's weights decay towards denormal numbers, which are slow.
      return (at === 0 ? unscaled(row) : row).map((weight) => Number(weight.toFixed(DIGITS)) + 0);
    }),
  );
}

/** Each task trains one network from its own seed. */
export default function start(setup: FitSetup): TaskHandler<number, Layers> {
  return { run: (seed: number): Layers => fit(setup, seed) };
}
