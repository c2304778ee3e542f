// The exact Euclidean distance transform of one box of a sparse volume, an axis at a time.

import { product, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { Kernel } from "../core/kernel.js";
import { distanceAt } from "./nearest.js";
import { type Phase, rowRuns, type SparseVolume } from "./volume.js";

const FAR = Number.POSITIVE_INFINITY;
/** The first search reaches this far round a box, in its finest voxels. Most tubes are thinner. */
const FIRST_REACH = 12;
const STRIP_BYTES = 64;

let cachedKernel: Kernel<Record<"alongRow" | "acrossSlices" | "finish", (...numbers: number[]) => number>> | undefined;

/**
 * Fills `into` with the distances to those voxels of a phase that lie within `reach` µm of the box, up to `limit`.
 * Returns the longest of them without that limit.
 */
function distancesWithin(
  volume: SparseVolume,
  { start, size }: Box,
  to: Phase,
  { reach, limit }: { reach: number; limit: number },
  into: Float32Array,
): number {
  const { spacing } = volume;
  const [width, height, depth] = size;
  const low = vec3((axis) => Math.max(0, start[axis] - Math.ceil(reach / spacing[axis])));
  const high = vec3((axis) => Math.min(volume.size[axis], start[axis] + size[axis] + Math.ceil(reach / spacing[axis])));
  const span = vec3((axis) => high[axis] - low[axis]);
  const outside = (axis: number, at: number): number =>
    spacing[axis] * Math.max(0, start[axis] - at, at + 1 - start[axis] - size[axis]);
  const rowBytes = STRIP_BYTES * Math.ceil((4 * width) / STRIP_BYTES);
  // A strip more keeps the planes from competing for the same lines of the cache.
  const planeStride = rowBytes * height + STRIP_BYTES;
  cachedKernel ??= new Kernel(new URL("./distance.wasm", import.meta.url));
  const kernel = cachedKernel;
  kernel.release();
  const lists = [span[0] + 3, span[1], span[2]].map((length) => [kernel.allocate(4 * length), length]);
  const rows = kernel.allocate(rowBytes * span[1]);
  const planes = kernel.allocate(planeStride * span[2]);
  const squares = kernel.allocate(rowBytes * height * depth);
  const [edges, rowPlaces, planePlaces] = lists.map(([at, length]) => new Int32Array(kernel.buffer, at, length));
  const { alongRow, acrossSlices, finish } = kernel.call;
  let planeCount = 0;
  for (let z = low[2]; z < high[2]; z++) {
    let found = 0;
    for (let y = low[1]; y < high[1]; y++) {
      const left = reach ** 2 - outside(1, y) ** 2 - outside(2, z) ** 2;
      if (left < 0) continue;
      const margin = Math.ceil(Math.sqrt(left) / spacing[0]);
      const [from, end] = [Math.max(low[0], start[0] - margin), Math.min(high[0], start[0] + width + margin)];
      const count = rowRuns(volume, to, y, z, from, end, edges);
      if (count === 0) continue;
      alongRow(edges.byteOffset, count, start[0], width, spacing[0], rows + rowBytes * found);
      rowPlaces[found++] = y;
    }
    if (found === 0) continue;
    const plane = planes + planeStride * planeCount;
    acrossSlices(rows, rowBytes, rowBytes, rowPlaces.byteOffset, found, start[1], height, spacing[1], plane);
    planePlaces[planeCount++] = z;
  }
  const places = planePlaces.byteOffset;
  acrossSlices(planes, planeStride, rowBytes * height, places, planeCount, start[2], depth, spacing[2], squares);
  const longest = finish(squares, rowBytes, height * depth, width, limit, planes);
  into.set(new Float32Array(kernel.buffer, planes, product(size)));
  return longest;
}

/**
 * The exact distance in µm from each voxel of a box, x fastest, to the nearest voxel of a phase anywhere in the volume.
 * To the background, this is scipy's `distance_transform_edt` of the whole mask. Distances stop at `limit`, which is
 * also the answer when the phase is empty. Work takes 8 bytes a voxel, and 4 for each voxel of the box drawn out along
 * z by the longest distance.
 */
export function distancesIn(volume: SparseVolume, box: Box, to: Phase, limit: number = FAR): Float32Array {
  const { spacing } = volume;
  const middle = vec3((axis) => box.start[axis] + (box.size[axis] >> 1));
  const halfDiagonal = Math.hypot(...vec3((axis) => (box.size[axis] >> 1) * spacing[axis]));
  const atMiddle = distanceAt(volume, ...middle, to, limit + halfDiagonal);
  const distances = new Float32Array(product(box.size));
  if (atMiddle >= limit + halfDiagonal) return distances.fill(limit);
  // What the first look finds bounds the true distances, so a second is always the last.
  const margin = Math.max(FIRST_REACH * Math.min(...spacing), to === "foreground" ? halfDiagonal / 3 : 0);
  const reach = Math.min(limit, atMiddle + Math.max(margin, Math.min(atMiddle, halfDiagonal)));
  const longest = distancesWithin(volume, box, to, { reach, limit }, distances);
  if (longest > reach && reach < limit) {
    distancesWithin(volume, box, to, { reach: Math.min(limit, longest + Math.min(...spacing)), limit }, distances);
  }
  return distances;
}

/** The signed distance is that to the foreground from outside it, and minus that to the background inside it. */
export function signedDistancesIn(volume: SparseVolume, box: Box, limit: number = FAR): Float32Array {
  const distances = distancesIn(volume, box, "foreground", limit);
  if (!distances.includes(0)) return distances;
  const inside = distancesIn(volume, box, "background", limit);
  for (let at = 0; at < distances.length; at++) distances[at] -= inside[at];
  return distances;
}
