import { floatAtOrBelow, openScanner, type Scanner } from "../blocks/scanner.js";
import type { Signal } from "../blocks/signal.js";
import type { Vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { IntList } from "../numeric/int-list.js";
import { FOUND_RUN_BYTES } from "../objects/labeller.js";

export interface ThresholdSetup {
  readonly signal: Signal;
  readonly threshold: number;
  /** This voxel of the signal becomes 0, 0, 0. */
  readonly origin: Vec3;
}

const RUNS_AT_ONCE = 2 ** 14;

/** The runs of the block that a scanner holds, as `SparseBuilder.addRuns` takes them. */
export function scanRuns({ kernel }: Scanner, box: Box, { threshold, origin }: ThresholdSetup): Int32Array {
  const capacity = RUNS_AT_ONCE + box.size[0];
  const address = kernel.allocate(capacity * FOUND_RUN_BYTES);
  const stride = FOUND_RUN_BYTES / 4;
  const [x, y, z] = box.start.map((first, axis) => first - origin[axis]);
  const runs = new IntList();
  while (!kernel.call.finished()) {
    const count = kernel.call.findRuns(threshold, floatAtOrBelow(threshold), address, 0, capacity);
    const found = new Int32Array(kernel.buffer, address, count * stride);
    for (let at = 0; at < found.length; at += stride) {
      runs.push(x + found[at]);
      runs.push(x + found[at + 1]);
      runs.push(y + found[at + 3]);
      runs.push(z + Math.floor(found[at + 2] / box.size[1]));
    }
  }
  return runs.toArray();
}

export default async function start(setup: ThresholdSetup): Promise<TaskHandler<Box, Int32Array>> {
  const scanner = await openScanner(setup.signal);
  return {
    async run(box: Box): Promise<Int32Array> {
      await scanner.load(box);
      return scanRuns(scanner, box, setup);
    },
    close: scanner.close,
  };
}
