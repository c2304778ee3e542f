import { type Vec3, vec3 } from "../core/geometry/affine.js";
import { UnionFind } from "../numeric/union-find.js";
import { relax, type Spring } from "./global-fit.js";
import type { Link } from "./pairs.js";
import { fitStageError } from "./stage-error.js";

/** Two neighbours. Where they were matched, how much further `to` has to move than `from`, and how surely. */
export interface Evidence extends Link {
  readonly match?: { readonly shift: Vec3; readonly quality: number };
}

export interface Solution {
  readonly shifts: readonly Vec3[];
  /** For each tile, the lowest of those that it is joined to by matches that were kept. */
  readonly groups: readonly number[];
  /** The tile that keeps its stage position: the first of the largest group. */
  readonly anchor: number;
  /** The positions in `pairs` of the matches that contradict the rest. */
  readonly dropped: ReadonlySet<number>;
}

interface Measured extends Spring {
  readonly pair: number;
}

/** Shifts are rounded to this part of a voxel, so that tiles which lie on whole voxels are copied, not interpolated. */
const STEPS_PER_VOXEL = 10;
const TOLERANCE = { rough: 1e-3, final: 1e-6 };

function between(positions: readonly Float64Array[], { from, to }: Link): Vec3 {
  return vec3((axis) => positions[axis][to] - positions[axis][from]);
}

function distance(a: Vec3, b: Vec3): number {
  return Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);
}

/**
 * The worst springs, of which none is near another: a wrong match strains its neighbours too. Within one loop all strain
 * alike, so the one that lies furthest from what the stage suggests is blamed.
 */
function culprits(
  springs: readonly Measured[],
  shifts: Float64Array[],
  limit: number,
  expected: (link: Link) => Vec3,
): Measured[] {
  const strained = springs
    .map((spring) => ({ spring, strain: distance(between(shifts, spring), spring.apart) }))
    .filter(({ strain }) => strain > limit)
    .map(({ spring, strain }) => ({ spring, blame: strain * Math.sqrt(1 + distance(expected(spring), spring.apart)) }))
    .sort((a, b) => b.blame - a.blame);
  const regions = new UnionFind(shifts[0].length);
  const worst = strained.filter(({ blame }) => blame >= strained[0].blame / 2).map(({ spring }) => spring);
  for (const { from, to } of worst) regions.join(from, to);
  const seen = new Set<number>();
  return worst.filter(({ from }) => !seen.has(regions.root(from)) && seen.add(regions.root(from)));
}

function groupsOf(count: number, links: readonly Link[]): number[] {
  const sets = new UnionFind(count);
  for (const { from, to } of links) sets.join(from, to);
  return Array.from({ length: count }, (_, tile) => sets.root(tile));
}

/** The first tile of the largest group, among each set of tiles that are neighbours at all. */
function anchorsOf(groups: readonly number[], islands: readonly number[]): { anchors: number[]; sizes: Int32Array } {
  const sizes = new Int32Array(groups.length);
  for (const group of groups) sizes[group]++;
  const anchors = [...islands];
  for (const [tile, island] of islands.entries()) if (sizes[tile] > sizes[anchors[island]]) anchors[island] = tile;
  return { anchors: islands.map((island) => anchors[island]), sizes };
}

/** The shift of each tile from its `stage` position. All lengths are in voxels, `maxResidual` too. */
export function solveShifts(stage: readonly Vec3[], pairs: readonly Evidence[], maxResidual: number): Solution {
  const blank = (): Float64Array[] => [0, 1, 2].map(() => new Float64Array(stage.length));
  const moveOf = ({ from, to }: Link): Vec3 => vec3((axis) => stage[to][axis] - stage[from][axis]);
  const expectation = (springs: readonly Spring[]): ((link: Link) => Vec3) => {
    const errorOf = fitStageError(springs.map((spring) => ({ stage: moveOf(spring), error: spring.apart })));
    return (link) => errorOf(moveOf(link));
  };
  let springs = pairs.flatMap(({ from, to, match }, pair): Measured[] =>
    match ? [{ from, to, pair, apart: match.shift, weight: Math.max(0.01, match.quality) }] : [],
  );
  const [shifts, dropped, roughly] = [blank(), new Set<number>(), expectation(springs)];
  for (;;) {
    relax(springs, shifts, TOLERANCE.rough * maxResidual);
    const wrong = culprits(springs, shifts, maxResidual, roughly);
    if (wrong.length === 0) break;
    for (const { pair } of wrong) dropped.add(pair);
    springs = springs.filter(({ pair }) => !dropped.has(pair));
  }
  relax(springs, shifts, TOLERANCE.final);

  // Each group then moves as one, to where the stage and its known error put it beside its neighbours.
  const groups = groupsOf(stage.length, springs);
  const expected = expectation(springs);
  const ties = pairs
    .filter(({ from, to }) => groups[from] !== groups[to])
    .map((link): Spring => {
      const [wanted, found] = [expected(link), between(shifts, link)];
      return {
        from: groups[link.from],
        to: groups[link.to],
        apart: vec3((axis) => wanted[axis] - found[axis]),
        weight: 1,
      };
    });
  const offsets = blank();
  relax(ties, offsets, TOLERANCE.final);
  const total = (tile: number, axis: number): number => shifts[axis][tile] + offsets[axis][groups[tile]];
  const { anchors, sizes } = anchorsOf(groups, groupsOf(stage.length, pairs));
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
