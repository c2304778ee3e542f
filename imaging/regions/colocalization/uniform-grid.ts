import type { Points } from "../../core/geometry/affine.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";

/**
 * A spatial index that sorts points into equal cubes, about one to a cube. It takes 8 bytes a point, and copies none.
 * Pairing a million points with it is several times as fast as with the k-d tree of numeric/.
 */
export class UniformGrid {
  private readonly low: Vec3;
  private readonly side: number;
  private readonly counts: Vec3;
  /** This counts the points that come before each cube, and before the end. */
  private readonly before: Int32Array;
  private readonly order: Int32Array;

  constructor(points: Points) {
    const total = points[0].length;
    const low = vec3((axis) => points[axis].reduce((least, value) => Math.min(least, value), points[axis][0] ?? 0));
    const spans = vec3((axis) => points[axis].reduce((most, value) => Math.max(most, value - low[axis]), 0));
    const countsFor = (side: number): Vec3 => vec3((axis) => Math.floor(spans[axis] / side) + 1);
    let side = Math.max(...spans) || 1;
    while (Math.max(...spans) > 0 && product(countsFor(side / 1.25)) <= total) side /= 1.25;
    this.low = low;
    this.side = side;
    this.counts = countsFor(side);
    const cubeOf = (point: number): number =>
      this.along(0, points[0][point]) +
      this.counts[0] * (this.along(1, points[1][point]) + this.counts[1] * this.along(2, points[2][point]));
    this.before = new Int32Array(product(this.counts) + 1);
    this.order = new Int32Array(total);
    for (let point = 0; point < total; point++) this.before[cubeOf(point)]++;
    for (let cube = 1; cube < this.before.length; cube++) this.before[cube] += this.before[cube - 1];
    for (let point = total - 1; point >= 0; point--) this.order[--this.before[cubeOf(point)]] = point;
  }

  /** Visits every point within `reach` of a place along each axis, and some beyond. */
  around(x: number, y: number, z: number, reach: number, visit: (point: number) => void): void {
    const { counts, before, order } = this;
    const [left, right] = [this.along(0, x - reach), this.along(0, x + reach)];
    for (let k = this.along(2, z - reach); k <= this.along(2, z + reach); k++) {
      for (let j = this.along(1, y - reach); j <= this.along(1, y + reach); j++) {
        const line = counts[0] * (j + counts[1] * k);
        for (let at = before[line + left]; at < before[line + right + 1]; at++) visit(order[at]);
      }
    }
  }

  private along(axis: number, position: number): number {
    return Math.min(this.counts[axis] - 1, Math.max(0, Math.floor((position - this.low[axis]) / this.side)));
  }
}
