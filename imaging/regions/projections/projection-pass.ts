import { openBoxReader } from "../../blocks/block-reader.js";
import type { BlockSource } from "../../blocks/blocks.js";
import type { Box } from "../../core/geometry/box.js";
import type { TaskHandler } from "../../core/pool/protocol.js";

export interface ProjectionSetup {
  readonly blocks: BlockSource;
  /** These stored axes run across the picture, up it, and into it. */
  readonly axes: readonly [across: number, up: number, depth: number];
  readonly slabs: readonly { readonly start: number; readonly end: number }[];
}

/** Each slab that the box reaches into comes with its number and the maxima over the box's face, row by row. */
export type BlockMaxima = [slab: number, maxima: Float32Array][];

export default async function start({ blocks, axes, slabs }: ProjectionSetup): Promise<TaskHandler<Box, BlockMaxima>> {
  const reader = await openBoxReader(blocks);
  const [across, up, depth] = axes;
  return {
    async run(box: Box): Promise<BlockMaxima> {
      const values = await reader.run(box);
      const [width, height] = box.size;
      const steps = [0, 0, 0];
      [steps[across], steps[up]] = [1, box.size[across]];
      const [stepX, stepY, stepZ] = steps;
      return slabs.flatMap((slab, at): BlockMaxima => {
        const [first, end] = [[0, 0, 0], [...box.size]];
        first[depth] = Math.max(0, slab.start - box.start[depth]);
        end[depth] = Math.min(end[depth], slab.end - box.start[depth]);
        if (first[depth] >= end[depth]) return [];
        const maxima = new Float32Array(box.size[across] * box.size[up]).fill(Number.NEGATIVE_INFINITY);
        for (let z = first[2]; z < end[2]; z++) {
          for (let y = first[1]; y < end[1]; y++) {
            const [row, pixels] = [width * (y + height * z), y * stepY + z * stepZ];
            for (let x = first[0], last = end[0]; x < last; x++) {
              if (values[row + x] > maxima[pixels + x * stepX]) maxima[pixels + x * stepX] = values[row + x];
            }
          }
        }
        return [[at, maxima]];
      });
    },
    close: reader.close,
  };
}
