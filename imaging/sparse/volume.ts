// Sparse binary volumes, for thin structures such as vessels and neurites that fill little of a large scan.
// The rest of this folder works on them: components, morphology, distance transforms and skeletons.

import { InputError } from "../core/errors.js";
import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";

/** Voxels along each side of a brick. */
export const SIDE = 16;
export const ROWS_PER_BRICK = SIDE * SIDE;
export const BRICK_BYTES = 2 * ROWS_PER_BRICK;
/** One typed array holds no more. */
const MAX_VOXELS = 2 ** 32 - 1;

/**
 * A binary volume that stores only the bricks with foreground in them, at one bit a voxel. The bricks are in z, y, x
 * order, and those with the same y and z form a line. It is plain data on shared memory, so threads need no copy.
 */
export interface SparseVolume {
  readonly size: Vec3;
  /** The distance in µm between voxel centres. */
  readonly spacing: Vec3;
  /** Each line's entry counts the bricks before it, and a last entry counts them all. */
  readonly lines: Int32Array;
  /** Each brick's place along x, counted in bricks. */
  readonly columns: Int32Array;
  /** Each brick has a word for each of its rows, numbered 16 z + y. The lowest bit is the lowest x. */
  readonly rows: Uint16Array;
}

/** Either side of a binary volume. Only voxels inside the volume belong to one. */
export type Phase = "foreground" | "background";

export function brickCounts(size: Vec3): Vec3 {
  return vec3((axis) => Math.ceil(size[axis] / SIDE));
}

export function sparseBytes({ lines, columns, rows }: SparseVolume): number {
  return lines.byteLength + columns.byteLength + rows.byteLength;
}

/** The line at a place along y and z, in bricks. */
export function lineAt({ size }: SparseVolume, y: number, z: number): number {
  return y + ((size[1] + SIDE - 1) >> 4) * z;
}

