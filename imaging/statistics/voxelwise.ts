import type { Grid } from "../core/geometry/grid.js";
import type { Image } from "../core/voxels.js";

/** Averages images on one grid, one image at a time. A voxel that is NaN in one of them does not count there. */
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

  /** The mean is NaN where no image had a value. */
  image(): Image {
    return this.mean;
  }
}
