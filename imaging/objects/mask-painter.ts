import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { cellsOn } from "../core/geometry/axis-map.js";
import type { Box } from "../core/geometry/box.js";
import type { Grid } from "../core/geometry/grid.js";
import type { RunMask } from "./find-objects.js";
import { RunReader } from "./run-store.js";

/** How the voxels of a mask fall into the cells of a coarser grid. */
export interface CoarseCells {
  /** Each axis has a list of each cell's first voxel, which ends with the number of voxels. */
  readonly starts: readonly Int32Array[];
  /** The kernel's copy of the cells lies at this address. */
  readonly address: number;
}

/** Cells are counted so many rows at a time, which keeps the counts that are in use in the cache. */
const BAND_ROWS = 32;

/** Draws one block's runs, and says whether it kept any. */
type Draw = (runs: number, count: number, kept: number) => number;

/**
 * Draws a mask's runs into tiles: as 0 or 100 at full resolution, or as the percentage of each coarse cell that is
 * positive. A tile's array has the full tile size even where its box is cut short, and is valid until the next.
 * An empty tile is undefined.
 */
export class MaskPainter {
  private readonly reader: RunReader;
  private readonly tile: number;

  constructor(
    private readonly mask: RunMask,
    maxTileVoxels: number,
  ) {
    this.reader = new RunReader(mask.store);
    const { kernel } = this.reader;
    this.tile = kernel.allocate(4 * maxTileVoxels);
    kernel.call.setCounts(kernel.allocate(4 * maxTileVoxels), kernel.allocate(8 * maxTileVoxels));
  }

  cellsOf(coarse: Grid): CoarseCells {
    const { kernel } = this.reader;
    const cellOf = [0, 1, 2].map((axis) => cellsOn(coarse, this.mask.grid, axis));
    const starts = cellOf.map((cells, axis) => {
      const before = new Int32Array(coarse.size[axis] + 1);
      for (const cell of cells) before[cell + 1]++;
      for (let cell = 1; cell < before.length; cell++) before[cell] += before[cell - 1];
      return before;
    });
    return {
      starts,
      address: kernel.place(Uint32Array.from([...cellOf, ...starts], (values) => kernel.place(values))),
    };
  }

  voxels(box: Box, tileSize: Vec3): Uint8Array | undefined {
    const { kernel } = this.reader;
    if (this.reader.blocksIn(box).length === 0) return undefined;
    new Uint8Array(kernel.buffer, this.tile, product(tileSize)).fill(0);
    kernel.call.setTile(...box.start, tileSize[0], tileSize[1]);
    const isDrawn = this.draw(box, (runs, count, kept) => kernel.call.paint(runs, count, kept, this.tile));
    return isDrawn ? new Uint8Array(kernel.buffer, this.tile, product(tileSize)) : undefined;
  }

  percents<Type extends typeof Uint8Array | typeof Float32Array>(
    { starts, address }: CoarseCells,
    box: Box,
    tileSize: Vec3,
    ArrayType: Type,
  ): InstanceType<Type> | undefined {
    const { kernel } = this.reader;
    const [width, height, depth] = tileSize;
    const cover: Draw = (runs, count, kept) => kernel.call.cover(runs, count, kept, address, depth);
    let isDrawn = false;
    for (let row = 0; row < box.size[1]; row += BAND_ROWS) {
      const first: Vec3 = [box.start[0], box.start[1] + row, box.start[2]];
      const rows = Math.min(BAND_ROWS, box.size[1] - row);
      const start = vec3((axis) => starts[axis][first[axis]]);
      const size = vec3((axis) => starts[axis][first[axis] + (axis === 1 ? rows : box.size[axis])] - start[axis]);
      kernel.call.setTile(...first, width, height);
      if (product(size) === 0 || !this.draw({ start, size }, cover)) continue;
      if (!isDrawn) new ArrayType(kernel.buffer, this.tile, product(tileSize)).fill(0);
      const firstRow = this.tile + ArrayType.BYTES_PER_ELEMENT * width * row;
      kernel.call.drainPercents(address, rows, depth, firstRow, ArrayType === Float32Array);
      isDrawn = true;
    }
    return isDrawn ? (new ArrayType(kernel.buffer, this.tile, product(tileSize)) as InstanceType<Type>) : undefined;
  }

  close(): void {
    this.reader.close();
  }

  private draw(box: Box, draw: Draw): boolean {
    const { reader, mask } = this;
    const { piecesBefore } = mask.store;
    let isDrawn = false;
    for (const block of reader.blocksIn(box)) {
      const kept = reader.kernel.place(mask.objectOf.subarray(piecesBefore[block], piecesBefore[block + 1]));
      const { address, count } = reader.runsIn(block, box);
      if (draw(address, count, kept)) isDrawn = true;
      reader.kernel.release(kept);
    }
    return isDrawn;
  }
}
