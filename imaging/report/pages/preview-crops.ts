import { openScanner } from "../../blocks/scanner.js";
import type { Signal } from "../../blocks/signal.js";
import { copyOverlap } from "../../core/copy-box.js";
import { applyAffine, composeAffines, invertAffine, product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { type Box, boxWithin, coarseBox, intersectBoxes, wholeBox } from "../../core/geometry/box.js";
import { coarsenGrid, gridOfBox, unravelIndex } from "../../core/geometry/grid.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { Image } from "../../core/voxels.js";
import { cropImage } from "../../filters/crop.js";
import type { Mask } from "../../filters/masks.js";
import { blankLike, resampleNearest } from "../../filters/resample.js";
import { cropSide } from "../kit/crops.js";
import type { PreviewCrop } from "./preview-page.js";

/** Six of these, as 32-bit floats, make a page of 7 MB. The depth lets small objects be told by their size. */
const CROP = { count: 6, side: 160, depth: 9, leastDepth: 3 };
const MOST_CANDIDATES = 24;
const CELLS_PER_AXIS = 64;
const GOLDEN_RATIO = (1 + Math.sqrt(5)) / 2;

/** Takes a stratified sample of `count` items, each at a place in its stratum that falls in with no row length. */
function stratifiedSample<Item>(items: readonly Item[], count: number): Item[] {
  if (items.length <= count) return [...items];
  return Array.from({ length: count }, (_, at) => {
    const [first, end] = [at, at + 1].map((stratum) => Math.floor((stratum * items.length) / count));
    return items[first + Math.floor((((at + 1) * GOLDEN_RATIO) % 1) * (end - first))];
  });
}

function placesInside({ data }: Mask): number[] {
  const places: number[] = [];
  for (let at = 0; at < data.length; at++) if (data[at]) places.push(at);
  return places;
}

function tileAt(voxel: Vec3, tiling: Tiling): Box {
  const [tile] = tiling.overlapping(boxWithin(voxel, [1, 1, 1], wholeBox(tiling)));
  return tiling.box(tile);
}

/** Chooses a cell's side in voxels, such that no cell reaches into a second block. */
function cellSide(length: number, blockSide: number): number {
  let side = Math.min(blockSide, Math.ceil(length / CELLS_PER_AXIS));
  while (blockSide < length && blockSide % side !== 0) side++;
  return side;
}

/** Keeps the tissue within as many evenly spread blocks as hold `voxels` voxels. */
export function sampleOfTissue({ grid, blocks: { size, blockSize } }: Signal, tissue: Mask, voxels: number): Mask {
  if (product(size) <= voxels) return tissue;
  const factors = vec3((axis) => cellSide(size[axis], blockSize[axis]));
  const cells = resampleNearest(tissue, coarsenGrid(grid, factors));
  const sample = blankLike(cells, cells);
  const blocks = new Tiling(size, blockSize);
  const toIndex = composeAffines(invertAffine(grid.affine), tissue.affine);
  for (const at of stratifiedSample(placesInside(tissue), Math.ceil(voxels / product(blockSize)))) {
    const box = coarseBox(tileAt(applyAffine(toIndex, unravelIndex(tissue.size, at)), blocks), factors);
    copyOverlap({ box, data: cropImage(cells, box).data }, { box: wholeBox(sample), data: sample.data });
  }
  return sample;
}

/** Finds a box around a voxel that touches as few chunks as it can. */
function boxInChunks(centre: Vec3, wanted: Vec3, chunks: Tiling): Box {
  const chunk = tileAt(centre, chunks);
  const size = vec3((axis) => chunks.tileSize[axis] * Math.ceil(wanted[axis] / chunks.tileSize[axis]));
  const start = vec3((axis) => {
    const before = chunks.tileSize[axis] * Math.floor(size[axis] / chunks.tileSize[axis] / 2);
    return Math.max(0, Math.min(chunk.start[axis] - before, chunks.size[axis] - wanted[axis]));
  });
  return boxWithin(centre, wanted, {
    start,
    size: vec3((axis) => Math.min(size[axis], chunks.size[axis] - start[axis])),
  });
}

/** Picks places all over the tissue, and its brightest, where a sparse stain is most likely to show. */
function candidateBoxes({ grid }: Signal, chunk: Vec3, sketch: Image, tissue: Mask, voxels: number): Box[] {
  const side = cropSide(grid, CROP.side);
  const decoded = (depth: number): number =>
    product(
      vec3((axis) => Math.min(grid.size[axis], chunk[axis] * Math.ceil([side, side, depth][axis] / chunk[axis]))),
    );
  const isCostly = CROP.count * decoded(CROP.depth) > 2 * voxels && decoded(CROP.leastDepth) < decoded(CROP.depth);
  const depth = isCostly ? CROP.leastDepth : CROP.depth;
  const count = Math.max(CROP.count, Math.min(MOST_CANDIDATES, Math.floor(voxels / decoded(depth))));
  const inside = placesInside(tissue);
  const brightest = inside.toSorted((a, b) => sketch.data[b] - sketch.data[a]).slice(0, Math.ceil(inside.length / 500));
  const ofBright = stratifiedSample(brightest, Math.ceil(count / 6));
  const toIndex = composeAffines(invertAffine(grid.affine), sketch.affine);
  const boxes = [...ofBright, ...stratifiedSample(inside, count - ofBright.length)].map((at) =>
    boxInChunks(applyAffine(toIndex, unravelIndex(sketch.size, at)), [side, side, depth], new Tiling(grid.size, chunk)),
  );
  const isNew = (box: Box, at: number): boolean =>
    boxes.slice(0, at).every((other) => 2 * product(intersectBoxes(box, other)?.size ?? [0, 0, 0]) < product(box.size));
  return boxes.filter(isNew);
}

/** Picks the middle plane with the most intensity above the threshold, which favours objects over noise. */
function busiestPlane({ size: [nx, ny, nz], data }: Image, threshold: number): { plane: number; excess: number } {
  let best = { plane: nz >> 1, excess: 0 };
  for (let plane = Math.floor(nz / 3); plane < nz - Math.floor(nz / 3); plane++) {
    let excess = 0;
    for (let at = plane * nx * ny; at < (plane + 1) * nx * ny; at++)
      if (data[at] > threshold) excess += data[at] - threshold;
    if (excess > best.excess) best = { plane, excess };
  }
  return best;
}

export interface CropRequest {
  readonly signal: Signal;
  /** The signal's level is stored in chunks of this size. */
  readonly chunk: Vec3;
  /** The sketch and the tissue share a grid. */
  readonly sketch: Image;
  readonly tissue: Mask;
  readonly threshold: number;
  /** At most about this many voxels are decoded. */
  readonly voxels: number;
}

/** Reads crops from the busiest to the emptiest, with the very values that segmentation compares with its threshold. */
export async function sampleCrops({
  signal,
  chunk,
  sketch,
  tissue,
  threshold,
  voxels,
}: CropRequest): Promise<PreviewCrop[]> {
  const boxes = candidateBoxes(signal, chunk, sketch, tissue, voxels);
  const blockSize = vec3((axis) => Math.max(...boxes.map(({ size }) => size[axis])));
  const { kernel, kept, load, close } = await openScanner(
    { ...signal, blocks: { ...signal.blocks, blockSize } },
    4 * product(blockSize),
  );
  const crops: (PreviewCrop & { excess: number })[] = [];
  try {
    for (const box of boxes) {
      await load(box);
      kernel.call.copyValues(kept);
      const values = {
        ...gridOfBox(signal.grid, box),
        data: new Float32Array(kernel.buffer, kept, product(box.size)).slice(),
      };
      crops.push({ values, start: box.start, ...busiestPlane(values, threshold) });
    }
  } finally {
    await close();
  }
  crops.sort((a, b) => b.excess - a.excess);
  if (crops.length <= CROP.count) return crops;
  // Where most crops are empty, one of those says as much as all.
  const last = Math.max(
    CROP.count - 1,
    crops.findIndex(({ excess }) => excess === 0),
  );
  const reach = crops[last].excess === 0 ? last : crops.length - 1;
  return Array.from({ length: CROP.count }, (_, at) => crops[Math.round((at * reach) / (CROP.count - 1))]);
}
