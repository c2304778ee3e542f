import type { Budget } from "../../imaging/core/pool/pool.js";
import type { StepJob } from "../../runner/index.js";

/** The threads and memory that the engine granted a job. */
export function budgetOf({ threads, resources, progress }: StepJob<unknown, unknown>): Budget {
  return { threads, memoryBytes: resources.mem_mb && resources.mem_mb * 2 ** 20, onProgress: progress };
}
