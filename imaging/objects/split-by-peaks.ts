// Splits a clump of cells between its peaks of brightness, by a marker-controlled watershed.

import FlatQueue from "flatqueue";
import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { unravelIndex } from "../core/geometry/grid.js";
import { lowerBound } from "../numeric/binary-search.js";
import { UnionFind } from "../numeric/union-find.js";
import { forNeighbours, type Groups, groupSizes, numberSets, type Places } from "./voxel-groups.js";

/** One 6-connected object within an array of `size`. */
export interface Clump {
  readonly places: Places;
  readonly values: ArrayLike<number>;
  readonly size: Vec3;
}

export interface PeakSplitting {
  /** A peak is the brightest of the object's voxels within this many along each axis. */
  readonly reach: Vec3;
  /** No part of fewer voxels is cut off. */
  readonly minVolume: number;
}

function someWithin({ places, size }: Clump, voxel: number, reach: Vec3, holds: (other: number) => boolean): boolean {
  const index = unravelIndex(size, places[voxel]);
  const low = vec3((axis) => Math.max(0, index[axis] - reach[axis]));
  const high = vec3((axis) => Math.min(size[axis] - 1, index[axis] + reach[axis]));
  for (let z = low[2]; z <= high[2]; z++) {
    for (let y = low[1]; y <= high[1]; y++) {
      const row = size[0] * (y + size[1] * z);
      for (let at = lowerBound(places, row + low[0]); places[at] <= row + high[0]; at++) if (holds(at)) return true;
    }
  }
  return false;
}

/** The voxels of each peak. A plateau is one peak, and none if it leads up to something brighter. */
function findPeaks(clump: Clump, reach: Vec3): number[][] {
  const { places, values, size } = clump;
  const plateaus = new UnionFind(places.length);
  const isSlope = new Uint8Array(places.length);
  forNeighbours(places, size, 26, (a, b) => {
    if (values[a] === values[b]) plateaus.join(a, b);
    else isSlope[values[a] < values[b] ? a : b] = 1;
  });
  for (let voxel = 0; voxel < places.length; voxel++) isSlope[plateaus.root(voxel)] |= isSlope[voxel];
  const tops = new Map<number, number[]>();
  for (let voxel = 0; voxel < places.length; voxel++) {
    const root = plateaus.root(voxel);
    if (!isSlope[root]) tops.get(root)?.push(voxel) ?? tops.set(root, [voxel]);
  }
  if (tops.size === 1) return [...tops.values()];
  // The first of several equal peaks within reach of each other stands for them all.
  const isTaken = new Uint8Array(places.length);
  return [...tops.values()].filter((top) => {
    const outshines = (other: number): boolean =>
      values[other] > values[top[0]] || (isTaken[other] === 1 && values[other] === values[top[0]]);
    if (top.some((voxel) => someWithin(clump, voxel, reach, outshines))) return false;
    for (const voxel of top) isTaken[voxel] = 1;
    return true;
  });
}

/** Peaks spread through faces, to the brightest voxels first, and evenly where those are equal. */
function watershed({ places, values, size }: Clump, peaks: readonly number[][]): Groups {
  const count = places.length;
  const neighbours = new Int32Array(6 * count);
  const known = new Uint8Array(count);
  forNeighbours(places, size, 6, (a, b) => {
    neighbours[6 * a + known[a]++] = b;
    neighbours[6 * b + known[b]++] = a;
  });
  const ascending = Float64Array.from(values).sort();
  const sets = new UnionFind(count);
  const isReached = new Uint8Array(count);
  const queue = new FlatQueue<number>();
  let arrivals = 0;
  const reach = (voxel: number, from: number): void => {
    isReached[voxel] = 1;
    sets.join(voxel, from);
    // Brighter voxels come out first, and equal ones in the order in which they were reached.
    queue.push(voxel, (count - lowerBound(ascending, values[voxel])) * count + arrivals++);
  };
  for (const peak of peaks) for (const voxel of peak) reach(voxel, peak[0]);
  for (let voxel = queue.pop(); voxel !== undefined; voxel = queue.pop()) {
    for (let at = 6 * voxel; at < 6 * voxel + known[voxel]; at++) {
      if (!isReached[neighbours[at]]) reach(neighbours[at], voxel);
    }
  }
  return numberSets(sets, count);
}

/** Half the side of a cube of `maxVolume` voxels, along each axis. */
export function peakReach(maxVolume: number, voxelSize: Vec3): Vec3 {
  const side = Math.cbrt(maxVolume * product(voxelSize));
  return vec3((axis) => Math.max(1, Math.floor(Math.round(side / voxelSize[axis]) / 2)));
}

/** Gives every voxel to one of the object's peaks of brightness. */
export function splitClump(clump: Clump, { reach, minVolume }: PeakSplitting): Groups {
  for (let peaks = findPeaks(clump, reach); peaks.length > 1; ) {
    const parts = watershed(clump, peaks);
    const sizes = groupSizes(parts);
    const large = peaks.filter(([voxel]) => sizes[parts.groups[voxel]] >= minVolume);
    if (large.length === peaks.length) return parts;
    peaks = large;
  }
  return { count: 1, groups: new Int32Array(clump.places.length) };
}
