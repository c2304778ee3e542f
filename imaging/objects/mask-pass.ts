import { product, type Vec3 } from "../core/geometry/affine.js";
import { coarsenGrid } from "../core/geometry/grid.js";
import { Tiling } from "../core/geometry/tiling.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { type OmeZarrLayout, writeChunk } from "../io/formats/zarr/write.js";
import type { RunMask } from "./find-objects.js";
import { MaskPainter } from "./mask-painter.js";

export interface MaskSetup {
  readonly mask: RunMask;
  readonly layout: OmeZarrLayout;
  readonly factors: readonly Vec3[];
}

export interface MaskChunk {
  readonly level: number;
  readonly chunk: number;
}

/** Draws and writes one chunk of the mask's pyramid, each level straight from the runs. */
export default function start({ mask, layout, factors }: MaskSetup): TaskHandler<MaskChunk, void> {
  const largest = Math.max(...layout.levels.map(({ chunk }) => product(chunk)));
  const painter = new MaskPainter(mask, largest);
  const levels = factors.map((factor, level) => {
    const grid = coarsenGrid(mask.grid, factor);
    return { tiling: new Tiling(grid.size, layout.levels[level].chunk), cells: painter.cellsOf(grid) };
  });
  return {
    run({ level, chunk }: MaskChunk): void {
      const { tiling, cells } = levels[level];
      const { tileSize } = tiling;
      const box = tiling.box(chunk);
      const drawn = level === 0 ? painter.voxels(box, tileSize) : painter.percents(cells, box, tileSize, Uint8Array);
      // Absent chunks read as 0. The first is always there, so that an empty mask does not look like a broken copy.
      const voxels = drawn ?? (chunk === 0 ? new Uint8Array(product(tileSize)) : undefined);
      if (voxels) writeChunk(layout, { level, position: tiling.position(chunk) }, voxels);
    },
    close: () => painter.close(),
  };
}
