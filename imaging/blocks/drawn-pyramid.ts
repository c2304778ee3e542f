// An OME-Zarr pyramid whose every chunk is drawn straight from a small source, such as a mask's runs or an atlas.
// No level is made from another, so the chunks can be written in any order, and by separate jobs.
import { product } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";
import type { BlockPool } from "../core/pool/pool.js";
import { ARRAY_TYPES, type Voxels } from "../core/voxels.js";
import { createOmeZarr, type OmeZarrLayout, type OmeZarrOptions, writeChunk } from "../io/formats/zarr/write.js";
import { type Slab, WHOLE } from "./slab.js";

export interface DrawnPyramid<Source> {
  readonly activity: string;
  readonly image: OmeZarrOptions;
  /** Each thread starts this module with a `PyramidSetup`, and runs the tasks through `chunkWriter`. */
  readonly module: URL;
  readonly source: Source;
  /** Only this slab's share of the chunks is written. All the shares' files together are the pyramid. */
  readonly slab?: Slab;
  /** A coarse chunk takes as long as all the fine ones under it, which the progress then allows for. */
  readonly costsByExtent?: boolean;
  /** Gives a thread's memory, from the voxels of the largest chunk. */
  bytesPerThread(chunkVoxels: number): number;
  readonly bytesHeld: number;
}

export interface PyramidSetup<Source> {
  readonly source: Source;
  readonly layout: OmeZarrLayout;
}

export interface PyramidChunk {
  readonly level: number;
  readonly index: number;
}

/** Returns the voxels of `box` padded to the whole chunk, or undefined if all are 0. `chunks` tiles the level. */
type DrawChunk = (level: number, box: Box, chunks: Tiling) => Voxels | undefined | Promise<Voxels | undefined>;

function chunkTilings({ levels }: OmeZarrLayout): Tiling[] {
  return levels.map(({ size, chunk }) => new Tiling(size, chunk));
}

export async function writeDrawnPyramid<Source>(
  path: string,
  pyramid: DrawnPyramid<Source>,
  pool: BlockPool,
): Promise<void> {
  const { activity, module, source, slab = WHOLE, costsByExtent, bytesHeld } = pyramid;
  const layout = await createOmeZarr(path, pyramid.image);
  const tilings = chunkTilings(layout);
  // A coarse chunk reads the most of the source, so those go first and no thread is left with one at the end.
  // A row of chunks is one folder, which only one slab need make.
  const chunks = tilings
    .flatMap(({ count, counts }, level) =>
      Array.from({ length: count }, (_, index): PyramidChunk => ({ level, index })).filter(
        ({ index }) => (Math.floor(index / counts[0]) + level) % slab.count === slab.index,
      ),
    )
    .sort((a, b) => b.level - a.level);
  await pool.run<PyramidSetup<Source>, PyramidChunk, void>({
    activity,
    module,
    setup: { source, layout },
    count: chunks.length,
    task: (task) => chunks[task],
    weight: (task) => (costsByExtent ? Math.ceil(tilings[0].count / tilings[chunks[task].level].count) : 1),
    bytesPerThread: pyramid.bytesPerThread(product(layout.levels[0].chunk)),
    bytesHeld,
  });
}

/** Makes a thread's task: it draws one chunk, and writes it unless it is blank. */
export function chunkWriter(layout: OmeZarrLayout, draw: DrawChunk): (chunk: PyramidChunk) => Promise<void> {
  const tilings = chunkTilings(layout);
  return async ({ level, index }) => {
    const chunks = tilings[level];
    const drawn = await draw(level, chunks.box(index), chunks);
    // Absent chunks read as 0. The first is always there, so that a blank level does not look like a broken copy.
    const voxels = drawn ?? (index === 0 ? new ARRAY_TYPES[layout.dataType](product(chunks.tileSize)) : undefined);
    if (voxels) writeChunk(layout, { level, position: chunks.position(index) }, voxels);
  };
}
