import {
  brickAt,
  firstBrickFrom,
  lineAt,
  lowestBit,
  type Phase,
  ROWS_PER_BRICK,
  SIDE,
  type SparseVolume,
} from "./volume.js";

/** How far a place lies from the voxels of a brick along one axis, in voxels. */
function gapTo(brick: number, place: number): number {
  return Math.max(0, SIDE * brick - place, place - SIDE * brick - (SIDE - 1));
}

/**
 * A branch-and-bound search outwards from a point, which skips every brick and row that cannot beat the best so far.
 */
class NearestSearch {
  constructor(
    private readonly volume: SparseVolume,
    private readonly x: number,
    private readonly y: number,
    private readonly z: number,
    private readonly to: Phase,
    /** The least squared distance that has been found. */
    public best: number,
  ) {}

  everywhere(): void {
    const { size, spacing } = this.volume;
    const homeY = Math.min(Math.max(0, this.y), size[1] - 1) >> 4;
    const homeZ = Math.min(Math.max(0, this.z), size[2] - 1) >> 4;
    for (let stepZ = 1; stepZ >= -1; stepZ -= 2) {
      for (let z = stepZ > 0 ? homeZ : homeZ - 1; z >= 0 && SIDE * z < size[2]; z += stepZ) {
        const alongZ = (spacing[2] * gapTo(z, this.z)) ** 2;
        if (alongZ >= this.best) break;
        for (let stepY = 1; stepY >= -1; stepY -= 2) {
          for (let y = stepY > 0 ? homeY : homeY - 1; y >= 0 && SIDE * y < size[1]; y += stepY) {
            const across = alongZ + (spacing[1] * gapTo(y, this.y)) ** 2;
            if (across >= this.best) break;
            this.inLine(y, z, across);
          }
        }
      }
    }
  }

  private inLine(y: number, z: number, across: number): void {
    const { volume } = this;
    const { size, spacing, lines, columns } = volume;
    const home = Math.min(Math.max(0, this.x), size[0] - 1) >> 4;
    const line = lineAt(volume, y, z);
    // Foreground lies only in stored bricks, and background in any.
    const stored = this.to === "foreground";
    const middle = stored ? firstBrickFrom(volume, line, home) : home;
    const first = stored ? lines[line] : 0;
    const end = stored ? lines[line + 1] : Math.ceil(size[0] / SIDE);
    for (let step = 1; step >= -1; step -= 2) {
      for (let at = step > 0 ? middle : middle - 1; at >= first && at < end; at += step) {
        const x = stored ? columns[at] : at;
        const alongX = (spacing[0] * gapTo(x, this.x)) ** 2;
        if (across + alongX >= this.best) break;
        this.inBrick(stored ? at : brickAt(volume, x, y, z), SIDE * x, SIDE * y, SIDE * z, alongX);
      }
    }
  }

  private inBrick(brick: number, left: number, top: number, front: number, alongX: number): void {
    const { size, spacing, rows } = this.volume;
    const flip = this.to === "foreground" ? 0 : (1 << Math.min(SIDE, size[0] - left)) - 1;
    const height = Math.min(SIDE, size[1] - top);
    const depth = Math.min(SIDE, size[2] - front);
    const x = this.x - left;
    const below = (1 << Math.min(SIDE, Math.max(0, Math.ceil(x)))) - 1;
    const homeY = Math.min(Math.max(0, Math.round(this.y - top)), height - 1);
    const homeZ = Math.min(Math.max(0, Math.round(this.z - front)), depth - 1);
    let { best } = this;
    for (let stepZ = 1; stepZ >= -1; stepZ -= 2) {
      for (let z = stepZ > 0 ? homeZ : homeZ - 1; z >= 0 && z < depth; z += stepZ) {
        const alongZ = (spacing[2] * (front + z - this.z)) ** 2;
        if (alongZ + alongX >= best) break;
        for (let stepY = 1; stepY >= -1; stepY -= 2) {
          for (let y = stepY > 0 ? homeY : homeY - 1; y >= 0 && y < height; y += stepY) {
            const across = alongZ + (spacing[1] * (top + y - this.y)) ** 2;
            if (across + alongX >= best) break;
            const word = (brick < 0 ? 0 : rows[brick * ROWS_PER_BRICK + SIDE * z + y]) ^ flip;
            if (word & below) best = Math.min(best, across + (spacing[0] * (x - 31 + Math.clz32(word & below))) ** 2);
            if (word & ~below) best = Math.min(best, across + (spacing[0] * (lowestBit(word & ~below) - x)) ** 2);
          }
        }
      }
    }
    this.best = best;
  }
}

/**
 * The distance transform at one point: µm to the nearest voxel centre of a phase, or `limit` if that is less.
 * The point is in voxels, and may lie between them or outside the volume.
 */
export function distanceAt(
  volume: SparseVolume,
  x: number,
  y: number,
  z: number,
  to: Phase,
  limit: number = Number.POSITIVE_INFINITY,
): number {
  const search = new NearestSearch(volume, x, y, z, to, limit * limit);
  search.everywhere();
  return search.best < limit * limit ? Math.sqrt(search.best) : limit;
}
