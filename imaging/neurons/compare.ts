import { InputError } from "../core/errors.js";
import type { Vec3 } from "../core/geometry/affine.js";
import { KdTree } from "../numeric/kd-tree.js";
import { cableLength, childCounts, forEachPiece, gapBetween, pointOf, type Tree } from "./tree.js";

/** Precision is the share of the test that lies near the reference, and recall the reverse. */
export interface Agreement {
  readonly precision: number;
  readonly recall: number;
  readonly f1: number;
}

/** Lengths are in µm. */
export interface Comparison {
  readonly referenceLength: number;
  readonly testLength: number;
  readonly cable: Agreement;
  readonly forks: Agreement;
  readonly tips: Agreement;
  /** BigNeuron's ESA: the mean distance from one's cable to the other's, averaged both ways. */
  readonly meanDistance: number;
  /** DSA and PDS: the same mean over the cable that is 2 µm or more away, and that cable's share. */
  readonly meanDifferentDistance: number;
  readonly differentShare: number;
}

const FINEST_STEP = 0.25;
/** Longer reconstructions are sampled more coarsely. */
const MOST_SAMPLES = 4e6;
const DIFFERENT = 2;

/** Points, each with what it counts for. */
interface Samples {
  readonly positions: Float64Array;
  readonly weights: readonly number[];
}

function lengthOf(trees: readonly Tree[]): number {
  return trees.reduce((sum, tree) => sum + cableLength(tree), 0);
}

function gather(list: (add: (point: Vec3, weight: number) => void) => void): Samples {
  const positions: number[] = [];
  const weights: number[] = [];
  list((point, weight) => {
    positions.push(...point);
    weights.push(weight);
  });
  return { positions: Float64Array.from(positions), weights };
}

function cableOf(trees: readonly Tree[]): Samples {
  return gather((add) => {
    const step = Math.max(FINEST_STEP, lengthOf(trees) / MOST_SAMPLES);
    for (const tree of trees) forEachPiece(tree, step, add);
  });
}

function nodesOf(trees: readonly Tree[], isWanted: (children: number) => boolean): Samples {
  return gather((add) => {
    for (const tree of trees) {
      for (const [node, children] of childCounts(tree).entries())
        if (node > 0 && isWanted(children)) add(pointOf(tree.positions, node), 1);
    }
  });
}

/** For each side: the weighted mean of a function of its distances to the other side. NaN for a side that is empty. */
function meansBetween(sides: readonly Samples[]): (of: (distance: number) => number) => number[] {
  const distances = sides.map(({ positions, weights }, side) => {
    const others = sides[1 - side].positions;
    const index = new KdTree(others);
    return weights.map((_, sample) => {
      const nearest = index.nearest(pointOf(positions, sample));
      return nearest < 0 ? Number.POSITIVE_INFINITY : gapBetween(pointOf(positions, sample), pointOf(others, nearest));
    });
  });
  return (of) =>
    sides.map(
      ({ weights }, side) =>
        weights.reduce((sum, weight, at) => sum + weight * of(distances[side][at]), 0) /
        weights.reduce((sum, weight) => sum + weight, 0),
    );
}

/** How well two reconstructions agree. Cable, forks and tips match when they are within `matchDistance` µm. */
export function compareTrees(
  reference: readonly Tree[],
  test: readonly Tree[],
  { matchDistance = 8 }: { readonly matchDistance?: number } = {},
): Comparison {
  if (!(matchDistance > 0)) throw new InputError(`The match distance must be above 0 µm, not ${matchDistance}.`);
  const between = (samplesOf: (trees: readonly Tree[]) => Samples): ReturnType<typeof meansBetween> =>
    meansBetween([test, reference].map(samplesOf));
  const agreement = (means: ReturnType<typeof meansBetween>): Agreement => {
    const [precision, recall] = means((distance) => Number(distance <= matchDistance));
    return {
      precision,
      recall,
      f1: precision === 0 || recall === 0 ? 0 : (2 * precision * recall) / (precision + recall),
    };
  };
  const cable = between(cableOf);
  const bothWays = (of: (distance: number) => number): number => cable(of).reduce((sum, mean) => sum + mean / 2, 0);
  const differentShare = bothWays((distance) => Number(distance >= DIFFERENT));
  return {
    referenceLength: lengthOf(reference),
    testLength: lengthOf(test),
    cable: agreement(cable),
    forks: agreement(between((trees) => nodesOf(trees, (children) => children > 1))),
    tips: agreement(between((trees) => nodesOf(trees, (children) => children === 0))),
    meanDistance: bothWays((distance) => distance),
    meanDifferentDistance:
      differentShare && bothWays((distance) => (distance >= DIFFERENT ? distance : 0)) / differentShare,
    differentShare,
  };
}
