import { InputError } from "../core/errors.js";
import { product, type Vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { toShared } from "../core/shared-memory.js";
import {
  BRICK_BYTES,
  brickCounts,
  brickPlaces,
  ROWS_PER_BRICK,
  rowInBrick,
  SIDE,
  type SparseVolume,
} from "./volume.js";

/** One typed array holds the rows of no more bricks, which is 8 GB. */
const MAX_BRICKS = 2 ** 24 - 1;

/** Collects foreground in any order. The finished volume depends only on which voxels were set. */
export class SparseBuilder {
  private readonly counts: Vec3;
  private readonly slots: Map<number, number> = new Map();
  /** The rows are reserved at once, so that they are never copied. The system gives memory only as they are filled. */
  private readonly rows: Uint16Array;
  private lastKey: number = -1;
  private lastOffset: number = 0;

  /** `spacing` is in µm. Foreground that needs more than `maxBytes` is refused. */
  constructor(
    readonly size: Vec3,
    readonly spacing: Vec3,
    maxBytes: number = Number.POSITIVE_INFINITY,
  ) {
    this.counts = brickCounts(size);
    const capacity = Math.min(product(this.counts), MAX_BRICKS, Math.floor(maxBytes / BRICK_BYTES));
    this.rows = new Uint16Array(new SharedArrayBuffer(capacity * BRICK_BYTES));
  }

  /** Sets the voxels of a row from `first` up to `end`, which lie inside the volume. */
  addRun(first: number, end: number, y: number, z: number): void {
    const row = rowInBrick(y, z);
    for (let x = first; x < end; x = (x | 15) + 1) {
      const length = Math.min(end, (x | 15) + 1) - x;
      this.rows[this.offsetOf(x >> 4, y >> 4, z >> 4) + row] |= ((1 << length) - 1) << (x & 15);
    }
  }

  /** Each run is four numbers, in the order that `addRun` takes them. */
  addRuns(runs: Int32Array): void {
    for (let at = 0; at < runs.length; at += 4) this.addRun(runs[at], runs[at + 1], runs[at + 2], runs[at + 3]);
  }

  /** Sets the voxels of a box whose values, x fastest, are above a threshold. */
  addBox({ start, size }: Box, values: ArrayLike<number>, threshold: number = 0): void {
    for (let row = 0; row < size[1] * size[2]; row++) {
      const [y, z] = [start[1] + (row % size[1]), start[2] + Math.floor(row / size[1])];
      for (let x = 0; x < size[0]; x++) {
        const first = x;
        while (x < size[0] && values[row * size[0] + x] > threshold) x++;
        if (x > first) this.addRun(start[0] + first, start[0] + x, y, z);
      }
    }
  }

  /** Sets the voxels of one brick, at a place in bricks, from its 256 rows. */
  addBrick(x: number, y: number, z: number, rows: Uint16Array): void {
    let row = 0;
    while (row < ROWS_PER_BRICK && rows[row] === 0) row++;
    if (row === ROWS_PER_BRICK) return;
    for (const offset = this.offsetOf(x, y, z); row < ROWS_PER_BRICK; row++) this.rows[offset + row] |= rows[row];
  }

  /** Sets the foreground of a volume of the same size. */
  addVolume(volume: SparseVolume): void {
    const places = brickPlaces(volume);
    for (let brick = 0; brick < volume.columns.length; brick++) {
      const rows = volume.rows.subarray(brick * ROWS_PER_BRICK, (brick + 1) * ROWS_PER_BRICK);
      this.addBrick(places[3 * brick], places[3 * brick + 1], places[3 * brick + 2], rows);
    }
  }

  /** Ends the builder's use. */
  finish(): SparseVolume {
    const [across, down, deep] = this.counts;
    const keys = Float64Array.from(this.slots.keys()).sort();
    const lines = new Int32Array(down * deep + 1);
    for (const key of keys) lines[Math.floor(key / across) + 1]++;
    for (let line = 1; line < lines.length; line++) lines[line] += lines[line - 1];
    this.reorder(Int32Array.from(keys, (key) => this.slots.get(key) as number));
    this.slots.clear();
    return {
      size: this.size,
      spacing: this.spacing,
      lines: toShared(lines),
      columns: toShared(Int32Array.from(keys, (key) => key % across)),
      rows: this.rows.subarray(0, keys.length * ROWS_PER_BRICK),
    };
  }

  private offsetOf(x: number, y: number, z: number): number {
    const key = x + this.counts[0] * (y + this.counts[1] * z);
    if (key === this.lastKey) return this.lastOffset;
    let slot = this.slots.get(key);
    if (slot === undefined) {
      slot = this.slots.size;
      if (slot * ROWS_PER_BRICK === this.rows.length) throw tooMuchForeground(slot);
      this.slots.set(key, slot);
    }
    this.lastKey = key;
    this.lastOffset = slot * ROWS_PER_BRICK;
    return this.lastOffset;
  }

  /** Moves brick `sources[n]` to place n, cycle by cycle, so that no second copy is needed. */
  private reorder(sources: Int32Array): void {
    const { rows } = this;
    for (let first = 0; first < sources.length; first++) {
      if (sources[first] === first) continue;
      const held = rows.slice(first * ROWS_PER_BRICK, (first + 1) * ROWS_PER_BRICK);
      for (let place = first, source = -1; source !== first; place = source) {
        source = sources[place];
        sources[place] = place;
        if (source === first) rows.set(held, place * ROWS_PER_BRICK);
        else rows.copyWithin(place * ROWS_PER_BRICK, source * ROWS_PER_BRICK, (source + 1) * ROWS_PER_BRICK);
      }
    }
  }
}

function tooMuchForeground(bricks: number): InputError {
  const remedy = bricks === MAX_BRICKS ? "use a coarser level or a crop" : "allow more memory, or use a coarser level";
  return new InputError(
    `The foreground is spread over more than ${bricks.toLocaleString("en")} cubes of ${SIDE}³ voxels, ` +
      `which is more than can be held. If it includes noise, raise the threshold. Otherwise ${remedy}.`,
  );
}

/** The voxels above 0 of an image that is in memory, x fastest. `spacing` is in µm. */
export function sparseFromDense(values: ArrayLike<number>, size: Vec3, spacing: Vec3): SparseVolume {
  const builder = new SparseBuilder(size, spacing);
  builder.addBox({ start: [0, 0, 0], size }, values);
  return builder.finish();
}
