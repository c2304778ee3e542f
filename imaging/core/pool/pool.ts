// The pool of threads that every pass over a large image runs on, inside one memory budget.

import { availableParallelism, totalmem } from "node:os";
import { InputError } from "../errors.js";
import { InlineLane, type Lane, WorkerLane } from "./lane.js";

export interface Progress {
  /** What is being done, in the user's words. */
  readonly activity: string;
  readonly done: number;
  readonly total: number;
}

/** What a computation may use. Its result is the same whatever these are. */
export interface Budget {
  /** The default is every core. */
  readonly threads?: number;
  /** The limit is for the whole process. The default is half of the machine's memory. */
  readonly memoryBytes?: number;
  readonly onProgress?: (progress: Progress) => void;
}

/** One sweep of like tasks, such as one per block of a volume. */
export interface Pass<Setup, Task> {
  readonly activity: string;
  /** A module whose default export is a `StartHandler`. */
  readonly module: URL;
  /** This is copied once to each thread, so large arrays belong on a SharedArrayBuffer. */
  readonly setup: Setup;
  readonly count: number;
  readonly task: (index: number) => Task;
  /** Progress weighs each task by this whole number, for tasks that differ in length. The default is 1. */
  readonly weight?: (index: number) => number;
  /** The buffers that one thread needs. Fewer threads run when the budget does not hold them all. */
  readonly bytesPerThread: number;
  /** What the caller holds meanwhile. */
  readonly bytesHeld?: number;
}

const MIB = 2 ** 20;
const PROCESS_BYTES = 80 * MIB;
const WORKER_BYTES = 48 * MIB;
/** A second task waits at each thread, so that it never idles while a result travels. */
const TASKS_IN_FLIGHT = 2;
/** The calling thread takes tasks too, which spares starting one, unless it has many others to keep fed. */
const MAX_LANES_WITH_INLINE = 4;

/**
 * Runs passes on worker threads inside a memory budget.
 * General thread pools send any task to any thread; here a pass keeps to as many threads as its buffers allow.
 */
export class BlockPool {
  readonly threads: number;
  readonly memoryBytes: number;
  private readonly workers: Lane[] = [];

  constructor(private readonly budget: Budget = {}) {
    if ([budget.threads, budget.memoryBytes].some((given) => Number.isNaN(Number(given ?? 0)))) {
      throw new InputError(`threads and memoryBytes are numbers, not ${budget.threads} and ${budget.memoryBytes}.`);
    }
    this.threads = Math.max(1, Math.floor(budget.threads ?? availableParallelism()));
    this.memoryBytes = budget.memoryBytes ?? totalmem() / 2;
  }

  /** Runs one pass at a time. Results arrive in no fixed order; a slow `onResult` holds further tasks back. */
  async run<Setup, Task, Result>(
    pass: Pass<Setup, Task>,
    onResult?: (result: Result, index: number) => void | Promise<void>,
  ): Promise<void> {
    const failures: unknown[] = [];
    const noteFailure = (error: unknown): void => void failures.push(error);
    let next = 0;
    let done = 0;
    const { weight = (): number => 1 } = pass;
    let total = 0;
    for (let index = 0; index < pass.count; index++) total += weight(index);
    const feed = async (lane: Lane): Promise<void> => {
      while (next < pass.count && failures.length === 0) {
        const index = next++;
        const result = (await lane.send({ kind: "run", task: pass.task(index) })) as Result;
        await onResult?.(result, index);
        done += weight(index);
        this.budget.onProgress?.({ activity: pass.activity, done, total });
      }
    };
    const work = async (lane: Lane): Promise<void> => {
      await lane.send({ kind: "start", module: pass.module.href, setup: pass.setup });
      await Promise.all(Array.from({ length: TASKS_IN_FLIGHT }, () => feed(lane).catch(noteFailure)));
      await lane.send({ kind: "finish" });
    };
    await Promise.all(this.lanesFor(pass).map((lane) => work(lane).catch(noteFailure)));
    if (failures.length > 0) throw failures[0];
  }

  async close(): Promise<void> {
    await Promise.all(this.workers.splice(0).map((worker) => worker.close()));
  }

  private lanesFor<Setup, Task>(pass: Pass<Setup, Task>): Lane[] {
    if (pass.count === 0) return [];
    const free = this.memoryBytes - PROCESS_BYTES - (pass.bytesHeld ?? 0);
    if (free < pass.bytesPerThread) {
      const needed = Math.ceil((this.memoryBytes - free + pass.bytesPerThread) / MIB);
      throw new InputError(
        `${pass.activity} needs ${needed} MB of memory, but ${Math.floor(this.memoryBytes / MIB)} MB are allowed. ` +
          `Run again with --memory ${needed}M or more.`,
      );
    }
    const count = Math.min(this.threads, pass.count, Math.floor(free / (pass.bytesPerThread + WORKER_BYTES)));
    const inline = count <= MAX_LANES_WITH_INLINE ? [new InlineLane()] : [];
    const needed = Math.max(1, count) - inline.length;
    while (this.workers.length < needed) this.workers.push(new WorkerLane());
    return [...this.workers.slice(0, needed), ...inline];
  }
}

/** Lends a pool to `work` and ends its threads afterwards. */
export async function withPool<Result>(budget: Budget, work: (pool: BlockPool) => Promise<Result>): Promise<Result> {
  const pool = new BlockPool(budget);
  try {
    return await work(pool);
  } finally {
    await pool.close();
  }
}
