// The voxel classifier is a cascade: a tiny network on cheap features, the gate, rejects plain background, and a
// multilayer perceptron on a Gaussian scale space judges the few voxels that are left.
import { copyOverlap, type Patch } from "../../core/copy-box.js";
import { product, type Vec3 } from "../../core/geometry/affine.js";
import { type Box, grownWithin, intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import { type FeaturePlan, type FeatureScale, planFeatures } from "./feature-plan.js";
import { BATCH, FEATURES, Features, GATE_FEATURES, QUADS_PER_BATCH } from "./features.js";
import { type Layers, Network, sigmoid } from "./network.js";

/** A voxel classifier, as `wf train` makes it. */
export interface Classifier extends FeatureScale {
  /** Where its log odds are 0 or less, a voxel is plain background and no network sees it. */
  readonly gate: Layers;
  /** Their log odds are averaged. */
  readonly networks: readonly Layers[];
  /** Objects under this volume, in µm³, were mostly false in the training images. */
  readonly minVolume: number;
}

/** Makes the probabilities of an image, box by box. A voxel's value never depends on the box. */
export interface Predictor {
  /** Returns what has to be read for `box`. */
  inputFor(box: Box): Box;
  predict(input: Patch, box: Box, into: Patch): void | Promise<void>;
  close?(): Promise<void>;
}

export const CLASSIFIER_TILE: Vec3 = [128, 128, 128];

/** Calls `visit` with the first `rows` features of each batch of `quads`, and the place of its first in `quads`. */
export function forBatches(
  features: Features,
  quads: Int32Array,
  rows: number,
  visit: (matrix: Float32Array, first: number, count: number) => void,
): void {
  for (let first = 0; first < quads.length; first += QUADS_PER_BATCH) {
    const batch = quads.subarray(first, first + QUADS_PER_BATCH);
    visit(features.describe(batch, rows), first, batch.length);
  }
}

/** Gives each quad of the loaded tile a bit for each of its voxels that the gate lets through. */
export function passGate(features: Features, gate: Network): Uint8Array {
  const passed = new Uint8Array(features.quadCount);
  const every = new Int32Array(passed.length);
  for (let quad = 0; quad < every.length; quad++) every[quad] = quad;
  forBatches(features, every, GATE_FEATURES, (matrix, first, count) => {
    passed.set(gate.positives(matrix, count), first);
  });
  return passed;
}

/** Lists the quads that have any bit set. */
export function chosenQuads(bits: Uint8Array): Int32Array {
  const quads = new Int32Array(bits.length);
  let count = 0;
  for (let quad = 0; quad < bits.length; quad++) if (bits[quad]) quads[count++] = quad;
  return quads.subarray(0, count);
}

export class TileClassifier {
  private readonly features: Features = new Features();
  private readonly gate: Network;
  private readonly networks: readonly Network[];

  constructor(model: Classifier) {
    this.gate = new Network(model.gate);
    this.networks = model.networks.map((layers) => new Network(layers));
  }

  /** Writes the probabilities of `box`, which `input` covers with the plan's halo, where they lie in `into`. */
  predict(input: Patch, box: Box, plan: FeaturePlan, into: Patch): void {
    const { features, networks } = this;
    features.load(input, box, plan);
    const passed = passGate(features, this.gate);
    const quads = chosenQuads(passed);
    const stride = 4 * features.quadsPerRow;
    const data = new Float32Array(product([stride, box.size[1], box.size[2]]));
    const sums = new Float32Array(BATCH);
    forBatches(features, quads, FEATURES, (matrix, first, count) => {
      sums.fill(0);
      for (const network of networks) {
        const odds = network.run(matrix);
        for (let at = 0; at < BATCH; at++) sums[at] += odds[at];
      }
      for (let at = 0; at < 4 * count; at++) {
        const quad = quads[first + (at >> 2)];
        if (passed[quad] & (1 << (at & 3))) data[4 * quad + (at & 3)] = sigmoid(sums[at] / networks.length);
      }
    });
    copyOverlap({ box, data, strides: [1, stride, stride * box.size[1]] }, into);
  }
}

/** `voxelSize` is the image's, in µm. */
export function classifierPredictor(model: Classifier, size: Vec3, voxelSize: Vec3, tileSize: Vec3): Predictor {
  const plan = planFeatures(model, voxelSize);
  const classifier = new TileClassifier(model);
  const tiles = new Tiling(size, tileSize);
  return {
    inputFor: (box: Box): Box => grownWithin(box, plan.halo, wholeBox({ size })),
    predict(input: Patch, box: Box, into: Patch): void {
      for (const tile of tiles.overlapping(box)) {
        classifier.predict(input, intersectBoxes(tiles.box(tile), box) as Box, plan, into);
      }
    },
  };
}