/** The line's first brick at or after `column`, or else the line's end. */
export function firstBrickFrom({ lines, columns }: SparseVolume, line: number, column: number): number {
  let low = lines[line];
  let high = lines[line + 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (columns[middle] < column) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The brick at a place, in bricks, or -1 where there is none. */
export function brickAt(volume: SparseVolume, x: number, y: number, z: number): number {
  if (y < 0 || z < 0 || SIDE * y >= volume.size[1] || SIDE * z >= volume.size[2]) return -1;
  const line = lineAt(volume, y, z);
  const brick = firstBrickFrom(volume, line, x);
  return brick < volume.lines[line + 1] && volume.columns[brick] === x ? brick : -1;
}

/** Each brick's x, y and z, in bricks. */
export function brickPlaces({ size, lines, columns }: SparseVolume): Int32Array {
  const places = new Int32Array(new SharedArrayBuffer(12 * columns.length));
  const down = brickCounts(size)[1];
  for (let line = 0; line + 1 < lines.length; line++) {
    for (let brick = lines[line]; brick < lines[line + 1]; brick++) {
      places[3 * brick] = columns[brick];
      places[3 * brick + 1] = line % down;
      places[3 * brick + 2] = Math.floor(line / down);
    }
  }
  return places;
}

/** The number of the word that holds a row within its brick. */
export function rowInBrick(y: number, z: number): number {
  return ((z & 15) << 4) | (y & 15);
}

export function isForeground(volume: SparseVolume, x: number, y: number, z: number): boolean {
  const brick = brickAt(volume, x >> 4, y >> 4, z >> 4);
  return brick >= 0 && ((volume.rows[brick * ROWS_PER_BRICK + rowInBrick(y, z)] >> (x & 15)) & 1) === 1;
}

export function countBits(word: number): number {
  const pairs = word - ((word >>> 1) & 0x5555_5555);
  const nibbles = (pairs & 0x3333_3333) + ((pairs >>> 2) & 0x3333_3333);
  return Math.imul((nibbles + (nibbles >>> 4)) & 0x0f0f_0f0f, 0x0101_0101) >>> 24;
}

export function lowestBit(word: number): number {
  return 31 - Math.clz32(word & -word);
}

/** Counts the foreground voxels of the bricks from `first` up to `end`, or by default of all. */
export function countVoxels({ rows, columns }: SparseVolume, first: number = 0, end: number = columns.length): number {
  let count = 0;
  for (let row = first * ROWS_PER_BRICK; row < end * ROWS_PER_BRICK; row++)
    if (rows[row]) count += countBits(rows[row]);
  return count;
}

/** Counts the foreground voxels before each brick, and last all of them. The result is on shared memory. */
export function voxelsBefore(volume: SparseVolume): Float64Array {
  const before = new Float64Array(new SharedArrayBuffer(8 * (volume.columns.length + 1)));
  for (let brick = 1; brick < before.length; brick++)
    before[brick] = before[brick - 1] + countVoxels(volume, brick - 1, brick);
  if (before[before.length - 1] <= MAX_VOXELS) return before;
  throw new InputError("The foreground has over 4 billion voxels, which is the limit. Use a coarser level or a crop.");
}

/**
 * Finds the runs of a phase in one row, between `from` and `end`. `edges` gets each run's first x and the x after its
 * last, and needs room for `end − from + 3` numbers. Returns how many it got.
 */
export function rowRuns(
  volume: SparseVolume,
  phase: Phase,
  y: number,
  z: number,
  from: number,
  end: number,
  edges: Int32Array,
): number {
  const { lines, columns, rows } = volume;
  const line = lineAt(volume, y >> 4, z >> 4);
  const row = rowInBrick(y, z);
  let count = 0;
  if (phase === "background") edges[count++] = from;
  for (let brick = firstBrickFrom(volume, line, from >> 4); brick < lines[line + 1]; brick++) {
    const left = SIDE * columns[brick];
    if (left >= end) break;
    let word = rows[brick * ROWS_PER_BRICK + row];
    if (word === 0) continue;
    if (left < from) word &= -1 << (from - left);
    if (left + SIDE > end) word &= (1 << (end - left)) - 1;
    for (let changes = word ^ (word << 1); changes !== 0; changes &= changes - 1) {
      const x = left + lowestBit(changes);
      if (count > 0 && edges[count - 1] === x) count--;
      else edges[count++] = x;
    }
  }
  if (phase === "foreground") return count;
  if (count > 0 && edges[count - 1] === end) return count - 1;
  edges[count] = end;
  return count + 1;
}

export type RunVisitor = (first: number, end: number, y: number, z: number) => void;

/** Visits the foreground's runs along x, cut to a box that may reach outside the volume, in z, y, x order. */
export function forEachRun(volume: SparseVolume, { start, size }: Box, visit: RunVisitor): void {
  const low = vec3((axis) => Math.max(0, start[axis]));
  const high = vec3((axis) => Math.min(volume.size[axis], start[axis] + size[axis]));
  if (high[0] <= low[0]) return;
  const edges = new Int32Array(high[0] - low[0] + 3);
  for (let z = low[2]; z < high[2]; z++) {
    for (let y = low[1]; y < high[1]; y++) {
      const count = rowRuns(volume, "foreground", y, z, low[0], high[0], edges);
      for (let at = 0; at < count; at += 2) visit(edges[at], edges[at + 1], y, z);
    }
  }
}

/** A box's voxels, x fastest: `value` in the foreground and 0 elsewhere. */
export function denseBox(volume: SparseVolume, box: Box, value: number = 1): Uint8Array {
  const { start, size } = box;
  const voxels = new Uint8Array(product(size));
  forEachRun(volume, box, (first, end, y, z) => {
    const row = size[0] * (y - start[1] + size[1] * (z - start[2])) - start[0];
    voxels.fill(value, row + first, row + end);
  });
  return voxels;
}
