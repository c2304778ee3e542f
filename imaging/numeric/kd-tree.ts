import type { Vec3 } from "../core/geometry/affine.js";

const LEAF_POINTS = 8;
/** A smaller subtree is not worth the memory of its bounds. */
const BOUNDED_POINTS = 32;

/** A k-d tree over points, kept as one ordering of their numbers. */
export class KdTree {
  private readonly order: Int32Array;
  /** Each subtree has its lowest x, y and z here, then its highest. They are numbered from 1, as in a binary heap. */
  private readonly bounds: Float64Array;

  /** `positions` holds each point's x, y and z. */
  constructor(private readonly positions: Float64Array) {
    this.order = new Int32Array(positions.length / 3).map((_, point) => point);
    this.bounds = new Float64Array(6 * 2 ** Math.ceil(Math.log2(1 + this.order.length / BOUNDED_POINTS)));
    this.build(1, 0, this.order.length, 0);
  }

  /** Visits the points within `reach`. A visit may return a shorter reach for the rest of the search. */
  search(centre: Vec3, reach: number, visit: (point: number, distance: number) => unknown): void {
    const { order, positions } = this;
    let left = reach;
    const offer = (point: number): void => {
      const at = 3 * point;
      const squared =
        (positions[at] - centre[0]) ** 2 + (positions[at + 1] - centre[1]) ** 2 + (positions[at + 2] - centre[2]) ** 2;
      if (squared > left * left) return;
      const shorter = visit(point, Math.sqrt(squared));
      if (typeof shorter === "number") left = Math.min(left, shorter);
    };
    const descend = (subtree: number, first: number, end: number, axis: number): void => {
      if (end - first <= LEAF_POINTS) {
        for (let at = first; at < end; at++) offer(order[at]);
        return;
      }
      // From a centre far outside the points, the planes of the splits alone rule nothing out.
      if (end - first > BOUNDED_POINTS && this.squaredGapTo(subtree, centre) > left * left) return;
      const middle = (first + end) >> 1;
      const beyond = centre[axis] - positions[3 * order[middle] + axis];
      offer(order[middle]);
      const next = (axis + 1) % 3;
      if (beyond < 0) descend(2 * subtree, first, middle, next);
      if (-beyond <= left) descend(2 * subtree + 1, middle + 1, end, next);
      if (beyond >= 0 && beyond <= left) descend(2 * subtree, first, middle, next);
    };
    descend(1, 0, order.length, 0);
  }

  /** The nearest point within `reach`, or -1. */
  nearest(centre: Vec3, reach: number = Number.POSITIVE_INFINITY): number {
    let found = -1;
    this.search(centre, reach, (point, distance) => {
      found = point;
      return distance;
    });
    return found;
  }

  private squaredGapTo(subtree: number, centre: Vec3): number {
    const { bounds } = this;
    let squared = 0;
    for (let axis = 0, at = 6 * subtree; axis < 3; axis++, at++) {
      squared += Math.max(0, bounds[at] - centre[axis], centre[axis] - bounds[at + 3]) ** 2;
    }
    return squared;
  }

  private enclose(subtree: number, first: number, end: number): void {
    const { order, positions, bounds } = this;
    const low = 6 * subtree;
    bounds.fill(Number.POSITIVE_INFINITY, low, low + 3).fill(Number.NEGATIVE_INFINITY, low + 3, low + 6);
    for (let at = first; at < end; at++) {
      for (let axis = 0; axis < 3; axis++) {
        const position = positions[3 * order[at] + axis];
        if (position < bounds[low + axis]) bounds[low + axis] = position;
        if (position > bounds[low + 3 + axis]) bounds[low + 3 + axis] = position;
      }
    }
  }

  /** Puts the median along `axis` in the middle (Hoare's selection), then does the same for each half. */
  private build(subtree: number, first: number, end: number, axis: number): void {
    if (end - first <= LEAF_POINTS) return;
    if (end - first > BOUNDED_POINTS) this.enclose(subtree, first, end);
    const { order, positions } = this;
    const middle = (first + end) >> 1;
    for (let low = first, high = end - 1; low < high; ) {
      const pivot = positions[3 * order[(low + high) >> 1] + axis];
      let [up, down] = [low, high];
      while (up <= down) {
        while (positions[3 * order[up] + axis] < pivot) up++;
        while (positions[3 * order[down] + axis] > pivot) down--;
        if (up > down) break;
        const held = order[up];
        order[up++] = order[down];
        order[down--] = held;
      }
      if (down < middle) low = up;
      if (middle < up) high = down;
    }
    this.build(2 * subtree, first, middle, (axis + 1) % 3);
    this.build(2 * subtree + 1, middle + 1, end, (axis + 1) % 3);
  }
}
