import { openScanner } from "../blocks/scanner.js";
import { product } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { scanRuns, type ThresholdSetup } from "../sparse/threshold-pass.js";

export interface IntensitiesSetup extends ThresholdSetup {
  readonly background: number;
}

export interface IntensityRuns {
  readonly runs: Int32Array;
  /** The intensities of the runs' voxels, in order, encoded as in `SparseIntensities.values`. */
  readonly values: Uint16Array;
}

export default async function start(setup: IntensitiesSetup): Promise<TaskHandler<Box, IntensityRuns>> {
  const { signal, origin, background } = setup;
  const scanner = await openScanner(signal, 4 * product(signal.blocks.blockSize));
  const float = new Float32Array(1);
  const bits = new Uint32Array(float.buffer);
  return {
    async run(box: Box): Promise<IntensityRuns> {
      await scanner.load(box);
      const runs = scanRuns(scanner, box, setup);
      let count = 0;
      for (let at = 0; at < runs.length; at += 4) count += runs[at + 1] - runs[at];
      const values = new Uint16Array(count);
      if (count > 0) scanner.kernel.call.copyValues(scanner.kept);
      const block = new Float32Array(scanner.kernel.buffer, scanner.kept, product(box.size));
      const [left, top, front] = box.start.map((first, axis) => first - origin[axis]);
      for (let at = 0, filled = 0; at < runs.length; at += 4) {
        const row = box.size[0] * (runs[at + 2] - top + box.size[1] * (runs[at + 3] - front)) - left;
        for (let x = runs[at]; x < runs[at + 1]; x++) {
          float[0] = block[row + x] - background;
          values[filled++] = bits[0] >>> 15;
        }
      }
      return { runs, values };
    },
    close: scanner.close,
  };
}
