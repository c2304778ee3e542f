import { copyOverlap, fillOverlap } from "../core/copy-box.js";
import { product } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import { sameBox } from "../core/geometry/box.js";
import { Tiling } from "../core/geometry/tiling.js";
import { together } from "../core/together.js";
import type { Region } from "../core/volume.js";
import type { Voxels } from "../core/voxels.js";
import { type AxisMap, spatialPart } from "./axes.js";

/** A decoded chunk always has the full chunk shape. It is valid only during the call that it is passed to. */
export interface Chunk {
  readonly data: Voxels;
  /** These are steps in `data` along each of the array's axes. */
  readonly strides: readonly number[];
}

/** Zarr and HDF5 both store an array of any rank in equal chunks, so they share the code that reads a box of it. */
export interface ChunkedArray {
  readonly shape: readonly number[];
  readonly chunkShape: readonly number[];
  /** Voxels whose chunk was left out have this value. */
  readonly fillValue: number;
  readonly concurrency: number;
  /** Resolves to false if the chunk was left out. `offer` has the chunk's length, and may be decoded into. */
  readChunk(position: readonly number[], offer: Voxels | undefined, use: (chunk: Chunk) => void): Promise<boolean>;
}

/** Returns the steps along each axis of an array that is stored in `order`, slowest axis first. */
export function stridesFor(shape: readonly number[], order: readonly number[] = [...shape.keys()]): number[] {
  const strides = shape.map(() => 0);
  order.reduceRight((stride, axis) => {
    strides[axis] = stride;
    return stride * shape[axis];
  }, 1);
  return strides;
}

/** Fills `into` with a region of an array, and resolves to whether every chunk that it touches is stored. */
export async function fillFromChunks(
  array: ChunkedArray,
  axes: AxisMap,
  { box, channel, time }: Omit<Required<Region>, "level">,
  into: Voxels,
): Promise<boolean> {
  const { shape, chunkShape } = array;
  const tiling = new Tiling(spatialPart(shape, axes), spatialPart(chunkShape, axes));
  const first = shape.map((_, axis) => (axis === axes.channel ? channel : axis === axes.time ? time : 0));
  const holdsOneImage = product(tiling.tileSize) === chunkShape.reduce((a, b) => a * b, 1);
  const target = { data: into, box };
  let complete = true;

  const readTile = async (tile: number): Promise<void> => {
    const covered: Box = { start: tiling.box(tile).start, size: tiling.tileSize };
    const position = first.map((at, axis) =>
      Math.floor((covered.start[axes.space.indexOf(axis)] ?? at) / chunkShape[axis]),
    );
    const offer = holdsOneImage && sameBox(covered, box) ? into : undefined;
    const stored = await array.readChunk(position, offer, ({ data, strides }) => {
      const steps = spatialPart(strides, axes);
      const dense = stridesFor(box.size, [2, 1, 0]).every((step, axis) => step === steps[axis] || box.size[axis] === 1);
      if (data === into && dense) return;
      const skipped = first.reduce((sum, at, axis) => sum + (at % chunkShape[axis]) * strides[axis], 0);
      copyOverlap(
        { data: data === into ? data.slice() : data.subarray(skipped), box: covered, strides: steps },
        target,
      );
    });
    if (!stored) fillOverlap(covered, array.fillValue, target);
    complete &&= stored;
  };

  const tiles = tiling.overlapping(box);
  const lanes = Array.from({ length: array.concurrency }, async () => {
    for (const tile of tiles) await readTile(tile);
  });
  await together(lanes);
  return complete;
}
