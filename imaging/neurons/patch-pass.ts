import { type ConvertHandler, type ConvertSetup, pyramidTasks } from "../blocks/convert/task.js";
import { copyOverlap, type Patch } from "../core/copy-box.js";

/** Takes each block from voxels that are in memory. */
export default function start(setup: ConvertSetup<Patch>): Promise<ConvertHandler> {
  return pyramidTasks(setup, { fill: async (block) => copyOverlap(setup.selection, block), close: async () => {} });
}
