import { product } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { TaskHandler } from "../core/pool/protocol.js";
import { ARRAY_TYPES, type Voxels } from "../core/voxels.js";
import { openVolume } from "../io/open.js";
import { binOf } from "../numeric/bins.js";
import type { BlockSource } from "./blocks.js";

/** What to learn of each block: its lowest and highest value, a count of each integer, or a count in each bin. */
export type Tally =
  | { readonly kind: "range" }
  | { readonly kind: "integers"; readonly lowest: number; readonly count: number }
  | { readonly kind: "bins"; readonly edges: Float64Array };

export interface ValuesSetup {
  readonly blocks: BlockSource;
  readonly mask?: BlockSource;
  readonly tally: Tally;
}

/** Reads boxes of up to a block's size into one buffer, so each result is good until the next read. */
export async function openBoxReader(blocks: BlockSource): Promise<Required<TaskHandler<Box, Voxels>>> {
  const volume = await openVolume(blocks.source);
  const buffer = new ARRAY_TYPES[blocks.dataType](product(blocks.blockSize));
  const { level, channel } = blocks;
  return {
    run: (box: Box): Promise<Voxels> => volume.read({ box, level, channel }, buffer.subarray(0, product(box.size))),
    close: () => volume.close(),
  };
}

function keepInside(values: Voxels, mask: Voxels): Voxels {
  let kept = 0;
  for (let at = 0; at < values.length; at++) if (mask[at] > 0) values[kept++] = values[at];
  return values.subarray(0, kept);
}

function rangeOf(values: Voxels): Float64Array {
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (value < low && Number.isFinite(value)) low = value;
    if (value > high && Number.isFinite(value)) high = value;
  }
  return Float64Array.of(low, high);
}

function tallyOf(values: Voxels, tally: Tally): Float64Array | Uint32Array {
  if (tally.kind === "range") return rangeOf(values);
  if (tally.kind === "integers") {
    const counts = new Uint32Array(tally.count);
    for (let at = 0; at < values.length; at++) counts[values[at] - tally.lowest]++;
    return counts;
  }
  const counts = new Uint32Array(tally.edges.length - 1);
  for (let at = 0; at < values.length; at++) {
    const bin = binOf(tally.edges, values[at]);
    if (bin >= 0) counts[bin]++;
  }
  return counts;
}

export default async function start(setup: ValuesSetup): Promise<TaskHandler<Box, Float64Array | Uint32Array>> {
  const image = await openBoxReader(setup.blocks);
  const mask = setup.mask && (await openBoxReader(setup.mask));
  return {
    async run(box: Box): Promise<Float64Array | Uint32Array> {
      const values = await image.run(box);
      return tallyOf(mask ? keepInside(values, await mask.run(box)) : values, setup.tally);
    },
    async close(): Promise<void> {
      await Promise.all([image.close(), mask?.close()]);
    },
  };
}
