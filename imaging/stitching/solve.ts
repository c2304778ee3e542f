// Optimises all tiles' positions at once (after Preibisch et al. 2009): a least-squares fit of the measured shifts is
// repeated without its outliers until the rest agree.

import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { median } from "../numeric/quantiles.js";
import { UnionFind } from "../numeric/union-find.js";
import { conjugateGradients, type PairOffset } from "./global-fit.js";
import type { Link } from "./pairs.js";

/** Two neighbours. If they were matched, `match` says how much further `to` has to move than `from`, and how surely. */
export interface NeighbourPair extends Link {
  readonly match?: { readonly shift: Vec3; readonly quality: number };
}

export interface Solution {
  readonly shifts: readonly Vec3[];
  /** Each tile's group is the lowest of the tiles that it is joined to by matches that were kept. */
  readonly groups: readonly number[];
  /** The tile that keeps its stage position: the first of the largest group. */
  readonly anchor: number;
  /** The positions in `pairs` of the matches that contradict the rest. */
  readonly dropped: ReadonlySet<number>;
}

interface MeasuredOffset extends PairOffset {
  readonly pair: number;
}

/** Shifts are rounded to this part of a voxel, so that tiles which lie on whole voxels are copied, not interpolated. */
const STEPS_PER_VOXEL = 10;
const TOLERANCE = { rough: 1e-3, final: 1e-6 };

/** A move of the stage, and how far the images show it to be off. */
interface Move {
  readonly stage: Vec3;
  readonly error: Vec3;
}

/** A slope counts when it lies this many standard errors from 0. */
const MIN_STANDARD_ERRORS = 3;
const MIN_MOVES = 3;
/** The standard error of a median is this many median absolute deviations, over the root of the count. */
const MEDIAN_ERROR = 1.86;

function significantMedian(values: readonly number[]): number {
  if (values.length < MIN_MOVES) return 0;
  const middle = median(values);
  const error = (MEDIAN_ERROR * median(values.map((value) => Math.abs(value - middle)))) / Math.sqrt(values.length - 1);
  return Math.abs(middle) > MIN_STANDARD_ERRORS * error ? middle : 0;
}

/**
 * Fits the error that every move of the stage repeats, as when the camera is turned or the voxel size is a little off.
 * Errors that only scatter give no slope, so that a tile with nothing to match stays near its neighbours.
 */
function fitStageError(moves: readonly Move[]): (stage: Vec3) => Vec3 {
  const slopes = [0, 1, 2].map((along) => {
    const straight = moves.filter(({ stage }) => Math.abs(stage[along]) > 0.95 * Math.hypot(...stage));
    return vec3((axis) => significantMedian(straight.map(({ stage, error }) => error[axis] / stage[along])));
  });
  return (stage) => vec3((axis) => slopes.reduce((sum, slope, along) => sum + slope[axis] * stage[along], 0));
}

function offsetBetween(positions: readonly Float64Array[], { from, to }: Link): Vec3 {
  return vec3((axis) => positions[axis][to] - positions[axis][from]);
}

function distance(a: Vec3, b: Vec3): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

/**
 * Finds the worst outliers, of which none is near another: a wrong match raises its neighbours' residuals too. Within
 * one loop all residuals are alike, so the match that lies furthest from what the stage suggests is blamed.
 */
function worstOutliers(
  measured: readonly MeasuredOffset[],
  shifts: Float64Array[],
  limit: number,
  expected: (link: Link) => Vec3,
): MeasuredOffset[] {
  const outliers = measured
    .map((edge) => ({ edge, residual: distance(offsetBetween(shifts, edge), edge.offset) }))
    .filter(({ residual }) => residual > limit)
    .map(({ edge, residual }) => ({ edge, blame: residual * Math.sqrt(1 + distance(expected(edge), edge.offset)) }))
    .sort((a, b) => b.blame - a.blame);
  const regions = new UnionFind(shifts[0].length);
  const worst = outliers.filter(({ blame }) => blame >= outliers[0].blame / 2).map(({ edge }) => edge);
  for (const { from, to } of worst) regions.join(from, to);
  const seen = new Set<number>();
  return worst.filter(({ from }) => !seen.has(regions.root(from)) && seen.add(regions.root(from)));
}

