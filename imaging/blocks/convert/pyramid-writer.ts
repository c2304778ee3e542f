import { copyOverlap, type Patch } from "../../core/copy-box.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import type { Box } from "../../core/geometry/box.js";
import { coarseBox } from "../../core/geometry/box.js";
import { Tiling } from "../../core/geometry/tiling.js";
import { ReusableBuffer } from "../../core/samples.js";
import { ARRAY_TYPES, bytesPerVoxel, type DataType, type Voxels, viewVoxels } from "../../core/voxels.js";
import type { Place } from "../../io/output/output.js";
import { halve } from "../downsample/halve.js";

/** All levels of a pyramid are cut into blocks of one shape. It is plain data, so that threads can be sent it. */
export interface PyramidShape {
  readonly size: Vec3;
  readonly factors: readonly Vec3[];
  readonly blockSize: Vec3;
  readonly dataType: DataType;
}

export function blocksOf({ size, factors, blockSize }: PyramidShape, level: number): Tiling {
  return new Tiling(
    vec3((axis) => Math.ceil(size[axis] / factors[level][axis])),
    blockSize,
  );
}

function stepsAfter({ factors }: PyramidShape, level: number): Vec3 {
  return vec3((axis) => factors[level + 1][axis] / factors[level][axis]);
}

/**
 * Yields the blocks of level `finest` under a block, in an order that finishes each coarser block before starting the
 * next.
 */
export function* blocksUnder(shape: PyramidShape, level: number, block: number, finest: number): Generator<number> {
  if (level === finest) {
    yield block;
    return;
  }
  const { start, size } = blocksOf(shape, level).box(block);
  const steps = stepsAfter(shape, level - 1);
  const below = { start: vec3((axis) => start[axis] * steps[axis]), size: vec3((axis) => size[axis] * steps[axis]) };
  for (const child of blocksOf(shape, level - 1).overlapping(below))
    yield* blocksUnder(shape, level - 1, child, finest);
}

interface Unfinished extends Patch {
  readonly whole: Voxels;
  missing: number;
}

/** Writes blocks and averages them into the coarser levels, holding only those blocks that still wait for a part. */
export class PyramidWriter {
  private readonly unfinished: Map<string, Unfinished> = new Map();
  private readonly spare: Voxels[][];
  private readonly halved: ReusableBuffer = new ReusableBuffer();

  /** Parts of levels after `lastLevel` go to `passOn`, which may keep them only until it returns. */
  constructor(
    private readonly shape: PyramidShape,
    private readonly write: (place: Place, block: Patch) => void,
    private readonly lastLevel: number = shape.factors.length - 1,
    private readonly passOn?: (place: Place, part: Patch) => void,
  ) {
    this.spare = shape.factors.map(() => []);
  }

  addBlock(place: Place, block: Patch): void {
    this.write(place, block);
    const level = place.level + 1;
    if (level === this.shape.factors.length) return;
    const steps = stepsAfter(this.shape, place.level);
    const box = coarseBox(block.box, steps);
    const { buffer } = this.halved.take(product(box.size) * bytesPerVoxel(this.shape.dataType));
    const part = { box, data: viewVoxels(this.shape.dataType, buffer, 0, product(box.size)) };
    halve(block, steps, part);
    if (level > this.lastLevel) this.passOn?.({ ...place, level }, part);
    else this.addPart({ ...place, level }, part);
  }

  addPart(place: Place, part: Patch): void {
    const blocks = blocksOf(this.shape, place.level);
    const [index] = blocks.overlapping(part.box);
    const key = [place.level, place.channel, place.time, index].join();
    const block = this.unfinished.get(key) ?? this.start(place.level, blocks.box(index), blocks.box(0));
    this.unfinished.set(key, block);
    copyOverlap(part, block);
    block.missing -= part.data.length;
    if (block.missing > 0) return;
    this.unfinished.delete(key);
    this.addBlock(place, block);
    this.spare[place.level].push(block.whole);
  }

  private start(level: number, box: Box, largest: Box): Unfinished {
    const whole = this.spare[level].pop() ?? new ARRAY_TYPES[this.shape.dataType](product(largest.size));
    return { whole, box, data: whole.subarray(0, product(box.size)), missing: product(box.size) };
  }
}
