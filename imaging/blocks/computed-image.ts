import { basename } from "node:path";
import type { Vec3 } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { ImageSpec } from "../io/output/output.js";
import { createOutput } from "../io/registry.js";
import { transfer } from "./convert/convert.js";
import { planBlocks } from "./convert/plan.js";

/** A computed image is one channel that exists only block by block. */
export interface ComputedImage<Source> {
  readonly grid: Grid;
  /** The channel is named after this stain. */
  readonly name: string;
  /** The default is float32. */
  readonly dataType?: ImageSpec["dataType"];
  /** This module hands a `BlockMaker` for `source` to `pyramidTasks`. */
  readonly maker: URL;
  readonly source: Source;
  /** Blocks smaller than this repeat work, so they are used only when memory is short. */
  readonly efficientBlock: Vec3;
  /** Making blocks needs this much memory, beside what writing them does. */
  readonly bytesPerThread: number;
  readonly bytesHeld: number;
}

/** The format follows the extension of `path`. */
export async function writeComputed<Source>(path: string, what: ComputedImage<Source>, pool: BlockPool): Promise<void> {
  const { grid, name, maker, source, efficientBlock, bytesPerThread, bytesHeld } = what;
  const stated = { voxelSize: true, orientation: true };
  const image: ImageSpec = { grid, dataType: what.dataType ?? "float32", channels: [name], timepoints: 1, stated };
  const output = await createOutput(path, image);
  const left = { threads: pool.threads, memoryBytes: pool.memoryBytes - bytesHeld - pool.threads * bytesPerThread };
  const writing = planBlocks({ size: grid.size, images: 1, decodeUnit: efficientBlock, sourceBytes: 0 }, output, left);
  const plan = {
    ...writing,
    bytesPerThread: writing.bytesPerThread + bytesPerThread,
    bytesHeld: writing.bytesHeld + bytesHeld,
  };
  await transfer({ activity: `Writing ${basename(path)}`, maker, selection: source, image, output, plan }, pool);
}
