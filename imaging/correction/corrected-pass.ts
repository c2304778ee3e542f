import { type ConvertHandler, type ConvertSetup, pyramidTasks } from "../blocks/convert/task.js";
import { openScanner } from "../blocks/scanner.js";
import type { Signal } from "../blocks/signal.js";
import { copyOverlap, type Patch } from "../core/copy-box.js";
import { product } from "../core/geometry/affine.js";
import { type Box, intersectBoxes } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";

/** Takes each block's values from the kernel that segmentation uses. */
export default async function start(setup: ConvertSetup<Signal>): Promise<ConvertHandler> {
  const { size, blockSize } = setup.selection.blocks;
  const stored = new Tiling(size, blockSize);
  const { kernel, kept, load, close } = await openScanner(setup.selection, 4 * product(blockSize));
  const fill = async (block: Patch): Promise<void> => {
    for (const tile of stored.overlapping(block.box)) {
      const box = intersectBoxes(stored.box(tile), block.box) as Box;
      await load(box);
      kernel.call.copyValues(kept);
      copyOverlap({ box, data: new Float32Array(kernel.buffer, kept, product(box.size)) }, block);
    }
  };
  return pyramidTasks(setup, { fill, close });
}
