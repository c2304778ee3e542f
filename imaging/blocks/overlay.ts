import { cellsOn, positionsOn } from "../core/geometry/axis-map.js";
import type { Box } from "../core/geometry/box.js";
import type { Grid } from "../core/geometry/grid.js";
import type { Kernel } from "../core/kernel.js";
import { toShared } from "../core/shared-memory.js";
import type { Image } from "../core/voxels.js";

/** An overlay is a small image laid over a big one with the same axes, such as a gain or a brain mask. */
export interface Overlay {
  readonly image: Image<Float32Array | Uint8Array>;
  /**
   * Each big voxel has this index on the small image, along each axis: fractional to interpolate, whole to take the
   * nearest.
   */
  readonly positions: readonly (Float64Array | Int32Array)[];
}

export function overlayOn(grid: Grid, image: Overlay["image"], sampling: "linear" | "nearest"): Overlay {
  const along = sampling === "linear" ? positionsOn : cellsOn;
  return {
    image: { size: image.size, affine: image.affine, data: toShared(image.data) },
    positions: [0, 1, 2].map((axis) => along(image, grid, axis)),
  };
}

/**
 * Lays out what scan.as.ts needs for one block, and returns its address: the small image's lines around the block,
 * already interpolated along x. A voxel's value depends on its index in the volume alone, never on the block.
 */
export function placeOverlay(kernel: Kernel<unknown>, { image, positions }: Overlay, { start, size }: Box): number {
  const [xs, ys, zs] = positions.map((along, axis) => along.subarray(start[axis], start[axis] + size[axis]));
  const [width, height, depth] = size;
  const [firstY, firstZ] = [Math.floor(ys[0]), Math.floor(zs[0])];
  const linesY = Math.floor(ys[height - 1]) - firstY + 2;
  const linesZ = Math.floor(zs[depth - 1]) - firstZ + 2;
  const headerWords = 2 * (1 + height + depth);
  const words = headerWords + width * linesY * linesZ;
  const address = kernel.allocate(4 * words);
  const integers = new Int32Array(kernel.buffer, address, headerWords);
  const floats = new Float32Array(kernel.buffer, address, words);

  integers[0] = 4 * width * linesY;
  for (let y = 0; y < height; y++) {
    integers[2 * (1 + y)] = 4 * (headerWords + width * (Math.floor(ys[y]) - firstY));
    floats[2 * (1 + y) + 1] = ys[y] % 1;
  }
  for (let z = 0; z < depth; z++) {
    integers[2 * (1 + height + z)] = integers[0] * (Math.floor(zs[z]) - firstZ);
    floats[2 * (1 + height + z) + 1] = zs[z] % 1;
  }
  const [sizeX, sizeY, sizeZ] = image.size;
  const { data } = image;
  let at = headerWords;
  let highest = 0;
  for (let k = firstZ; k < firstZ + linesZ; k++) {
    for (let j = firstY; j < firstY + linesY; j++) {
      const line = sizeX * (Math.min(j, sizeY - 1) + sizeY * Math.min(k, sizeZ - 1));
      for (let x = 0; x < width; x++) {
        const i = Math.floor(xs[x]);
        const left = data[line + i];
        const value = xs[x] === i ? left : left + (xs[x] - i) * (data[line + i + 1] - left);
        floats[at++] = value;
        if (value > highest) highest = value;
      }
    }
  }
  floats[1] = highest;
  return address;
}
