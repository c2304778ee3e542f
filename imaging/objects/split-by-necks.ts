// Splits touching objects where they narrow, by a watershed of the distance transform.

import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { countingSort, indices } from "../numeric/counting-sort.js";
import { LowerEnvelope } from "../numeric/lower-envelope.js";
import { UnionFind } from "../numeric/union-find.js";
import { type RunList, reorderRuns, sortRunsBy, splitByLabel } from "./properties/object-runs.js";
import { END_X, LABEL, RUN_LENGTH, Y, Z } from "./run-store.js";

export interface NeckSplitting {
  readonly spacing: Vec3;
  readonly neckRatio: number;
  /** No part of fewer voxels is cut off. */
  readonly minArea: number;
}

/** An object whose box is larger stays whole. */
export const MAX_SPLIT_BOX_VOXELS = 2 ** 22;
/** A neck must be this many voxels deep, since the steps of a voxel outline make shallower ones in any shape. */
const MIN_DEPTH = 0.6;
/** Depths are compared in steps of this share of the finest voxel side. */
const DEPTH_STEPS = 64;

const AROUND: readonly Vec3[] = Array.from({ length: 27 }, (_, at) =>
  vec3((axis) => (Math.floor(at / 3 ** axis) % 3) - 1),
).filter((_, at) => at !== 13);

/** An object in a dense box with a margin of one voxel. */
interface DistanceField {
  readonly size: Vec3;
  /** Its voxels' places, in the runs' order. */
  readonly places: Int32Array;
  /** The distance to the background, in steps. */
  readonly depths: Float64Array;
}

function distanceFieldOf(runs: Int32Array, voxels: number, { start, size: sides }: Box, steps: Vec3): DistanceField {
  const size = vec3((axis) => sides[axis] + 2);
  const strides = [1, size[0], size[0] * size[1]];
  const depths = new Float64Array(product(size));
  const places = new Int32Array(voxels);
  for (let run = 0, voxel = 0; run < runs.length; run += RUN_LENGTH) {
    const row =
      strides[1] * (runs[run + Y] - start[1] + 1) + strides[2] * (runs[run + Z] - start[2] + 1) + 1 - start[0];
    for (let x = runs[run]; x < runs[run + END_X]; x++) {
      depths[row + x] = (steps[0] * Math.min(x + 1 - runs[run], runs[run + END_X] - x)) ** 2;
      places[voxel++] = row + x;
    }
  }
  for (const axis of [1, 2]) {
    const [envelope, stride] = [new LowerEnvelope(size[axis], steps[axis]), strides[axis]];
    // The background at both ends of a stretch hides everything beyond it.
    for (const first of places) {
      if (depths[first - stride] > 0) continue;
      let length = 0;
      envelope.add(-1, 0);
      for (; depths[first + length * stride] > 0; length++) envelope.add(length, depths[first + length * stride]);
      envelope.add(length, 0);
      envelope.drain(0, length, depths, first, stride);
    }
  }
  for (const place of places) depths[place] = Math.round(Math.sqrt(depths[place]));
  return { size, places, depths };
}

interface Basins {
  /** Each place holds 1 + its basin. */
  readonly basinAt: Int32Array;
  /** Each basin has a peak depth and a size, and the deepest comes first. */
  readonly peaks: number[];
  readonly sizes: number[];
  /** Triples of two basins and the depth at which they meet, deepest first. */
  readonly necks: number[];
}

/** Gives each voxel, from the deepest outwards, to the basin of the neighbour that it climbs to most steeply. */
function flood({ size, places, depths }: DistanceField, steps: Vec3): Basins {
  const offsets = AROUND.map(([i, j, k]) => i + size[0] * (j + size[1] * k));
  const lengths = AROUND.map(([i, j, k]) => Math.sqrt((i * steps[0]) ** 2 + (j * steps[1]) ** 2 + (k * steps[2]) ** 2));
  const deepest = places.reduce((most, place) => Math.max(most, depths[place]), 0);
  const basins: Basins = { basinAt: new Int32Array(depths.length), peaks: [], sizes: [], necks: [] };
  const { basinAt, peaks, sizes, necks } = basins;
  const met = new Set<number>();
  for (const place of countingSort(places, deepest + 1, (voxel) => deepest - depths[voxel])) {
    let basin = 0;
    let steepest = -1;
    let isBorder = false;
    for (let at = 0; at < offsets.length; at++) {
      const other = basinAt[place + offsets[at]];
      if (other === 0) continue;
      isBorder ||= basin > 0 && other !== basin;
      const slope = (depths[place + offsets[at]] - depths[place]) / lengths[at];
      if (slope <= steepest) continue;
      basin = other;
      steepest = slope;
    }
    basin ||= peaks.push(depths[place]);
    basinAt[place] = basin;
    sizes[basin - 1] = (sizes[basin - 1] ?? 0) + 1;
    for (let at = 0; isBorder && at < offsets.length; at++) {
      const other = basinAt[place + offsets[at]];
      if (other === 0 || other === basin) continue;
      const key = Math.min(basin, other) * places.length + Math.max(basin, other);
      if (met.has(key)) continue;
      met.add(key);
      necks.push(basin - 1, other - 1, depths[place]);
    }
  }
  return basins;
}

/** Joins basins across every neck that is too wide, or that would leave too small a part. */
function joinBasins(
  { peaks, sizes, necks }: Basins,
  { neckRatio, minArea }: NeckSplitting,
  leastDepth: number,
): UnionFind {
  const sets = new UnionFind(peaks.length);
  const joinWhere = (isWanted: (a: number, b: number, neck: number) => boolean): void => {
    for (let at = 0; at < necks.length; at += 3) {
      const [a, b] = [sets.root(necks[at]), sets.root(necks[at + 1])];
      if (a === b || !isWanted(a, b, necks[at + 2])) continue;
      sets.join(a, b);
      sizes[Math.min(a, b)] = sizes[a] + sizes[b];
    }
  };
  joinWhere((a, b, neck) => {
    const peak = peaks[Math.max(a, b)];
    return neck >= neckRatio * peak || peak - neck < leastDepth;
  });
  joinWhere((a, b) => Math.min(sizes[a], sizes[b]) < minArea);
  return sets;
}

/** The parts come in the order of their first voxels. */
export function splitObject(object: RunList, voxels: number, box: Box, splitting: NeckSplitting): RunList[] {
  const { runs, values } = object;
  const steps = vec3((axis) => (DEPTH_STEPS * splitting.spacing[axis]) / Math.min(...splitting.spacing));
  const field = distanceFieldOf(runs, voxels, box, steps);
  const basins = flood(field, steps);
  const sets = joinBasins(basins, splitting, MIN_DEPTH * Math.cbrt(product(steps)));
  if (basins.sizes[0] === voxels) return [object];
  const partAt = (place: number): number => sets.root(basins.basinAt[place] - 1);
  const numbers = new Map<number, number>();
  for (const place of field.places.toSorted())
    if (!numbers.has(partAt(place))) numbers.set(partAt(place), numbers.size);
  const singles = new Int32Array(RUN_LENGTH * voxels);
  for (let run = 0, voxel = 0; run < runs.length; run += RUN_LENGTH) {
    for (let x = runs[run]; x < runs[run + END_X]; x++, voxel++) {
      singles.set(
        [x, x + 1, runs[run + Y], runs[run + Z], numbers.get(partAt(field.places[voxel])) as number],
        RUN_LENGTH * voxel,
      );
    }
  }
  return [...splitByLabel(reorderRuns({ runs: singles, values }, sortRunsBy(singles, indices(voxels), LABEL)))];
}
