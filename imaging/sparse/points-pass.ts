import type { TaskHandler } from "../core/pool/protocol.js";
import { distanceAt } from "./nearest.js";
import type { Phase, SparseVolume } from "./volume.js";

export interface PointsSetup {
  readonly volume: SparseVolume;
  readonly to: Phase;
}

export type PackedPoints = Int32Array | Float64Array;

export function measurePoints({ volume, to }: PointsSetup, points: PackedPoints): Float32Array {
  const distances = new Float32Array(points.length / 3);
  for (let at = 0; at < distances.length; at++) {
    distances[at] = distanceAt(volume, points[3 * at], points[3 * at + 1], points[3 * at + 2], to);
  }
  return distances;
}

export default function start(setup: PointsSetup): TaskHandler<PackedPoints, Float32Array> {
  return { run: (points) => measurePoints(setup, points) };
}
