import { type Vec3, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";
import { SparseBuilder } from "../sparse/builder.js";
import { connectedComponents } from "../sparse/components.js";
import { isForeground, rowRuns, type SparseVolume } from "../sparse/volume.js";
import type { ResolvedSettings } from "./settings.js";

// Both are in radii of the opening. A ball holds a probe within 0.61 of its centre, and every chord through that probe
// is at least 1.58 long.
const PROBE_SPACING = 0.7;
const MIN_CHORD = 1.3;
/** A larger cluster of probes is searched in parts. */
const MAX_CLUSTER_SIDE = 16;

/** Tests whether foreground lies on both sides of a voxel along an axis, within `reach` and `chord` or more apart. */
function isSpanned(mask: SparseVolume, voxel: Vec3, axis: number, reach: number, chord: number): boolean {
  const at: [number, number, number] = [...voxel];
  let span = 1;
  for (const side of [-1, 1]) {
    let steps = reach;
    for (; steps >= 0; steps--) {
      at[axis] = voxel[axis] + side * steps;
      if (isForeground(mask, ...at)) break;
    }
    if (steps < 0) return false;
    span += steps;
  }
  return span >= chord;
}

/** Finds the points of a coarse lattice that foreground surrounds, as widely as a soma would, along all three axes. */
function probe(mask: SparseVolume, stride: Vec3, { openRadius, closeRadius }: ResolvedSettings): SparseVolume {
  const { size, spacing } = mask;
  const reach = vec3((axis) => Math.ceil((2 * Math.max(closeRadius, openRadius)) / spacing[axis]));
  const chord = vec3((axis) => Math.floor((MIN_CHORD * openRadius) / spacing[axis]));
  const probes = new SparseBuilder(
    vec3((axis) => Math.ceil(size[axis] / stride[axis])),
    spacing,
  );
  const edges = new Int32Array(size[0] + 3);
  for (let z = 0; z < size[2]; z += stride[2]) {
    for (let y = 0; y < size[1]; y += stride[1]) {
      const count = rowRuns(mask, "foreground", y, z, 0, size[0], edges);
      for (let at = 0; at < count; at += 2) {
        const first = edges[at];
        while (at + 2 < count && edges[at + 2] - edges[at + 1] < 2 * reach[0]) at += 2;
        if (edges[at + 1] - first < chord[0]) continue;
        for (let column = Math.ceil(first / stride[0]); column * stride[0] < edges[at + 1]; column++) {
          const voxel: Vec3 = [column * stride[0], y, z];
          if (![1, 2, 0].every((axis) => isSpanned(mask, voxel, axis, reach[axis], chord[axis]))) continue;
          probes.addRun(column, column + 1, y / stride[1], z / stride[2]);
        }
      }
    }
  }
  return probes.finish();
}

/**
 * Finds small boxes that together hold every soma's centre. Closing and opening the whole mask would take far longer.
 */
export function somaCandidates(mask: SparseVolume, settings: ResolvedSettings): Box[] {
  const stride = vec3((axis) => Math.max(1, Math.floor((PROBE_SPACING * settings.openRadius) / mask.spacing[axis])));
  const clusters = connectedComponents(probe(mask, stride, settings), "foreground");
  const bounds: { low: Vec3; high: Vec3 }[] = [];
  clusters.forEachRun((cluster, first, end, y, z) => {
    const { low, high } = bounds[cluster] ?? { low: [first, y, z], high: [end - 1, y, z] };
    bounds[cluster] = {
      low: [Math.min(low[0], first), Math.min(low[1], y), low[2]],
      high: [Math.max(high[0], end - 1), Math.max(high[1], y), z],
    };
  });
  return bounds.flatMap(({ low, high }) => {
    const size = vec3((axis) => (high[axis] - low[axis] + 2) * stride[axis] + 1);
    const parts = new Tiling(
      size,
      vec3((axis) => 2 * MAX_CLUSTER_SIDE * stride[axis]),
    );
    return Array.from({ length: parts.count }, (_, part) => {
      const box = parts.box(part);
      return { start: vec3((axis) => (low[axis] - 1) * stride[axis] + box.start[axis]), size: box.size };
    });
  });
}
