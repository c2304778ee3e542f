import { product, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { distancesWithin } from "./distances-within.js";
import { distanceAt } from "./nearest.js";
import type { Phase, SparseVolume } from "./volume.js";

const FAR = Number.POSITIVE_INFINITY;
/** The first look round a box, in its finest voxels. Most tubes are thinner. */
const FIRST_REACH = 12;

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

/** As `distancesIn`: to the foreground from outside it, and minus the distance to the background inside it. */
export function signedDistancesIn(volume: SparseVolume, box: Box, limit: number = FAR): Float32Array {
  const distances = distancesIn(volume, box, "foreground", limit);
  if (!distances.includes(0)) return distances;
  const inside = distancesIn(volume, box, "background", limit);
  for (let at = 0; at < distances.length; at++) distances[at] -= inside[at];
  return distances;
}
