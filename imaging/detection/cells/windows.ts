import { readingBytes } from "../../blocks/blocks.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { BlockPool } from "../../core/pool/pool.js";
import { CELL } from "./cell-pass.js";
import {
  bothWindows,
  finishWindows,
  joinWindowParts,
  type WindowPart,
  type WindowResult,
  type WindowSetup,
  type WindowTask,
} from "./window-pass.js";

/** A tie goes to the even index, as in numpy. */
function nearestVoxel(position: number): number {
  return position % 1 === 0.5 ? 2 * Math.round(position / 2) : Math.round(position);
}

/** Returns each cell's background and then its local mean. Only blocks near a cell are read. */
export async function measureWindows(cells: Float64Array, setup: WindowSetup, pool: BlockPool): Promise<Float64Array> {
  const count = cells.length / CELL.length;
  const centreVoxel = (cell: number): Vec3 => vec3((axis) => nearestVoxel(cells[CELL.length * cell + axis]));
  const tiling = new Tiling(setup.blocks.size, setup.blocks.blockSize);
  const byBlock = new Map<number, number[]>();
  for (let cell = 0; cell < count; cell++) {
    for (const block of tiling.overlapping(bothWindows(centreVoxel(cell), setup))) {
      byBlock.get(block)?.push(cell) ?? byBlock.set(block, [cell]);
    }
  }
  const blocks = [...byBlock].sort(([a], [b]) => a - b);
  const results = new Float64Array(2 * count);
  const waiting = new Map<number, WindowPart>();
  await pool.run<WindowSetup, WindowTask, WindowResult>(
    {
      activity: "Measuring cells",
      module: new URL("./window-pass.js", import.meta.url),
      setup,
      count: blocks.length,
      task: (index) => ({
        box: tiling.box(blocks[index][0]),
        centres: Int32Array.from(blocks[index][1].flatMap(centreVoxel)),
      }),
      bytesPerThread: readingBytes(setup.blocks),
      bytesHeld: cells.byteLength + 2 * results.byteLength,
    },
    ({ whole, parts }, index) => {
      for (const [at, cell] of blocks[index][1].entries()) {
        const [part, earlier] = [parts.get(at), waiting.get(cell)];
        const sum = part && earlier ? joinWindowParts(earlier, part) : part;
        if (sum && sum.covered < product(bothWindows(centreVoxel(cell), setup).size)) waiting.set(cell, sum);
        else {
          waiting.delete(cell);
          results.set(sum ? finishWindows(sum, setup.percentile) : whole.subarray(2 * at, 2 * at + 2), 2 * cell);
        }
      }
    },
  );
  return results;
}
