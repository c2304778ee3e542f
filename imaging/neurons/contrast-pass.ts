// Filters bricks of the foreground by local contrast, which tells a neurite from the blur round a brighter one.

import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { ROWS_PER_BRICK, SIDE } from "../sparse/volume.js";
import { copyIntensities, type SparseIntensities } from "./intensities.js";

export interface ContrastSetup {
  readonly intensities: SparseIntensities;
  readonly places: Int32Array;
  /** A smoothed voxel must be more than this above the background. */
  readonly least: number;
  /** The result is written to these rows, whose bricks are those of the intensities' mask. */
  readonly rows: Uint16Array;
}

export interface BrickRange {
  readonly first: number;
  readonly end: number;
}

/** A microscope's blur reaches this far along x, y and z, in µm. The search stops at `MAX_BLUR_VOXELS`. */
const BLUR_MICRONS: Vec3 = [1.5, 1.5, 4];
const MAX_BLUR_VOXELS = 4;
/** A voxel this many times dimmer than one near it is that one's blur. */
const BLUR_RATIO = 3;

class ContrastFilter {
  private readonly reach: Vec3;
  /** The size of a brick with that reach round it, and one more voxel for smoothing. */
  private readonly size: Vec3;
  private readonly raw: Float32Array;
  private readonly smooth: Float32Array;
  /** Each row has an upper bound on its smoothed values, so that most rows can be skipped. */
  private readonly rowBounds: Float32Array;

  constructor(private readonly setup: ContrastSetup) {
    const { spacing } = setup.intensities.mask;
    this.reach = vec3((axis) => Math.min(MAX_BLUR_VOXELS, Math.max(1, Math.round(BLUR_MICRONS[axis] / spacing[axis]))));
    this.size = vec3((axis) => SIDE + 2 * this.reach[axis] + (axis < 2 ? 2 : 0));
    this.raw = new Float32Array(product(this.size));
    this.smooth = new Float32Array(product(this.size));
    this.rowBounds = new Float32Array(this.size[1] * this.size[2]);
  }

  run({ first, end }: BrickRange): void {
    const { size, smooth, rowBounds } = this;
    const { intensities, places, least, rows } = this.setup;
    const margin = vec3((axis) => (size[axis] - SIDE) / 2);
    for (let brick = first; brick < end; brick++) {
      const corner = vec3((axis) => SIDE * places[3 * brick + axis]);
      const inside = vec3((axis) => Math.min(SIDE, intensities.mask.size[axis] - corner[axis]));
      copyIntensities(intensities, { start: vec3((axis) => corner[axis] - margin[axis]), size }, this.raw);
      this.blur();
      for (let z = 0; z < inside[2]; z++) {
        for (let y = 0; y < inside[1]; y++) {
          const row = y + margin[1] + size[1] * (z + margin[2]);
          let word = 0;
          for (let x = 0; rowBounds[row] > least && x < inside[0]; x++) {
            const value = smooth[row * size[0] + x + margin[0]];
            if (value > least && !this.hasNeighbourAbove(row, x + margin[0], BLUR_RATIO * value)) word |= 1 << x;
          }
          rows[brick * ROWS_PER_BRICK + SIDE * z + y] = word;
        }
      }
    }
  }

  /**
   * Blurs with the binomial kernel 1, 2, 1 along x and y. Only the outermost voxels are wrong, and nothing reads them.
   */
  private blur(): void {
    const { raw, smooth, rowBounds } = this;
    const width = this.size[0];
    rowBounds.fill(0);
    for (let row = 0, at = 0; row < rowBounds.length; row++) {
      let sum = 0;
      for (const end = at + width; at < end; at++) sum += raw[at];
      if (sum > 0) rowBounds.fill(1, Math.max(0, row - 1), row + 2);
    }
    smooth.fill(0);
    for (let row = 1; row + 1 < rowBounds.length; row++) {
      if (rowBounds[row] === 0) continue;
      let [highest, left, middle] = [0, 0, 0];
      for (let at = row * width; at < (row + 1) * width; at++) {
        const right = raw[at - width] + 2 * raw[at] + raw[at + width];
        const value = (left + 2 * middle + right) / 16;
        smooth[at - 1] = value;
        if (value > highest) highest = value;
        left = middle;
        middle = right;
      }
      rowBounds[row] = highest;
    }
  }

  private hasNeighbourAbove(row: number, x: number, level: number): boolean {
    const { smooth, rowBounds, reach, size } = this;
    for (let step = 0; step <= 2 * reach[2]; step++) {
      // The nearest planes come first, since they usually give the answer.
      const middle = row + size[1] * (step & 1 ? (step + 1) >> 1 : -(step >> 1));
      for (let other = middle - reach[1]; other <= middle + reach[1]; other++) {
        if (rowBounds[other] <= level) continue;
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
