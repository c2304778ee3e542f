import { InputError } from "../core/errors.js";
import { product, vec3 } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import type { Volume } from "../core/volume.js";
import type { Image } from "../core/voxels.js";
import { type BlockSource, blockSource, levelOfSize } from "./blocks.js";
import { type Overlay, overlayOn } from "./overlay.js";

/** A signal is the intensities that are segmented: one channel of a volume, divided on the fly by a bias field. */
export interface Signal {
  readonly grid: Grid;
  readonly blocks: BlockSource;
  readonly gain?: Overlay;
}

export interface SignalOptions {
  readonly level: number;
  readonly channel: number;
  /** The field is a small image with the volume's axes, and is above 0 everywhere. */
  readonly biasField?: Image;
}

export function signalOf(volume: Volume, { level, channel, biasField }: SignalOptions): Signal {
  const blocks = blockSource(volume, level, channel);
  const grid: Grid = { size: blocks.size, affine: volume.levels[level].affine };
  const gain = biasField && { ...biasField, data: biasField.data.map((bias) => 1 / bias) };
  return { grid, blocks, gain: gain && overlayOn(grid, gain, "linear") };
}

/** Takes a channel of another image at its level of the grid's size, or else at its finest, which `inStep` refuses. */
export function signalLike(other: Volume, grid: Grid, channel: number = 0): Signal {
  return signalOf(other, { level: levelOfSize(other, grid.size) ?? 0, channel });
}

const MAX_SHARED_BLOCK_VOXELS = 2 ** 25;

/** Gives two signals the same blocks to be read in. Where that is affordable, they suit the chunks of both. */
export function inStep(signal: Signal, other: Signal): [Signal, Signal] {
  const [ours, theirs] = [signal.blocks, other.blocks];
  if (ours.size.join() !== theirs.size.join()) {
    throw new InputError(
      `${theirs.source.path} has ${theirs.size.join(" × ")} voxels, but ${ours.source.path} has ` +
        `${ours.size.join(" × ")}. Give two images of the same size.`,
    );
  }
  const larger = vec3((axis) => Math.max(ours.blockSize[axis], theirs.blockSize[axis]));
  const blockSize = product(larger) <= MAX_SHARED_BLOCK_VOXELS ? larger : ours.blockSize;
  return [
    { ...signal, blocks: { ...ours, blockSize } },
    { ...other, blocks: { ...theirs, blockSize } },
  ];
}

/** Returns the smaller type that holds a signal's values exactly. */
export function valueTypeOf({ blocks, gain }: Signal): typeof Float32Array | typeof Float64Array {
  return !gain && ["uint32", "int32", "float64"].includes(blocks.dataType) ? Float64Array : Float32Array;
}
