import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { BlockPool } from "../../core/pool/pool.js";
import { bytesPerVoxel } from "../../core/voxels.js";
import type { Output } from "../../io/output/output.js";
import { blocksOf, type PyramidShape } from "./pyramid-writer.js";

const MIB = 2 ** 20;
/** Smaller blocks spend their time on messages and on opening files. */
const SMALL_BLOCK_BYTES = 2 * MIB;
/** This allows for a thread's codecs, and for the buffers that zlib and zstd leave for the garbage collector. */
const CODEC_BYTES = 48 * MIB;
/** The pool itself sets this much aside for the process and for each thread, a margin included. */
const RESERVED_BYTES = { process: 96 * MIB, thread: 48 * MIB };
/** Threads write this many coarser levels at most; the rest, a fraction of a percent, is left to the main thread. */
const MAX_TASK_LEVEL = 3;
const TASKS_PER_THREAD = 12;

export interface Work {
  readonly size: Vec3;
  /** There is one image for each channel and time point. */
  readonly images: number;
  /** The source decodes no less than `decodeUnit` at once, at `sourceBytes` for each voxel. */
  readonly decodeUnit: Vec3;
  readonly sourceBytes: number;
}

export interface BlockPlan {
  readonly shape: PyramidShape;
  /** One task is everything under one block of this level. */
  readonly taskLevel: number;
  readonly bytesPerThread: number;
  readonly bytesHeld: number;
}

function planWith(blockSize: Vec3, work: Work, output: Output, threads: number): BlockPlan {
  const { factors, dataType, unit, bytesKeptPerUnit = 0 } = output;
  const shape = { size: work.size, factors, blockSize, dataType };
  const levels = factors.map((_, level) => blocksOf(shape, level));
  const enough = levels.findLastIndex(
    ({ count }, level) => level <= MAX_TASK_LEVEL && count * work.images >= TASKS_PER_THREAD * threads,
  );
  const taskLevel = Math.max(0, enough);
  const bytes = levels.map((blocks) => product(blocks.box(0).size) * bytesPerVoxel(dataType));
  const sum = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0);
  const halvedBytes = (level: number): number =>
    level + 1 < factors.length ? (bytes[level] * product(factors[level])) / product(factors[level + 1]) : 0;
  const unitBytes = product(vec3((axis) => Math.min(unit[axis], work.size[axis]))) * bytesPerVoxel(dataType);
  const codecBytes = CODEC_BYTES + 3 * unitBytes;
  const sourceBytes =
    3 * product(work.decodeUnit) * work.sourceBytes +
    (work.sourceBytes === bytesPerVoxel(dataType) ? 0 : product(levels[0].box(0).size) * work.sourceBytes);
  const units = 1.5 * work.images * product(vec3((axis) => Math.ceil(work.size[axis] / unit[axis])));
  return {
    shape,
    taskLevel,
    bytesPerThread:
      sum(bytes.slice(0, taskLevel + 1)) + halvedBytes(0) + 3 * halvedBytes(taskLevel) + sourceBytes + codecBytes,
    // Tasks finish out of order, so the main thread may have two blocks of a level unfinished.
    bytesHeld:
      2 * sum(bytes.slice(taskLevel + 1)) +
      units * bytesKeptPerUnit +
      (taskLevel + 1 < factors.length ? codecBytes : 0),
  };
}

/**
 * Plans blocks of whole output units that cover what the source decodes at once, cut down until all threads fit the
 * budget.
 */
export function planBlocks(work: Work, output: Output, pool: Pick<BlockPool, "threads" | "memoryBytes">): BlockPlan {
  const { size, decodeUnit } = work;
  // Pairs of voxels that are averaged must not straddle blocks.
  const unit = vec3(
    (axis) => output.unit[axis] * (output.unit[axis] % 2 && output.factors.at(-1)?.[axis] !== 1 ? 2 : 1),
  );
  const most = vec3((axis) => Math.ceil(size[axis] / unit[axis]));
  const counts = [0, 1, 2].map((axis) => {
    const nested = unit[axis] % decodeUnit[axis] === 0 || decodeUnit[axis] % unit[axis] === 0;
    return Math.min(most[axis], Math.ceil(((nested ? 1 : 3) * decodeUnit[axis]) / unit[axis]));
  });
  const blockSize = (): Vec3 => vec3((axis) => counts[axis] * unit[axis]);
  for (const axis of [0, 1, 2]) {
    while (counts[axis] < most[axis] && product(blockSize()) * bytesPerVoxel(output.dataType) < SMALL_BLOCK_BYTES) {
      counts[axis] = Math.min(most[axis], 2 * counts[axis]);
    }
  }
  for (;;) {
    const plan = planWith(blockSize(), work, output, pool.threads);
    const threads = Math.min(pool.threads, blocksOf(plan.shape, 0).count * work.images);
    const needed = RESERVED_BYTES.process + plan.bytesHeld + threads * (plan.bytesPerThread + RESERVED_BYTES.thread);
    const roomiest = [2, 1, 0]
      .filter((axis) => counts[axis] > 1)
      .sort((a, b) => blockSize()[b] / decodeUnit[b] - blockSize()[a] / decodeUnit[a])[0];
    if (needed <= pool.memoryBytes || roomiest === undefined) return plan;
    counts[roomiest] = Math.ceil(counts[roomiest] / 2);
  }
}
