import { product, type Vec3, vec3 } from "../../../core/geometry/affine.js";
import { unravelIndex } from "../../../core/geometry/grid.js";
import type { TaskHandler } from "../../../core/pool/protocol.js";
import { groupSizes, groupVoxels } from "../../../objects/voxel-groups.js";
import { type Classifier, TileClassifier } from "../classifier.js";
import { planFeatures } from "../feature-plan.js";
import { sigmoid } from "../network.js";
import { voxelSizeUm } from "../signal-reader.js";
import { type Example, placesWhere, type Tile, TileReader } from "./tiles.js";

export interface ScoreSetup {
  readonly examples: readonly Example[];
  readonly objectLabel: number;
  readonly model: Classifier;
  /** The log odds to try as the threshold, ascending. */
  readonly logOddsThresholds: readonly number[];
  /** The minimum volumes to try are in µm³. */
  readonly minVolumes: readonly number[];
}

/** How one threshold and minimum volume agree with dense labels. Each `both` is the labelled plus the found. */
export interface Score {
  readonly objects: { matched: number; both: number };
  readonly voxels: { matched: number; both: number };
}

interface Found {
  readonly voxels: number;
  readonly voxelsMatched: number;
  /** The labelled object that its centroid lies in, from 1, or 0. */
  readonly partner: number;
}

function findIn(places: Int32Array, size: Vec3, truth: Int32Array): Found[] {
  const objects = groupVoxels(places, size, 6);
  const sums = new Float64Array(4 * objects.count);
  for (let at = 0; at < places.length; at++) {
    const [index, first] = [unravelIndex(size, places[at]), 4 * objects.groups[at]];
    for (let axis = 0; axis < 3; axis++) sums[first + axis] += index[axis];
    if (truth[places[at]]) sums[first + 3]++;
  }
  return Array.from(groupSizes(objects), (voxels, at) => {
    const [x, y, z] = vec3((axis) => Math.round(sums[4 * at + axis] / voxels));
    return { voxels, voxelsMatched: sums[4 * at + 3], partner: truth[x + size[0] * (y + size[1] * z)] };
  });
}

/** Scores a tile for each threshold, and within it for each minimum volume. */
export default function start(setup: ScoreSetup): TaskHandler<Tile, Score[]> {
  const { examples, objectLabel, model, logOddsThresholds, minVolumes } = setup;
  const reader = new TileReader(examples);
  const classifier = new TileClassifier(model);
  return {
    async run(tile: Tile): Promise<Score[]> {
      const { box } = tile;
      const voxelSize = voxelSizeUm(examples[tile.example].image.grid);
      const plan = planFeatures(model, voxelSize);
      const { image, labels } = await reader.read(tile, plan.halo);
      const data = new Float32Array(product(box.size));
      classifier.predict(image, box, plan, { box, data });
      const labelled = placesWhere(labels, (label) => label === objectLabel);
      const { count, groups } = groupVoxels(labelled, box.size, 26);
      const truth = new Int32Array(data.length);
      for (const [at, place] of labelled.entries()) truth[place] = groups[at] + 1;
      const lowest = sigmoid(logOddsThresholds[0]);
      const candidates = placesWhere(data, (probability) => probability > lowest);
      return logOddsThresholds.map(sigmoid).flatMap((threshold) => {
        const above = candidates.filter((place) => data[place] > threshold);
        const found = findIn(above, box.size, truth);
        return minVolumes.map((minVolume) => {
          const kept = found.filter(({ voxels }) => voxels * product(voxelSize) >= minVolume);
          const sum = (field: keyof Found): number => kept.reduce((total, object) => total + object[field], 0);
          const partners = new Set(kept.map(({ partner }) => partner).filter(Boolean));
          return {
            objects: { matched: partners.size, both: count + kept.length },
            voxels: { matched: sum("voxelsMatched"), both: labelled.length + sum("voxels") },
          };
        });
      });
    },
    close: () => reader.close(),
  };
}
