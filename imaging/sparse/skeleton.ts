// Skeletonisation: a mask is thinned, its voxels are linked into a graph, and each is given its radius.

import type { BlockPool } from "../core/pool/pool.js";
import type { Skeleton } from "./graph.js";
import { linkVoxels } from "./link.js";
import { measurePoints, type PackedPoints, type PointsSetup } from "./points-pass.js";
import { thin } from "./thin.js";
import { type Phase, type SparseVolume, sparseBytes } from "./volume.js";

const POINTS_PER_TASK = 2 ** 16;

/** Runs `distanceAt` for many points, given as x, y and z in voxels. */
export async function distancesAt(
  volume: SparseVolume,
  points: PackedPoints,
  to: Phase,
  pool?: BlockPool,
): Promise<Float32Array> {
  const distances = new Float32Array(points.length / 3);
  if (!pool || distances.length <= POINTS_PER_TASK) return measurePoints({ volume, to }, points);
  await pool.run<PointsSetup, PackedPoints, Float32Array>(
    {
      activity: "Measuring distances",
      module: new URL("./points-pass.js", import.meta.url),
      setup: { volume, to },
      count: Math.ceil(distances.length / POINTS_PER_TASK),
      task: (index) => points.slice(3 * index * POINTS_PER_TASK, 3 * (index + 1) * POINTS_PER_TASK),
      bytesPerThread: 64 * POINTS_PER_TASK,
      bytesHeld: sparseBytes(volume) + points.byteLength + distances.byteLength,
    },
    (part, index) => distances.set(part, index * POINTS_PER_TASK),
  );
  return distances;
}

/**
 * The centre lines of a mask, with all of its pieces and loops. The result depends on nothing but the mask.
 * A cavity would leave a shell round it, so use `fillCavities` first. `pruneSpurs` removes what a rough surface adds.
 */
export async function skeletonise(mask: SparseVolume, pool?: BlockPool): Promise<Skeleton> {
  const graph = linkVoxels(await thin(mask, pool));
  return { ...graph, radii: await distancesAt(mask, graph.voxels, "background", pool) };
}
