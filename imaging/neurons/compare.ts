import { InputError } from "../core/errors.js";
import type { Vec3 } from "../core/geometry/affine.js";
import { KdTree } from "../numeric/kd-tree.js";
import { cableLength, childCounts, forEachPiece, pointDistance, pointOf, type Tree } from "./tree.js";

/** Precision is the share of the test that lies near the reference, and recall the reverse. */
export interface Agreement {
  readonly precision: number;
  readonly recall: number;
  readonly f1: number;
}

/** The differences between two reconstructions. Lengths are in µm. */
export interface Comparison {
  readonly referenceLength: number;
  readonly testLength: number;
  readonly cable: Agreement;
  readonly forks: Agreement;
  readonly tips: Agreement;
  /** BigNeuron's ESA: the mean distance from one reconstruction's cable to the other's, averaged both ways. */
  readonly meanDistance: number;
  /** BigNeuron's DSA and PDS: the same mean over the cable that is 2 µm or more away, and that cable's share. */
  readonly meanDifferentDistance: number;
  readonly differentShare: number;
}

const FINEST_STEP = 0.25;
/** A reconstruction that would give more samples than this is sampled more coarsely. */
const MAX_SAMPLES = 4e6;
const DIFFERENT_MICRONS = 2;

/** Weighted points. */
interface Samples {
  readonly positions: Float64Array;
  readonly weights: readonly number[];
}

function totalCableLength(trees: readonly Tree[]): number {
  return trees.reduce((sum, tree) => sum + cableLength(tree), 0);
}

function collectSamples(list: (add: (point: Vec3, weight: number) => void) => void): Samples {
  const positions: number[] = [];
  const weights: number[] = [];
  list((point, weight) => {
    positions.push(...point);
    weights.push(weight);
  });
  return { positions: Float64Array.from(positions), weights };
}

function sampleCable(trees: readonly Tree[]): Samples {
  return collectSamples((add) => {
    const step = Math.max(FINEST_STEP, totalCableLength(trees) / MAX_SAMPLES);
    for (const tree of trees) forEachPiece(tree, step, add);
  });
}

function sampleNodes(trees: readonly Tree[], isWanted: (children: number) => boolean): Samples {
  return collectSamples((add) => {
    for (const tree of trees) {
      for (const [node, children] of childCounts(tree).entries())
        if (node > 0 && isWanted(children)) add(pointOf(tree.positions, node), 1);
    }
  });
}

/**
 * Returns a function that averages, for each side, a function of its distances to the other. An empty side gives NaN.
 */
function nearestDistanceMeans(sides: readonly Samples[]): (of: (distance: number) => number) => number[] {
  const distances = sides.map(({ positions, weights }, side) => {
    const others = sides[1 - side].positions;
    const index = new KdTree(others);
    return weights.map((_, sample) => {
      const nearest = index.nearest(pointOf(positions, sample));
      return nearest < 0
        ? Number.POSITIVE_INFINITY
        : pointDistance(pointOf(positions, sample), pointOf(others, nearest));
    });
  });
  return (of) =>
    sides.map(
      ({ weights }, side) =>
        weights.reduce((sum, weight, at) => sum + weight * of(distances[side][at]), 0) /
        weights.reduce((sum, weight) => sum + weight, 0),
    );
}

/** Measures how well two reconstructions agree. Cable, forks and tips match within `matchDistance` µm. */
export function compareTrees(
  reference: readonly Tree[],
  test: readonly Tree[],
  { matchDistance = 8 }: { readonly matchDistance?: number } = {},
): Comparison {
  if (!(matchDistance > 0)) throw new InputError(`The match distance must be above 0 µm, not ${matchDistance}.`);
  const between = (samplesOf: (trees: readonly Tree[]) => Samples): ReturnType<typeof nearestDistanceMeans> =>
    nearestDistanceMeans([test, reference].map(samplesOf));
  const agreement = (means: ReturnType<typeof nearestDistanceMeans>): Agreement => {
    const [precision, recall] = means((distance) => Number(distance <= matchDistance));
    return {
      precision,
      recall,
      f1: precision === 0 || recall === 0 ? 0 : (2 * precision * recall) / (precision + recall),
    };
  };
  const cable = between(sampleCable);
  const bothWays = (of: (distance: number) => number): number => cable(of).reduce((sum, mean) => sum + mean / 2, 0);
  const differentShare = bothWays((distance) => Number(distance >= DIFFERENT_MICRONS));
  return {
    referenceLength: totalCableLength(reference),
    testLength: totalCableLength(test),
    cable: agreement(cable),
    forks: agreement(between((trees) => sampleNodes(trees, (children) => children > 1))),
    tips: agreement(between((trees) => sampleNodes(trees, (children) => children === 0))),
    meanDistance: bothWays((distance) => distance),
    meanDifferentDistance:
      differentShare && bothWays((distance) => (distance >= DIFFERENT_MICRONS ? distance : 0)) / differentShare,
    differentShare,
  };
}