function connectedGroups(count: number, links: readonly Link[]): number[] {
  const sets = new UnionFind(count);
  for (const { from, to } of links) sets.join(from, to);
  return Array.from({ length: count }, (_, tile) => sets.root(tile));
}

/** Finds the first tile of the largest group, in each set of tiles that are neighbours at all. */
function findAnchors(groups: readonly number[], islands: readonly number[]): { anchors: number[]; sizes: Int32Array } {
  const sizes = new Int32Array(groups.length);
  for (const group of groups) sizes[group]++;
  const anchors = [...islands];
  for (const [tile, island] of islands.entries()) if (sizes[tile] > sizes[anchors[island]]) anchors[island] = tile;
  return { anchors: islands.map((island) => anchors[island]), sizes };
}

/** Solves for the shift of each tile from its `stage` position. All lengths are in voxels, `maxResidual` too. */
export function solveShifts(stage: readonly Vec3[], pairs: readonly NeighbourPair[], maxResidual: number): Solution {
  const blank = (): Float64Array[] => [0, 1, 2].map(() => new Float64Array(stage.length));
  const moveOf = ({ from, to }: Link): Vec3 => vec3((axis) => stage[to][axis] - stage[from][axis]);
  const expectation = (measured: readonly PairOffset[]): ((link: Link) => Vec3) => {
    const errorOf = fitStageError(measured.map((edge) => ({ stage: moveOf(edge), error: edge.offset })));
    return (link) => errorOf(moveOf(link));
  };
  let measured = pairs.flatMap(({ from, to, match }, pair): MeasuredOffset[] =>
    match ? [{ from, to, pair, offset: match.shift, weight: Math.max(0.01, match.quality) }] : [],
  );
  const [shifts, dropped, roughly] = [blank(), new Set<number>(), expectation(measured)];
  for (;;) {
    conjugateGradients(measured, shifts, TOLERANCE.rough * maxResidual);
    const wrong = worstOutliers(measured, shifts, maxResidual, roughly);
    if (wrong.length === 0) break;
    for (const { pair } of wrong) dropped.add(pair);
    measured = measured.filter(({ pair }) => !dropped.has(pair));
  }
  conjugateGradients(measured, shifts, TOLERANCE.final);

  // Each group then moves as one, to where the stage and its known error put it beside its neighbours.
  const groups = connectedGroups(stage.length, measured);
  const expected = expectation(measured);
  const ties = pairs
    .filter(({ from, to }) => groups[from] !== groups[to])
    .map((link): PairOffset => {
      const [wanted, found] = [expected(link), offsetBetween(shifts, link)];
      return {
        from: groups[link.from],
        to: groups[link.to],
        offset: vec3((axis) => wanted[axis] - found[axis]),
        weight: 1,
      };
    });
  const offsets = blank();
  conjugateGradients(ties, offsets, TOLERANCE.final);
  const total = (tile: number, axis: number): number => shifts[axis][tile] + offsets[axis][groups[tile]];
  const { anchors, sizes } = findAnchors(groups, connectedGroups(stage.length, pairs));
  return {
    shifts: anchors.map((anchor, tile) =>
      vec3((axis) => {
        const apart = stage[tile][axis] - stage[anchor][axis];
        const shift = total(tile, axis) - total(anchor, axis);
        return Math.abs(shift) < 1e-9 ? 0 : Math.round((apart + shift) * STEPS_PER_VOXEL) / STEPS_PER_VOXEL - apart;
      }),
    ),
    groups,
    anchor: anchors.reduce((best, anchor) => (sizes[anchor] > sizes[best] ? anchor : best)),
    dropped,
  };
}
