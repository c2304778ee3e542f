// Runs that one job hands to another, in one file: the records in block order; three doubles for each (its block, its
// bytes and its pieces); an integer for each piece; a footer as JSON; and the footer's length as an integer.

import { statSync } from "node:fs";
import { rangeOf } from "../blocks/slab.js";
import { InputError } from "../core/errors.js";
import type { Vec3 } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import { Tiling } from "../core/geometry/tiling.js";
import type { BlockPool } from "../core/pool/pool.js";
import { UnionFind } from "../numeric/union-find.js";
import { ArrayReader, ArrayWriter } from "./array-files.js";
import type { RunMask } from "./find-objects.js";
import { joinSeams, type Labelled, requireRoom } from "./label-blocks.js";
import type { LabelSetup } from "./label-pass.js";
import { type BlockRecord, RunReader, type RunStore, storeOf } from "./run-store.js";

const VERSION = 1;
const MAX_FOOTER_BYTES = 4096;
const BATCH_BYTES = 2 ** 20;

interface Footer {
  readonly version: number;
  readonly grid: Grid;
  readonly blockSize: Vec3;
  readonly recordBytes: number;
  readonly recordCount: number;
  readonly pieceCount: number;
}

interface RunFile extends Footer {
  readonly records: ReadonlyMap<number, BlockRecord>;
  /** Fills an array with the pieces' integers. */
  readPieces(into: Int32Array): Int32Array;
}

function save(path: string, grid: Grid, store: RunStore, perPiece: Int32Array, kept: "records" | "runs"): void {
  const [reader, writer] = [new RunReader(store), new ArrayWriter(path)];
  const { files, lengths, piecesBefore, blockSize } = store;
  const entries: number[] = [];
  const batch = Buffer.allocUnsafe(lengths.reduce((most, length) => Math.max(most, length), BATCH_BYTES));
  let used = 0;
  try {
    for (let block = 0; block < files.length; block++) {
      if (files[block] < 0) continue;
      const length = kept === "records" ? lengths[block] : reader.runsEnd(block);
      if (used + length > batch.length) {
        writer.append(batch.subarray(0, used));
        used = 0;
      }
      used += reader.read(block, batch.subarray(used, used + length), 0).length;
      entries.push(block, length, piecesBefore[block + 1] - piecesBefore[block]);
    }
    writer.append(batch.subarray(0, used));
    const counts = { recordBytes: writer.length, recordCount: entries.length / 3, pieceCount: perPiece.length };
    const footer: Footer = { version: VERSION, grid: { size: grid.size, affine: grid.affine }, blockSize, ...counts };
    const text = Buffer.from(JSON.stringify(footer));
    writer.append(Float64Array.from(entries), perPiece, text, Uint32Array.of(text.length));
  } finally {
    reader.close();
    writer.close();
  }
}

function readAt<Into extends ArrayBufferView>(path: string, offset: number, into: Into): Into {
  const reader = new ArrayReader();
  try {
    return reader.read({ path, offset }, into);
  } finally {
    reader.close();
  }
}

function readFooter(path: string): Footer {
  const end = statSync(path).size - 4;
  const [length] = end > 0 ? readAt(path, end, new Uint32Array(1)) : [0];
  const text =
    length <= Math.min(end, MAX_FOOTER_BYTES) ? readAt(path, end - length, Buffer.alloc(length)).toString() : "";
  if (text.startsWith(`{"version":${VERSION},`)) return JSON.parse(text);
  throw new InputError(`${path} is damaged, or from another version of spimflow. Delete it and run again.`);
}

function open(path: string): RunFile {
  const footer = readFooter(path);
  const entries = readAt(path, footer.recordBytes, new Float64Array(3 * footer.recordCount));
  const records = new Map<number, BlockRecord>();
  for (let at = 0, offset = 0; at < entries.length; offset += entries[at + 1], at += 3) {
    records.set(entries[at], { path, offset, length: entries[at + 1], pieceCount: entries[at + 2] });
  }
  return { ...footer, records, readPieces: (into) => readAt(path, footer.recordBytes + entries.byteLength, into) };
}

export function saveMask(path: string, { grid, store, objectOf }: RunMask): void {
  save(path, grid, store, objectOf, "runs");
}

export function openMask(path: string): RunMask {
  const { grid, blockSize, records, pieceCount, readPieces } = open(path);
  const store = storeOf({ size: grid.size, blockSize }, (block) => records.get(block));
  return { grid, store, objectOf: readPieces(new Int32Array(new SharedArrayBuffer(4 * pieceCount))) };
}

export function saveSlab(path: string, grid: Grid, { store, sets }: Labelled): void {
  // Roots do not depend on the order in which the pieces were joined.
  for (let piece = 0; piece < sets.parents.length; piece++) sets.parents[piece] = sets.root(piece);
  save(path, grid, store, sets.parents, "records");
}

/** All the slabs of a scan, in order, as if one job had labelled them. */
export async function joinSlabs(paths: readonly string[], setup: LabelSetup, pool: BlockPool): Promise<Labelled> {
  const slabs = paths.map(open);
  const shape = { size: slabs[0].grid.size, blockSize: slabs[0].blockSize };
  const total = slabs.reduce((sum, { pieceCount }) => sum + pieceCount, 0);
  requireRoom(total, setup, pool);
  const records = new Map(slabs.flatMap((slab) => [...slab.records]));
  const labelled = { store: storeOf(shape, (block) => records.get(block)), sets: new UnionFind(total) };
  let before = 0;
  for (const { pieceCount, readPieces } of slabs) {
    const roots = readPieces(labelled.sets.parents.subarray(before, before + pieceCount));
    for (let piece = 0; piece < pieceCount; piece++) roots[piece] += before;
    before += pieceCount;
  }
  const { count, counts } = new Tiling(shape.size, shape.blockSize);
  const farthestNeighbour = counts[0] * (counts[1] + 1) + 1;
  const seams = slabs.slice(1).map((_, at) => {
    const { first, end } = rangeOf({ index: at + 1, count: slabs.length }, count);
    return { first, end: Math.min(end, first + farthestNeighbour), before: first };
  });
  await joinSeams(labelled, seams, pool);
  return labelled;
}
