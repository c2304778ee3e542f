import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { ROWS_PER_BRICK, SIDE } from "../sparse/volume.js";
import { fillShades, type Shades } from "./intensities.js";

export interface ContrastSetup {
  readonly shades: Shades;
  readonly places: Int32Array;
  /** Over the background. */
  readonly least: number;
  /** The rows of the result, whose bricks are those of the shades. */
  readonly rows: Uint16Array;
}

export interface BrickRange {
  readonly first: number;
  readonly end: number;
}

/** How far the blur of a microscope reaches along x, y and z, in µm; and the most voxels that are looked at. */
const BLUR_MICRONS: Vec3 = [1.5, 1.5, 4];
const MOST_BLUR_VOXELS = 4;
/** A voxel this many times dimmer than one near it is that one's blur. */
const OUTSHONE = 3;

class ContrastFilter {
  private readonly reach: Vec3;
  /** Of a brick with that reach round it, and a voxel more to smooth by. */
  private readonly size: Vec3;
  private readonly raw: Float32Array;
  private readonly smooth: Float32Array;
  /** Per row: at least its highest smoothed value. */
  private readonly ceilings: Float32Array;

  constructor(private readonly setup: ContrastSetup) {
    const { spacing } = setup.shades.mask;
    this.reach = vec3((axis) =>
      Math.min(MOST_BLUR_VOXELS, Math.max(1, Math.round(BLUR_MICRONS[axis] / spacing[axis]))),
    );
    this.size = vec3((axis) => SIDE + 2 * this.reach[axis] + (axis < 2 ? 2 : 0));
    this.raw = new Float32Array(product(this.size));
    this.smooth = new Float32Array(product(this.size));
    this.ceilings = new Float32Array(this.size[1] * this.size[2]);
  }

  run({ first, end }: BrickRange): void {
    const { size, smooth, ceilings } = this;
    const { shades, places, least, rows } = this.setup;
    const margin = vec3((axis) => (size[axis] - SIDE) / 2);
    for (let brick = first; brick < end; brick++) {
      const corner = vec3((axis) => SIDE * places[3 * brick + axis]);
      const inside = vec3((axis) => Math.min(SIDE, shades.mask.size[axis] - corner[axis]));
      fillShades(shades, { start: vec3((axis) => corner[axis] - margin[axis]), size }, this.raw);
      this.blur();
      for (let z = 0; z < inside[2]; z++) {
        for (let y = 0; y < inside[1]; y++) {
          const row = y + margin[1] + size[1] * (z + margin[2]);
          let word = 0;
          for (let x = 0; ceilings[row] > least && x < inside[0]; x++) {
            const value = smooth[row * size[0] + x + margin[0]];
            if (value > least && !this.isOutshone(row, x + margin[0], OUTSHONE * value)) word |= 1 << x;
          }
          rows[brick * ROWS_PER_BRICK + SIDE * z + y] = word;
        }
      }
    }
  }

  /** By 1, 2, 1 along x and y. It is wrong only in the outermost voxels, which nothing looks at. */
  private blur(): void {
    const { raw, smooth, ceilings } = this;
    const width = this.size[0];
    ceilings.fill(0);
    for (let row = 0, at = 0; row < ceilings.length; row++) {
      let sum = 0;
      for (const end = at + width; at < end; at++) sum += raw[at];
      if (sum > 0) ceilings.fill(1, Math.max(0, row - 1), row + 2);
    }
    smooth.fill(0);
    for (let row = 1; row + 1 < ceilings.length; row++) {
      if (ceilings[row] === 0) continue;
      let [highest, left, middle] = [0, 0, 0];
      for (let at = row * width; at < (row + 1) * width; at++) {
        const right = raw[at - width] + 2 * raw[at] + raw[at + width];
        const value = (left + 2 * middle + right) / 16;
        smooth[at - 1] = value;
        if (value > highest) highest = value;
        left = middle;
        middle = right;
      }
      ceilings[row] = highest;
    }
  }

  private isOutshone(row: number, x: number, level: number): boolean {
    const { smooth, ceilings, reach, size } = this;
    for (let step = 0; step <= 2 * reach[2]; step++) {
      // Nearest planes first, where the answer usually is.
      const middle = row + size[1] * (step & 1 ? (step + 1) >> 1 : -(step >> 1));
      for (let other = middle - reach[1]; other <= middle + reach[1]; other++) {
        if (ceilings[other] <= level) continue;
        for (let at = other * size[0] + x - reach[0]; at <= other * size[0] + x + reach[0]; at++)
          if (smooth[at] > level) return true;
      }
    }
    return false;
  }
}

export default function start(setup: ContrastSetup): TaskHandler<BrickRange, void> {
  return new ContrastFilter(setup);
}
