import type { Box } from "../../core/geometry/box.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import { type Overlay, placeOverlay } from "../overlay.js";
import { openScanner } from "../scanner.js";
import type { Signal } from "../signal.js";
import { binningOf } from "./binning.js";

export interface SignalHistogramSetup {
  readonly signal: Signal;
  readonly mask?: Overlay;
}

/** A task gives its block's histogram, as (bin, count) pairs. */
export default async function start({ signal, mask }: SignalHistogramSetup): Promise<TaskHandler<Box, Int32Array>> {
  const { binCount, integerOffset, floatShift } = binningOf(signal);
  const { kernel, kept: counts, load, close } = await openScanner(signal, 4 * binCount);
  return {
    async run(box: Box): Promise<Int32Array> {
      await load(box);
      kernel.call.countValues(counts, integerOffset, floatShift, mask ? placeOverlay(kernel, mask, box) : 0);
      const pairs = kernel.allocate(8 * binCount);
      return new Int32Array(kernel.buffer, pairs, 2 * kernel.call.drainCounts(counts, binCount, pairs)).slice();
    },
    close,
  };
}
