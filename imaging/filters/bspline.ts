// Cubic B-splines on a lattice of control points, evaluated and refined as banded matrices.

import { composeAffines, invertAffine } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import { type BandedMatrix, bandedMatrix, type Term } from "./separable.js";

/** The weights of the four control points around a position that is `t` past the second of them. */
function cubicWeights(t: number): number[] {
  const s = 1 - t;
  return [s ** 3 / 6, (4 - 6 * t * t + 3 * t ** 3) / 6, (4 - 6 * s * s + 3 * s ** 3) / 6, t ** 3 / 6];
}

/** Control points beyond the ends continue the straight line through the last two. */
function withinLattice(terms: readonly Term[], count: number): Term[] {
  return terms.flatMap(([node, weight]): Term[] => {
    const end = Math.min(Math.max(node, 0), count - 1);
    const beyond = Math.abs(node - end);
    if (beyond === 0) return [[node, weight]];
    return [
      [end, weight * (1 + beyond)],
      [end + Math.sign(end - node), -weight * beyond],
    ];
  });
}

function bandsOnto(lattice: Grid, grid: Grid, termsAt: (position: number) => Term[]): BandedMatrix[] {
  const toLattice = composeAffines(invertAffine(lattice.affine), grid.affine);
  return lattice.size.map((count, axis) => {
    const positions = Array.from(
      { length: grid.size[axis] },
      (_, at) => toLattice[4 * axis + 3] + at * toLattice[5 * axis],
    );
    return bandedMatrix(
      count,
      positions.map((position) => withinLattice(termsAt(position), count)),
    );
  });
}

/** These matrices map cubic B-spline control points on `lattice` to the voxels of a grid with the same axes. */
export function splineBands(lattice: Grid, grid: Grid): BandedMatrix[] {
  return bandsOnto(lattice, grid, (position) => {
    const below = Math.floor(position);
    return cubicWeights(position - below).map((weight, tap) => [below - 1 + tap, weight]);
  });
}

const ON_A_NODE: readonly Term[] = [
  [-1, 1 / 8],
  [0, 6 / 8],
  [1, 1 / 8],
];
const BETWEEN_NODES: readonly Term[] = [
  [0, 1 / 2],
  [1, 1 / 2],
];

/** These matrices subdivide a spline onto a lattice of half the spacing, whose nodes include the old ones. */
export function refinementBands(lattice: Grid, finer: Grid): BandedMatrix[] {
  return bandsOnto(lattice, finer, (position) => {
    const halves = Math.round(2 * position);
    return (halves % 2 === 0 ? ON_A_NODE : BETWEEN_NODES).map(([offset, weight]) => [(halves >> 1) + offset, weight]);
  });
}
