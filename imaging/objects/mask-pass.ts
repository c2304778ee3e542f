import { chunkWriter, type PyramidChunk, type PyramidSetup } from "../blocks/drawn-pyramid.js";
import { product } from "../core/geometry/affine.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import type { RunMask } from "./find-objects.js";
import { MaskPainter } from "./mask-painter.js";

/** Draws each chunk of the mask's pyramid straight from the runs. */
export default function start({ source: mask, layout }: PyramidSetup<RunMask>): TaskHandler<PyramidChunk, void> {
  const largest = Math.max(...layout.levels.map(({ chunk }) => product(chunk)));
  const painter = new MaskPainter(mask, largest);
  const cells = layout.levels.map((grid) => painter.cellsOf(grid));
  return {
    run: chunkWriter(layout, (level, box, { tileSize }) =>
      level === 0 ? painter.voxels(box, tileSize) : painter.percents(cells[level], box, tileSize, Uint8Array),
    ),
    close: () => painter.close(),
  };
}
