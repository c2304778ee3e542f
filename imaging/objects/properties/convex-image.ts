import type { Box } from "../../core/geometry/box.js";
import { END_X, RUN_LENGTH, Y, Z } from "../run-store.js";
import { convexHull, type Face } from "./convex-hull.js";
import { type ObjectRuns, planesOf } from "./object-runs.js";

/** The voxels whose centres lie in the convex hull of the middles of an object's voxel faces. */
export interface ConvexImage {
  readonly voxels: number;
  /** Triples of x, y and z within the box, among them every corner of these voxels' own hull. */
  readonly corners: readonly number[];
}

/** The lowest and the highest x at each z of a plane. A row is empty where the first is above the second. */
interface Rows {
  readonly low: Int32Array;
  readonly high: Int32Array;
}

const FAR = 2 ** 30;
/** A large object's points are reduced to their hull's vertices once there are so many numbers. */
const FIRST_REDUCTION = 3 * 2 ** 18;

/** The z of each corner on one side of a plane's own hull: `side` is -1 for low x, and 1 for high. */
function cornersOn({ low, high }: Rows, side: number): number[] {
  const ends = side < 0 ? low : high;
  const chain: number[] = [];
  for (let z = 0; z < ends.length; z++) {
    if (low[z] > high[z]) continue;
    for (; chain.length >= 2; chain.pop()) {
      const a = chain[chain.length - 2];
      const b = chain[chain.length - 1];
      if (side * ((ends[b] - ends[a]) * (z - a) - (ends[z] - ends[a]) * (b - a)) > 0) break;
    }
    chain.push(z);
  }
  return chain;
}

function hullVertices(points: readonly number[]): number[] {
  const corners = new Set(convexHull(points).flatMap(({ a, b, c }) => [a, b, c]));
  return [...corners].flatMap((corner) => points.slice(corner, corner + 3));
}

/** The points are in half voxels from the box's first voxel, so that they are whole. */
function faceMiddles(object: ObjectRuns, { start }: Box, rows: Rows): number[] {
  let points: number[] = [];
  let limit = FIRST_REDUCTION;
  for (const plane of planesOf(object)) {
    rows.low.fill(FAR);
    rows.high.fill(-FAR);
    for (let run = 0; run < plane.length; run += RUN_LENGTH) {
      const z = plane[run + Z] - start[2];
      rows.low[z] = Math.min(rows.low[z], plane[run] - start[0]);
      rows.high[z] = plane[run + END_X] - 1 - start[0];
    }
    const y = 2 * (plane[Y] - start[1]);
    for (let side = -1; side <= 1; side += 2) {
      const ends = side < 0 ? rows.low : rows.high;
      const chain = cornersOn(rows, side);
      for (let at = 0; at < chain.length; at++) {
        const [x, z] = [2 * ends[chain[at]], 2 * chain[at]];
        points.push(x + side, y, z, x, y - 1, z, x, y + 1, z);
        // A voxel's front or back sticks out only where the outline is less steep than a diagonal.
        if (at === 0 || side * (x - 2 * ends[chain[at - 1]]) > z - 2 * chain[at - 1]) points.push(x, y, z - 1);
        if (at === chain.length - 1 || side * (x - 2 * ends[chain[at + 1]]) > 2 * chain[at + 1] - z)
          points.push(x, y, z + 1);
      }
    }
    if (points.length < limit) continue;
    points = hullVertices(points);
    limit = Math.max(limit, 2 * points.length);
  }
  return points;
}

/** Notes where a face bounds the rows of the plane at `y`, which is in half voxels. */
function boundRows(points: readonly number[], face: Face, y: number, { low, high }: Rows): void {
  let front = FAR;
  let back = -FAR;
  for (let edge = 0; edge < 3; edge++) {
    const from = edge === 0 ? face.a : edge === 1 ? face.b : face.c;
    const to = edge === 0 ? face.b : edge === 1 ? face.c : face.a;
    const rise = points[to + 1] - points[from + 1];
    if (rise === 0 || (points[from + 1] - y) * (points[to + 1] - y) > 0) continue;
    const z = (points[from + 2] * rise + (y - points[from + 1]) * (points[to + 2] - points[from + 2])) / (2 * rise);
    front = Math.min(front, Math.ceil(z));
    back = Math.max(back, Math.floor(z));
  }
  for (let z = front | 0; z <= back; z++) {
    const x = (face.level - face.ny * y - face.nz * 2 * z) / (2 * face.nx);
    if (face.nx > 0) high[z] = Math.floor(x);
    else low[z] = Math.ceil(x);
  }
}

export function convexImageOf(object: ObjectRuns, box: Box): ConvexImage {
  const [, height, depth] = box.size;
  const rows = { low: new Int32Array(depth), high: new Int32Array(depth) };
  const points = faceMiddles(object, box, rows);
  const beginning = Array.from({ length: height + 1 }, (): Face[] => []);
  for (const face of convexHull(points)) {
    if (face.nx !== 0)
      beginning[(Math.min(points[face.a + 1], points[face.b + 1], points[face.c + 1]) + 1) >> 1].push(face);
  }
  const corners: number[] = [];
  let open: Face[] = [];
  let voxels = 0;
  for (let y = 0; y < height; y++) {
    open = open
      .concat(beginning[y])
      .filter(({ a, b, c }) => Math.max(points[a + 1], points[b + 1], points[c + 1]) >= 2 * y);
    rows.low.fill(FAR);
    rows.high.fill(-FAR);
    for (const face of open) boundRows(points, face, 2 * y, rows);
    for (let z = 0; z < depth; z++) voxels += Math.max(0, rows.high[z] - rows.low[z] + 1);
    for (const z of cornersOn(rows, -1)) corners.push(rows.low[z], y, z);
    for (const z of cornersOn(rows, 1)) corners.push(rows.high[z], y, z);
  }
  return { voxels, corners };
}
