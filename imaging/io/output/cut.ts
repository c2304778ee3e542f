import { copyOverlap, type Patch } from "../../core/copy-box.js";
import { product, type Vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { sameBox } from "../../core/geometry/box.js";
import type { Tiling } from "../../core/geometry/tiling.js";
import { ReusableBuffer } from "../../core/samples.js";
import { dataTypeOf, type Voxels, viewVoxels } from "../../core/voxels.js";

const scratch = new ReusableBuffer();

export interface CutChunk {
  /** This is its number in the level's tiling. */
  readonly index: number;
  readonly position: Vec3;
  /**
   * The voxels have the full chunk shape, with zeros beyond the level's faces. They are valid until the next chunk is
   * cut.
   */
  readonly voxels: Voxels;
}

/** Yields the chunks of `level` that lie in a block, or in the part `within` of it. */
export function* cutChunks(block: Patch, level: Tiling, within: Box = block.box): Generator<CutChunk> {
  for (const index of level.overlapping(within)) {
    const filled = level.box(index);
    const box = { start: filled.start, size: level.tileSize };
    let voxels = block.data;
    if (!sameBox(box, block.box) || !sameBox(box, filled)) {
      const { buffer } = scratch.take(product(box.size) * voxels.BYTES_PER_ELEMENT);
      voxels = viewVoxels(dataTypeOf(voxels), buffer, 0, product(box.size));
      if (!sameBox(box, filled)) voxels.fill(0);
      copyOverlap(block, { data: voxels, box });
    }
    yield { index, position: level.position(index), voxels };
  }
}
