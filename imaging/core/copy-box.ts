// Copies and fills the voxels that two boxes in memory have in common.

import { type Vec3, vec3 } from "./geometry/affine.js";
import { type Box, intersectBoxes } from "./geometry/box.js";
import type { Voxels } from "./voxels.js";

/** Below this length a loop beats making a view of the row. */
const SHORT_ROW = 24;

/** Voxels in memory, and the box of the volume that they cover. */
export interface Patch {
  readonly data: Voxels;
  readonly box: Box;
  /** The steps in `data` along x, y and z. By default it is dense, with x fastest. */
  readonly strides?: Vec3;
}

function stridesOf({ box, strides }: Patch): Vec3 {
  return strides ?? [1, box.size[0], box.size[0] * box.size[1]];
}

/** Visits the rows that two patches share: where each starts in either, and its length. */
function forSharedRows(a: Patch, b: Patch, visit: (inA: number, inB: number, length: number) => void): void {
  const shared = intersectBoxes(a.box, b.box);
  if (!shared) return;
  const [[ax, ay, az], [bx, by, bz]] = [stridesOf(a), stridesOf(b)];
  const [inA, inB] = [a, b].map(({ box }) => vec3((axis) => shared.start[axis] - box.start[axis]));
  const [width, height, depth] = shared.size;
  // Rows that follow each other without a gap in both are one long row.
  const joined = ax === 1 && ay === width && by === width ? height : 1;
  for (let z = 0; z < depth; z++) {
    for (let y = 0; y < height; y += joined) {
      const startA = inA[0] * ax + (inA[1] + y) * ay + (inA[2] + z) * az;
      visit(startA, inB[0] * bx + (inB[1] + y) * by + (inB[2] + z) * bz, width * joined);
    }
  }
}

/** Copies the voxels that lie in both boxes. The target's rows must be dense. */
export function copyOverlap(source: Patch, target: Patch): void {
  const [from, to, step] = [source.data, target.data, stridesOf(source)[0]];
  forSharedRows(source, target, (start, at, length) => {
    if (step === 1 && length >= SHORT_ROW) to.set(from.subarray(start, start + length), at);
    else for (let x = 0; x < length; x++) to[at + x] = from[start + x * step];
  });
}

export function fillOverlap(box: Box, value: number, target: Patch): void {
  forSharedRows({ data: target.data, box }, target, (_, at, length) => target.data.fill(value, at, at + length));
}
