// A run is a stretch of positive voxels along x. A block's record starts with an integer for each of its y and for
// its end: how many runs come before. The runs follow, as runs.as.ts lays them out. While objects are being found,
// the runs' values may come next, and the block's pieces come last.

import type { Vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";
import { Kernel } from "../core/kernel.js";
import { toShared } from "../core/shared-memory.js";
import { ArrayReader, type FilePosition } from "./array-files.js";

export const STORED_RUN_BYTES = 20;
/** A stored run's integers: its first x, the x past its last, y, z, and its label. */
export const RUN_LENGTH = 5;
export const END_X = 1;
export const Y = 2;
export const Z = 3;
export const LABEL = 4;

/**
 * Every block's runs, kept on disk so that memory does not grow with the mask. It is plain data, for threads to take.
 */
export interface RunStore {
  readonly size: Vec3;
  readonly blockSize: Vec3;
  readonly paths: readonly string[];
  /** Each block's entry says which of the paths holds its record, or is -1 when it has no runs. */
  readonly files: Int32Array;
  /** Each block's record starts at this offset in that file, and has this length in bytes. */
  readonly offsets: Float64Array;
  readonly lengths: Float64Array;
  /**
   * Each block's entry counts the pieces before it, and a last one counts all. Adding a run's label gives its piece.
   */
  readonly piecesBefore: Int32Array;
}

export interface BlockRecord extends FilePosition {
  readonly length: number;
  readonly pieceCount: number;
}

/** The store of the records that `recordAt` gives for each block. */
export function storeOf(
  { size, blockSize }: Pick<RunStore, "size" | "blockSize">,
  recordAt: (block: number) => BlockRecord | undefined,
): RunStore {
  const { count } = new Tiling(size, blockSize);
  const paths: string[] = [];
  const files = toShared(new Int32Array(count).fill(-1));
  const [offsets, lengths] = [0, 1].map(() => toShared(new Float64Array(count)));
  const piecesBefore = toShared(new Int32Array(count + 1));
  for (let block = 0; block < count; block++) {
    const record = recordAt(block);
    piecesBefore[block + 1] = piecesBefore[block] + (record?.pieceCount ?? 0);
    if (!record) continue;
    if (!paths.includes(record.path)) paths.push(record.path);
    files[block] = paths.indexOf(record.path);
    offsets[block] = record.offset;
    lengths[block] = record.length;
  }
  return { size, blockSize, paths, files, offsets, lengths, piecesBefore };
}

export function recordOf(store: RunStore, block: number): BlockRecord | undefined {
  const { paths, files, offsets, lengths, piecesBefore } = store;
  if (files[block] < 0) return undefined;
  const pieceCount = piecesBefore[block + 1] - piecesBefore[block];
  return { path: paths[files[block]], offset: offsets[block], length: lengths[block], pieceCount };
}

/** A list of runs in the kernel's memory. */
export interface Runs {
  readonly address: number;
  readonly count: number;
}

interface Functions {
  setBox(x: number, y: number, z: number, width: number, height: number, depth: number): void;
  cutTo(runs: number, count: number, margin: number): number;
  keepOutermost(runs: number, count: number): number;
  findPairs(
    ours: number,
    ourCount: number,
    theirs: number,
    theirCount: number,
    dy: number,
    dz: number,
    partners: number,
    pairs: number,
  ): number;
  setTile(x: number, y: number, z: number, width: number, height: number): void;
  paint(runs: number, count: number, kept: number, tile: number): number;
  setCounts(zeroCounts: number, zeroMarks: number): void;
  cover(runs: number, count: number, kept: number, cells: number, depth: number): number;
  drainPercents(cells: number, rows: number, depth: number, tile: number, asFloats: boolean): void;
}

/** Reads runs, into the memory of the kernel that works on them or into arrays. */
export class RunReader {
  readonly kernel: Kernel<Functions> = new Kernel(new URL("./runs.wasm", import.meta.url));
  readonly tiling: Tiling;
  private readonly files: ArrayReader = new ArrayReader();
  private readonly before: Int32Array;

  constructor(private readonly store: RunStore) {
    this.tiling = new Tiling(store.size, store.blockSize);
    this.before = new Int32Array(store.blockSize[1] + 1);
  }

  /** The blocks that have runs and hold part of `box`. */
  blocksIn(box: Box): number[] {
    return [...this.tiling.overlapping(box)].filter((block) => this.store.files[block] >= 0);
  }

  /** The runs of one of `blocksIn(box)`, cut to the box, in a new allocation. */
  runsIn(block: number, box: Box): Runs {
    const { kernel } = this;
    const blockBox = this.tiling.box(block);
    const before = this.runsBefore(block);
    const first = before[Math.max(0, box.start[1] - blockBox.start[1])];
    const count = before[Math.min(blockBox.size[1], box.start[1] + box.size[1] - blockBox.start[1])] - first;
    const address = kernel.allocate(STORED_RUN_BYTES * count);
    const runs = new Uint8Array(kernel.buffer, address, STORED_RUN_BYTES * count);
    this.read(block, runs, before.byteLength + STORED_RUN_BYTES * first);
    const holds = (axis: number): boolean =>
      box.start[axis] <= blockBox.start[axis] &&
      blockBox.start[axis] + blockBox.size[axis] <= box.start[axis] + box.size[axis];
    if (holds(0) && holds(2)) return { address, count };
    kernel.call.setBox(...box.start, ...box.size);
    return { address, count: kernel.call.cutTo(address, count, 0) };
  }

  /** All the runs of a block that has some. */
  allRuns(block: number): Int32Array {
    const before = this.runsBefore(block);
    return this.read(block, new Int32Array(RUN_LENGTH * before[before.length - 1]), before.byteLength);
  }

  /** How many bytes into a block's record its runs end. */
  runsEnd(block: number): number {
    const before = this.runsBefore(block);
    return before.byteLength + STORED_RUN_BYTES * before[before.length - 1];
  }

  /** Reads part of a block's record. */
  read<Into extends ArrayBufferView>(block: number, into: Into, skip: number): Into {
    const { paths, files, offsets } = this.store;
    return this.files.read({ path: paths[files[block]], offset: offsets[block] }, into, skip);
  }

  close(): void {
    this.files.close();
  }

  private runsBefore(block: number): Int32Array {
    return this.read(block, this.before.subarray(0, this.tiling.box(block).size[1] + 1), 0);
  }
}
