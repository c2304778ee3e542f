import { product, type Vec3, vec3 } from "./affine.js";
import type { Box } from "./box.js";

/** A volume cut into equal tiles, numbered with x fastest. Tiles on the far faces are cut short. */
export class Tiling {
  /** The number of tiles along each axis. */
  readonly counts: Vec3;
  readonly count: number;

  constructor(
    readonly size: Vec3,
    readonly tileSize: Vec3,
  ) {
    this.counts = vec3((axis) => Math.ceil(size[axis] / tileSize[axis]));
    this.count = product(this.counts);
  }

  position(tile: number): Vec3 {
    const [across, down] = this.counts;
    return [tile % across, Math.floor(tile / across) % down, Math.floor(tile / (across * down))];
  }

  box(tile: number): Box {
    const position = this.position(tile);
    const start = vec3((axis) => position[axis] * this.tileSize[axis]);
    return { start, size: vec3((axis) => Math.min(this.tileSize[axis], this.size[axis] - start[axis])) };
  }

  /** The tiles that hold part of `box`, in order. The box may reach outside the volume. */
  *overlapping({ start, size }: Box): Generator<number> {
    const first = vec3((axis) => Math.max(0, Math.floor(start[axis] / this.tileSize[axis])));
    const end = vec3((axis) =>
      Math.min(this.counts[axis], Math.ceil((start[axis] + size[axis]) / this.tileSize[axis])),
    );
    for (let z = first[2]; z < end[2]; z++) {
      for (let y = first[1]; y < end[1]; y++) {
        for (let x = first[0]; x < end[0]; x++) yield x + this.counts[0] * (y + this.counts[1] * z);
      }
    }
  }
}
