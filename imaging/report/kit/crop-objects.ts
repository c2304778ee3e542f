// Labels a crop's connected components by flood fill. It runs in pages, where the kernels of segmentation cannot.
import type { Vec3 } from "../../core/geometry/affine.js";

export const KEPT = 1;
export const TOO_SMALL = 2;

export interface CropVoxels {
  readonly size: Vec3;
  readonly values: Float32Array;
  readonly plane: number;
}

/** Gathers the 26-connected voxels above the threshold from `found[0]` on. Says whether they reach a face. */
function floodFill(
  { size: [nx, ny, nz], values }: CropVoxels,
  threshold: number,
  states: Uint8Array,
  found: number[],
): boolean {
  let isCut = false;
  for (const at of found) {
    const [x, y, z] = [at % nx, Math.floor(at / nx) % ny, Math.floor(at / (nx * ny))];
    isCut ||= x === 0 || y === 0 || x === nx - 1 || y === ny - 1 || (nz > 1 && (z === 0 || z === nz - 1));
    for (let k = Math.max(0, z - 1); k <= Math.min(nz - 1, z + 1); k++) {
      for (let j = Math.max(0, y - 1); j <= Math.min(ny - 1, y + 1); j++) {
        for (let i = Math.max(0, x - 1); i <= Math.min(nx - 1, x + 1); i++) {
          const next = i + nx * (j + ny * k);
          if (states[next] !== 0 || !(values[next] > threshold)) continue;
          states[next] = KEPT;
          found.push(next);
        }
      }
    }
  }
  return isCut;
}

/** Finds the objects that the shown plane meets. It marks each voxel as 0, KEPT or TOO_SMALL, and counts those kept. */
export function objectsInPlane(
  crop: CropVoxels,
  threshold: number,
  minArea: number,
): { mask: Uint8Array; count: number } {
  const { size, values, plane } = crop;
  const [first, end] = [plane, plane + 1].map((z) => z * size[0] * size[1]);
  const states = new Uint8Array(values.length);
  let count = 0;
  for (let seed = first; seed < end; seed++) {
    if (states[seed] !== 0 || !(values[seed] > threshold)) continue;
    states[seed] = KEPT;
    const found = [seed];
    if (floodFill(crop, threshold, states, found) || found.length >= minArea) count++;
    else for (const at of found) states[at] = TOO_SMALL;
  }
  return { mask: states.subarray(first, end), count };
}
