import type { Patch } from "../../../core/copy-box.js";
import type { TaskHandler } from "../../../core/pool/protocol.js";
import { groupSizes, groupVoxels } from "../../../objects/voxel-groups.js";
import { chosenQuads, forBatches, passGate } from "../classifier.js";
import { type FeatureScale, planFeatures } from "../feature-plan.js";
import { BATCH, FEATURES, Features, GATE_FEATURES } from "../features.js";
import { type Layers, Network } from "../network.js";
import { voxelSizeUm } from "../signal-reader.js";
import { hashToUniform } from "./random.js";
import { type Example, type Labelling, placesWhere, type Tile, TileReader } from "./tiles.js";

/** Labelled voxels to learn from. */
export interface Samples {
  /** The features of one voxel after another. */
  readonly features: Float32Array;
  /** A weight is above 0 for an object's voxel, and below 0 for any other. */
  readonly weights: Float32Array;
}

export interface SampleSetup extends Labelling {
  readonly examples: readonly Example[];
  readonly scale: FeatureScale;
  /** Without one, the samples are for training it. */
  readonly gate?: Layers;
  /** A tile gives at most so many voxels of objects, of plain background, and of hard negatives that pass the gate. */
  readonly quotas: readonly [number, number, number];
}

const [OBJECT, PLAIN, HARD, UNLABELLED] = [0, 1, 2, 3];

/** Weighs halfway between voxels and objects, so that a few large objects do not outweigh the many small. */
function objectWeights(labels: Patch["data"], { box }: Tile, objectLabel: number): Map<number, number> {
  const places = placesWhere(labels, (label) => label === objectLabel);
  const objects = groupVoxels(places, box.size, 26);
  const sizes = groupSizes(objects);
  const scale = places.length / sizes.reduce((sum, size) => sum + Math.sqrt(size), 0);
  return new Map(Array.from(places, (place, at) => [place, scale / Math.sqrt(sizes[objects.groups[at]])]));
}

export default function start(setup: SampleSetup): TaskHandler<Tile, Samples> {
  const { examples, scale, dense, objectLabel, quotas } = setup;
  const reader = new TileReader(examples);
  const gate = setup.gate && new Network(setup.gate);
  const rows = gate ? FEATURES : GATE_FEATURES;
  const features = new Features();

  return {
    async run(tile: Tile): Promise<Samples> {
      const plan = planFeatures(scale, voxelSizeUm(examples[tile.example].image.grid));
      const { image, labels } = await reader.read(tile, plan.halo);
      features.load(image, tile.box, plan);
      const passed = gate && passGate(features, gate);
      const [width, stride] = [tile.box.size[0], 4 * features.quadsPerRow];
      // A slot is a voxel's place among the quads, whose rows are longer than the tile's.
      const kinds = new Uint8Array(4 * features.quadCount).fill(UNLABELLED);
      const counts = [0, 0, 0, 0];
      for (let row = 0, at = 0; at < labels.length; row++) {
        for (let slot = row * stride; slot < row * stride + width; slot++, at++) {
          if (labels[at] === objectLabel) kinds[slot] = OBJECT;
          else if (dense || labels[at] !== 0)
            kinds[slot] = passed && passed[slot >> 2] & (1 << (slot & 3)) ? HARD : PLAIN;
          counts[kinds[slot]]++;
        }
      }
      const shares = counts.map((count, kind) => Math.min(1, (quotas[kind] ?? 0) / (count || 1)));
      const seed = tile.box.start.reduce(
        (mixed, first) => 31 * mixed + first,
        tile.example + Math.round(1e6 * scale.unit),
      );
      const chosen = new Uint8Array(features.quadCount);
      let total = 0;
      for (let slot = 0; slot < kinds.length; slot++) {
        if (hashToUniform(seed, slot) >= shares[kinds[slot]]) continue;
        chosen[slot >> 2] |= 1 << (slot & 3);
        total++;
      }

      const voxelWeights = dense ? objectWeights(labels, tile, objectLabel) : undefined;
      const samples: Samples = { features: new Float32Array(total * rows), weights: new Float32Array(total) };
      const quads = chosenQuads(chosen);
      let filled = 0;
      forBatches(features, quads, rows, (matrix, first, count) => {
        for (let column = 0; column < 4 * count; column++) {
          const slot = 4 * quads[first + (column >> 2)] + (column & 3);
          if (!(chosen[slot >> 2] & (1 << (slot & 3)))) continue;
          for (let row = 0; row < rows; row++) samples.features[filled * rows + row] = matrix[row * BATCH + column];
          const kind = kinds[slot];
          const weight =
            kind === OBJECT ? (voxelWeights?.get(Math.floor(slot / stride) * width + (slot % stride)) ?? 1) : -1;
          // A voxel stands for those of its kind that were left out, unless the gate deals with them.
          samples.weights[filled++] = gate && kind === PLAIN ? weight : weight / shares[kind];
        }
      });
      return samples;
    },
    close: () => reader.close(),
  };
}
