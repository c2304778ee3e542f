import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { coarseBox } from "../../core/geometry/box.js";
import { Kernel } from "../../core/kernel.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import { openBlockReader } from "../block-reader.js";
import type { BlockSource } from "../blocks.js";

export interface CellSumsSetup {
  readonly blocks: BlockSource;
  readonly factors: Vec3;
}

interface Functions {
  sumCells(block: number, type: number, shape: number, columns: number, cells: number): void;
}

/** A task gives its block's share of the sums of the coarse voxels that it lies in. */
export default async function start({ blocks, factors }: CellSumsSetup): Promise<TaskHandler<Box, Float64Array>> {
  const kernel = new Kernel<Functions>(new URL("./cell-sums.wasm", import.meta.url));
  const reader = await openBlockReader(blocks, kernel);
  const shape = kernel.allocate(9 * 4);
  const columns = kernel.allocate(8 * blocks.blockSize[0]);
  const cells = kernel.allocate(8 * product(vec3((axis) => Math.ceil(blocks.blockSize[axis] / factors[axis]) + 1)));
  return {
    async run(box: Box): Promise<Float64Array> {
      await reader.read(box);
      const lead = vec3((axis) => box.start[axis] % factors[axis]);
      new Int32Array(kernel.buffer, shape, 9).set([...box.size, ...lead, ...factors]);
      const sums = new Float64Array(kernel.buffer, cells, product(coarseBox(box, factors).size)).fill(0);
      kernel.call.sumCells(reader.address, reader.typeCode, shape, columns, cells);
      return sums.slice();
    },
    close: reader.close,
  };
}
