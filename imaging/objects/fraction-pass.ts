import { product, type Vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import type { Image } from "../core/voxels.js";
import type { RunMask } from "./find-objects.js";
import { MaskPainter } from "./mask-painter.js";

export interface FractionSetup {
  readonly mask: RunMask;
  /** The image is on shared memory, and each task fills its own tile. */
  readonly fraction: Image;
  readonly tileSize: Vec3;
}

export default function start({ mask, fraction, tileSize }: FractionSetup): TaskHandler<Box, void> {
  const painter = new MaskPainter(mask, product(tileSize));
  const cells = painter.cellsOf(fraction);
  const [width, height] = fraction.size;
  return {
    run(box: Box): void {
      const tile = painter.percents(cells, box, tileSize, Float32Array);
      if (!tile) return;
      const [x, y, z] = box.start;
      for (let k = 0; k < box.size[2]; k++) {
        for (let j = 0; j < box.size[1]; j++) {
          const row = tileSize[0] * (j + tileSize[1] * k);
          fraction.data.set(tile.subarray(row, row + box.size[0]), x + width * (y + j + height * (z + k)));
        }
      }
    },
    close: () => painter.close(),
  };
}
