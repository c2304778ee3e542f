import type { Box } from "../../core/geometry/box.js";
import type { TaskHandler } from "../../core/pool/protocol.js";
import type { Voxels } from "../../core/voxels.js";
import { binOf } from "../../numeric/bins.js";
import { openBoxReader } from "../block-reader.js";
import type { BlockSource } from "../blocks.js";

/**
 * A pass measures one of these in each block: its lowest and highest value, a count of each integer, or a count in each
 * bin.
 */
export type Measure =
  | { readonly kind: "range" }
  | { readonly kind: "integers"; readonly lowest: number; readonly count: number }
  | { readonly kind: "bins"; readonly edges: Float64Array };

export interface VolumeHistogramSetup {
  readonly blocks: BlockSource;
  readonly mask?: BlockSource;
  readonly measure: Measure;
}

function valuesInMask(values: Voxels, mask: Voxels): Voxels {
  let kept = 0;
  for (let at = 0; at < values.length; at++) if (mask[at] > 0) values[kept++] = values[at];
  return values.subarray(0, kept);
}

function finiteRange(values: Voxels): Float64Array {
  let low = Number.POSITIVE_INFINITY;
  let high = Number.NEGATIVE_INFINITY;
  for (let at = 0; at < values.length; at++) {
    const value = values[at];
    if (value < low && Number.isFinite(value)) low = value;
    if (value > high && Number.isFinite(value)) high = value;
  }
  return Float64Array.of(low, high);
}

function measureValues(values: Voxels, measure: Measure): Float64Array | Uint32Array {
  if (measure.kind === "range") return finiteRange(values);
  if (measure.kind === "integers") {
    const counts = new Uint32Array(measure.count);
    for (let at = 0; at < values.length; at++) counts[values[at] - measure.lowest]++;
    return counts;
  }
  const counts = new Uint32Array(measure.edges.length - 1);
  for (let at = 0; at < values.length; at++) {
    const bin = binOf(measure.edges, values[at]);
    if (bin >= 0) counts[bin]++;
  }
  return counts;
}

export default async function start(
  setup: VolumeHistogramSetup,
): Promise<TaskHandler<Box, Float64Array | Uint32Array>> {
  const image = await openBoxReader(setup.blocks);
  const mask = setup.mask && (await openBoxReader(setup.mask));
  return {
    async run(box: Box): Promise<Float64Array | Uint32Array> {
      const values = await image.run(box);
      return measureValues(mask ? valuesInMask(values, await mask.run(box)) : values, setup.measure);
    },
    async close(): Promise<void> {
      await Promise.all([image.close(), mask?.close()]);
    },
  };
}
