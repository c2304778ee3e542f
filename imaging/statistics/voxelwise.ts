import { coarsenGrid, type Grid } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";

/** The mean of images on one grid, taken one image at a time. A voxel that is NaN in one of them does not count there. */
export class RunningMean {
  private readonly mean: Image;
  private readonly counts: Uint16Array;

  constructor({ size, affine }: Grid) {
    this.counts = new Uint16Array(size[0] * size[1] * size[2]);
    this.mean = { size, affine, data: new Float32Array(this.counts.length).fill(Number.NaN) };
  }

  add({ data }: Image): void {
    const [means, counts] = [this.mean.data, this.counts];
    for (let at = 0; at < data.length; at++) {
      if (Number.isNaN(data[at])) continue;
      means[at] = counts[at]++ === 0 ? data[at] : means[at] + (data[at] - means[at]) / counts[at];
    }
  }

  /** NaN where no image had a value. */
  image(): Image {
    return this.mean;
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
