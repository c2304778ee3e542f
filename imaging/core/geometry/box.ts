// Boxes of voxels, and the bounds of points: cutting, growing, joining and mapping them.

import { type Affine, applyAffine, type Vec3, vec3 } from "./affine.js";

/** A range of voxel indices. */
export interface Box {
  readonly start: Vec3;
  readonly size: Vec3;
}

export function wholeBox({ size }: { readonly size: Vec3 }): Box {
  return { start: [0, 0, 0], size };
}

/** The box with `margin` more voxels on every side. */
export function growBox({ start, size }: Box, margin: Vec3): Box {
  return { start: vec3((axis) => start[axis] - margin[axis]), size: vec3((axis) => size[axis] + 2 * margin[axis]) };
}

export function intersectBoxes(a: Box, b: Box): Box | undefined {
  const start = vec3((axis) => Math.max(a.start[axis], b.start[axis]));
  const size = vec3((axis) => Math.min(a.start[axis] + a.size[axis], b.start[axis] + b.size[axis]) - start[axis]);
  return size.every((length) => length > 0) ? { start, size } : undefined;
}

/** The box with `by` more voxels on every side, as far as it stays `within`. */
export function grownWithin(box: Box, by: Vec3, within: Box): Box {
  return intersectBoxes(growBox(box, by), within) as Box;
}

export function sameBox(a: Box, b: Box): boolean {
  return a.start.every((start, axis) => start === b.start[axis] && a.size[axis] === b.size[axis]);
}

export function shiftBox({ start, size }: Box, by: Vec3): Box {
  return { start: vec3((axis) => start[axis] + by[axis]), size };
}

export function boxAroundBoth(a: Box, b: Box): Box {
  const start = vec3((axis) => Math.min(a.start[axis], b.start[axis]));
  const end = vec3((axis) => Math.max(a.start[axis] + a.size[axis], b.start[axis] + b.size[axis]));
  return { start, size: vec3((axis) => end[axis] - start[axis]) };
}

/** Halves a box along its longest side until each part fits, or has no side longer than `shortest`. */
export function* splitUntil(box: Box, fits: (part: Box) => boolean, shortest: number = 1): Generator<Box> {
  const longest = box.size.lastIndexOf(Math.max(...box.size));
  if (box.size[longest] <= shortest || fits(box)) {
    yield box;
    return;
  }
  const half = vec3((axis) => (axis === longest ? box.size[axis] >> 1 : 0));
  const rest = vec3((axis) => box.size[axis] - half[axis]);
  yield* splitUntil({ start: box.start, size: vec3((axis) => half[axis] || rest[axis]) }, fits, shortest);
  yield* splitUntil(shiftBox({ start: box.start, size: rest }, half), fits, shortest);
}

/** The coarse voxels that a box of fine ones lies in. */
export function coarseBox({ start, size }: Box, factors: Vec3): Box {
  const [x, y, z] = start.map((first, axis) => Math.floor(first / factors[axis]));
  const [endX, endY, endZ] = start.map((first, axis) => Math.ceil((first + size[axis]) / factors[axis]));
  return { start: [x, y, z], size: [endX - x, endY - y, endZ - z] };
}

/** A box of the wanted size around a voxel, moved and cut to fit within `limits`. */
export function boxWithin(centre: Vec3, wanted: Vec3, limits: Box): Box {
  const size = vec3((axis) => Math.min(wanted[axis], limits.size[axis]));
  const start = vec3((axis) => {
    const first = Math.round(centre[axis]) - Math.floor(size[axis] / 2);
    return Math.max(limits.start[axis], Math.min(limits.start[axis] + limits.size[axis] - size[axis], first));
  });
  return { start, size };
}

/** Rounds to the nearest voxel, and a tie always upwards whatever the rounding of the affines. */
const HALF = 0.5001;

/** The voxels that are nearest to those of `box` once it is mapped. */
export function mappedBox(map: Affine, { start, size }: Box): Box {
  const corners = Array.from({ length: 8 }, (_, corner) =>
    applyAffine(
      map,
      vec3((axis) => start[axis] + ((corner >> axis) & 1) * (size[axis] - 1)),
    ),
  );
  const along = (axis: number): number[] => corners.map((point) => Math.floor(point[axis] + HALF));
  const first = vec3((axis) => Math.min(...along(axis)));
  return { start: first, size: vec3((axis) => Math.max(...along(axis)) + 1 - first[axis]) };
}

/** Finds where the voxel nearest to a mapped one lies in the array of `box`. Returns -1 if it lies outside. */
export function placeIn({ start, size }: Box, map: Affine, x: number, y: number, z: number): number {
  const i = Math.floor(map[0] * x + map[1] * y + map[2] * z + map[3] + HALF) - start[0];
  const j = Math.floor(map[4] * x + map[5] * y + map[6] * z + map[7] + HALF) - start[1];
  const k = Math.floor(map[8] * x + map[9] * y + map[10] * z + map[11] + HALF) - start[2];
  return i < 0 || j < 0 || k < 0 || i >= size[0] || j >= size[1] || k >= size[2] ? -1 : i + size[0] * (j + size[1] * k);
}

/** An axis-aligned box in continuous coordinates, given by two opposite corners. */
export interface Bounds {
  readonly low: Vec3;
  readonly high: Vec3;
}

export function boundsOfPoints(points: readonly Vec3[]): Bounds {
  return {
    low: vec3((axis) => points.reduce((low, point) => Math.min(low, point[axis]), Number.POSITIVE_INFINITY)),
    high: vec3((axis) => points.reduce((high, point) => Math.max(high, point[axis]), Number.NEGATIVE_INFINITY)),
  };
}

/** The box around what `affine` makes of a box. */
export function mapBounds(affine: Affine, { low, high }: Bounds): Bounds {
  const reach = (pick: (a: number, b: number) => number): Vec3 =>
    vec3((row) =>
      low.reduce(
        (sum, first, axis) => sum + pick(affine[4 * row + axis] * first, affine[4 * row + axis] * high[axis]),
        affine[4 * row + 3],
      ),
    );
  return { low: reach(Math.min), high: reach(Math.max) };
}
