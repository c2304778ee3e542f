import { type BlockSource, readingBytes } from "../blocks/blocks.js";
import { inStep } from "../blocks/signal.js";
import { type BlockRange, rangeOf, type Slab } from "../blocks/slab.js";
import { InputError, type Warn } from "../core/errors.js";
import { product } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";
import type { BlockPool } from "../core/pool/pool.js";
import { UnionFind } from "../numeric/union-find.js";
import type { BlockPieces, LabelSetup } from "./label-pass.js";
import { type RunStore, storeOf } from "./run-store.js";
import { REMEMBERED_BYTES, type SeamTask } from "./seam-pass.js";

/** The pieces of some blocks, and which of them meet. */
export interface Labelled {
  readonly store: RunStore;
  readonly sets: UnionFind;
}

/** These bytes hold a piece's sums, its place among the sets, its object, and its place in their order. */
export const BYTES_PER_PIECE = 96;
/** The share of the budget that pieces may take; the threads need the rest. */
const PIECE_SHARE = 0.6;
const MAX_RUN_BYTES = 64 * 2 ** 20;
/** A thread reads a task's blocks once, and their neighbours too, so tasks are as long as balance allows. */
const SEAM_TASKS = { perThread: 2, mostBlocks: 512 };
/** So many objects, this close together and this small on average, are noise. */
const SPECKLE = { objects: 1000, voxelsPerObject: 500, meanArea: 5 };

/** A block's runs need this room when half of its voxels are positive. */
export function runBytes({ blockSize }: Pick<BlockSource, "blockSize">): number {
  return Math.min(MAX_RUN_BYTES, 24 * product(blockSize));
}

export function requireRoom(pieces: number, { signal, threshold }: LabelSetup, pool: BlockPool): void {
  const limit = Math.floor((PIECE_SHARE * pool.memoryBytes) / BYTES_PER_PIECE);
  if (pieces <= limit) return;
  throw new InputError(
    `${signal.blocks.source.path} has over ${limit.toLocaleString("en")} objects above ${threshold}, more than the ` +
      "allowed memory holds. If noise is being counted, raise the threshold or the minimum area. " +
      "Otherwise allow more memory.",
  );
}

/** Takes the blocks as they come, and warns once, as soon as they look like noise. */
function speckleWatch(
  { signal, threshold }: LabelSetup,
  warn: Warn,
): (block: NonNullable<BlockPieces>, box: Box) => void {
  let [objects, positive, read, hasWarned] = [0, 0, 0, false];
  return ({ pieceCount, voxels }, box) => {
    objects += pieceCount;
    positive += voxels;
    read += product(box.size);
    const isDense = objects >= Math.max(SPECKLE.objects, read / SPECKLE.voxelsPerObject);
    if (hasWarned || !isDense || positive > SPECKLE.meanArea * objects) return;
    hasWarned = true;
    const expected = Number(((objects * product(signal.grid.size)) / read).toPrecision(2)).toLocaleString("en");
    warn(
      `The first blocks of ${signal.blocks.source.path} are speckled above ${threshold}: expect about ${expected} ` +
        `objects of ${(positive / objects).toFixed(1)} voxels on average. If that is noise, raise the threshold or ` +
        "the minimum area.",
    );
  };
}

/** Joins the pieces of each range of blocks to those of their earlier neighbours. */
export async function joinSeams(
  { store, sets }: Labelled,
  ranges: readonly SeamTask[],
  pool: BlockPool,
): Promise<void> {
  const blocks = ranges.reduce((sum, { first, end }) => sum + end - first, 0);
  const length = Math.min(SEAM_TASKS.mostBlocks, 1 + Math.floor(blocks / (SEAM_TASKS.perThread * pool.threads)));
  const tasks = ranges.flatMap(({ first, end, before }) =>
    Array.from({ length: Math.ceil((end - first) / length) }, (_, at): SeamTask => {
      const start = first + at * length;
      return { first: start, end: Math.min(end, start + length), before };
    }),
  );
  await pool.run<RunStore, SeamTask, Int32Array>(
    {
      activity: "Joining objects",
      module: new URL("./seam-pass.js", import.meta.url),
      setup: store,
      count: tasks.length,
      task: (index) => tasks[index],
      bytesPerThread: runBytes(store) + REMEMBERED_BYTES,
      bytesHeld: sets.parents.byteLength,
    },
    (pairs) => {
      for (let at = 0; at < pairs.length; at += 2) sets.join(pairs[at], pairs[at + 1]);
    },
  );
}

/** Reads a slab's blocks once, into runs in the scratch folder. */
export async function labelBlocks(
  given: LabelSetup,
  slab: Slab,
  pool: BlockPool,
  warn: Warn = () => {},
): Promise<Labelled> {
  const [signal, detection] = given.detection ? inStep(given.signal, given.detection) : [given.signal];
  const setup = { ...given, signal, detection };
  const { blocks } = signal;
  const tiling = new Tiling(blocks.size, blocks.blockSize);
  const range: BlockRange =
    setup.threshold === Number.POSITIVE_INFINITY ? { first: 0, end: 0 } : rangeOf(slab, tiling.count);
  const records = new Map<number, BlockPieces>();
  const watch = speckleWatch(setup, warn);
  const extras = (setup.keepsValues ? 4 : 0) + (setup.exclusion ? 8 : 0);
  let total = 0;
  await pool.run<LabelSetup, Box, BlockPieces>(
    {
      activity: "Finding objects",
      module: new URL("./label-pass.js", import.meta.url),
      setup,
      count: range.end - range.first,
      task: (index) => tiling.box(range.first + index),
      bytesPerThread:
        readingBytes(blocks) +
        (detection ? readingBytes(detection.blocks) : 0) +
        runBytes(blocks) +
        extras * product(blocks.blockSize),
      bytesHeld: setup.exclusion?.data?.byteLength,
    },
    (record, index) => {
      if (!record) return;
      records.set(range.first + index, record);
      watch(record, tiling.box(range.first + index));
      total += record.pieceCount;
      requireRoom(total, setup, pool);
    },
  );
  const labelled = { store: storeOf(blocks, (block) => records.get(block)), sets: new UnionFind(total) };
  await joinSeams(labelled, [{ ...range, before: range.end }], pool);
  return labelled;
}
