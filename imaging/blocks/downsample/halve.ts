// Halving an image in memory: by means for intensities, as each level of a pyramid is made, and by sums for counts.

import type { Patch } from "../../core/copy-box.js";
import type { Vec3 } from "../../core/geometry/affine.js";
import { coarsenGrid } from "../../core/geometry/grid.js";
import { Kernel } from "../../core/kernel.js";
import type { Image, Voxels } from "../../core/voxels.js";

interface HalveFunctions {
  halvePlane(source: number, width: number, rows: number, stepY: number, back: number, target: number): void;
}

let kernel: Kernel<HalveFunctions> | undefined;

/** A voxel that has no partner, on a face or along an axis that is not halved, is counted twice. */
function halvePlane(planes: readonly Voxels[], [width, height]: Vec3, [stepX, stepY]: Vec3, into: Voxels): void {
  const [front, back = front] = planes;
  const rounded = !(into instanceof Float32Array || into instanceof Float64Array);
  let to = 0;
  for (let y = 0; y < height; y += stepY) {
    const down = y + stepY <= height ? (stepY - 1) * width : 0;
    for (let at = y * width, end = at + width; at < end; at += stepX) {
      const next = Math.min(at + stepX, end) - 1;
      const sum =
        front[at] +
        front[next] +
        front[at + down] +
        front[next + down] +
        back[at] +
        back[next] +
        back[at + down] +
        back[next + down];
      into[to++] = rounded ? Math.floor(sum / 8 + 0.5) : sum / 8;
    }
  }
}

function halvePlane16(planes: readonly Voxels[], [width, height]: Vec3, [, stepY]: Vec3, into: Voxels): void {
  kernel ??= new Kernel(new URL("./halve.wasm", import.meta.url));
  kernel.release();
  const planeBytes = planes[0].byteLength;
  const [source, target] = [kernel.allocate(2 * planeBytes), kernel.allocate(into.byteLength)];
  for (const [at, plane] of planes.entries()) new Uint16Array(kernel.buffer, source + at * planeBytes).set(plane);
  kernel.call.halvePlane(source, width, height, stepY, (planes.length - 1) * planeBytes, target);
  into.set(new Uint16Array(kernel.buffer, target, into.length));
}

/** Fills `into` with the means of `steps` voxels, each 1 or 2. Integers are rounded to the nearest. */
export function halve({ data, box: { size } }: Patch, steps: Vec3, into: Patch): void {
  const area = size[0] * size[1];
  const halfArea = into.box.size[0] * into.box.size[1];
  const average = data instanceof Uint16Array && steps[0] === 2 ? halvePlane16 : halvePlane;
  for (let z = 0; z < into.box.size[2]; z++) {
    const depths = steps[2] === 1 ? [z] : [2 * z, 2 * z + 1].filter((depth) => depth < size[2]);
    const planes = depths.map((depth) => data.subarray(depth * area, (depth + 1) * area));
    average(planes, size, steps, into.data.subarray(z * halfArea, (z + 1) * halfArea));
  }
}

/** Sums each 2 × 2 × 2 voxels into one, so that the total stays. */
export function halveCounts(counts: Image): Image {
  const grid = coarsenGrid(counts, [2, 2, 2]);
  const [[nx, ny, nz], [halfX, halfY, halfZ]] = [counts.size, grid.size];
  const data = new Float32Array(halfX * halfY * halfZ);
  for (let z = 0, at = 0; z < nz; z++) {
    for (let y = 0; y < ny; y++) {
      const row = halfX * ((y >> 1) + halfY * (z >> 1));
      for (let x = 0; x < nx; x++) data[row + (x >> 1)] += counts.data[at++];
    }
  }
  return { ...grid, data };
}
