import type { Image } from "../core/voxels.js";

/**
 * Flattens, in place, the specks of one or two voxels across that stand more than `height` above their surroundings.
 * Whatever runs on along some axis, such as a layer or a tract, is left as it is.
 */
export function despeckle({ size: [nx, ny, nz], data }: Image, height: number): void {
  const plane = nx * ny;
  /** The highest level that two more voxels in a line with this one both reach. */
  const supportAlong = (at: number, stride: number): number =>
    Math.max(
      Math.min(data[at - stride], Math.max(data[at - 2 * stride], data[at + stride])),
      Math.min(data[at + stride], data[at + 2 * stride]),
    );
  for (let z = 2; z < nz - 2; z++) {
    for (let y = 2; y < ny - 2; y++) {
      for (let at = 2 + nx * y + plane * z, end = at + nx - 4; at < end; at++) {
        const lowered = data[at] - height;
        if (data[at - 1] >= lowered && data[at + 1] >= lowered) continue;
        const surroundings = Math.max(supportAlong(at, 1), supportAlong(at, nx), supportAlong(at, plane));
        if (surroundings < lowered) data[at] = surroundings;
      }
    }
  }
}
