// Fuses a mosaic into one image, block by block. Each view is resampled onto the output's grid, and overlaps are
// combined by a cosine blend, a mean, a maximum, or content-based weights (Preibisch et al. 2008).

import { basename } from "node:path";
import { transfer } from "../../blocks/convert/convert.js";
import { type BlockPlan, planBlocks } from "../../blocks/convert/plan.js";
import { product, type Vec3, vec3 } from "../../core/geometry/affine.js";
import { Tiling } from "../../core/geometry/tiling.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Output, OutputOptions } from "../../io/output/output.js";
import { createOutput } from "../../io/registry.js";
import type { FusionSetup } from "./fuse-pass.js";
import { type FusionPlan, workspaceFor } from "./plan.js";
import { largestPiece } from "./tile-reader.js";

export const FUSE_PASS: URL = new URL("./fuse-pass.js", import.meta.url);

const MIB = 2 ** 20;
/** These bytes are set aside for the process, and for each thread to write its blocks. */
const RESERVED_BYTES = { process: 160 * MIB, thread: 160 * MIB };
const ROOMY_BYTES = { plain: 80 * MIB, content: 240 * MIB };
/** A block reads the chunks that straddle its faces again, so it should be several chunks wide. */
const PREFERRED_BLOCK: Vec3 = [512, 256, 128];
const BLOCKS_PER_THREAD = 4;

/** Chooses a block of whole units of the output, which spans what the tiles decode at once. */
function preferredBlock({ views, grid }: FusionPlan, unit: Vec3, leastBlocks: number): Vec3 {
  const piece = largestPiece(views);
  const counts = [0, 1, 2].map((axis) =>
    Math.ceil(Math.min(grid.size[axis], Math.max(PREFERRED_BLOCK[axis], piece[axis])) / unit[axis]),
  );
  const block = (): Vec3 => vec3((axis) => counts[axis] * unit[axis]);
  while (new Tiling(grid.size, block()).count < leastBlocks && product(vec3((axis) => counts[axis])) > 1) {
    const longest = counts.lastIndexOf(Math.max(...counts));
    counts[longest] = Math.ceil(counts[longest] / 2);
  }
  return block();
}

/** Fewer threads with room to work are quicker than many that decode and blur everything several times. */
function threadsFor({ method }: FusionPlan, { memoryBytes, threads }: BlockPool): number {
  const each = RESERVED_BYTES.thread + ROOMY_BYTES[method === "content" ? "content" : "plain"];
  return Math.max(1, Math.min(threads, Math.floor((memoryBytes - RESERVED_BYTES.process) / each)));
}

/** Gives the plan as much memory for each thread as the budget leaves. */
export async function fusionSetup(plan: FusionPlan, pool: BlockPool): Promise<FusionSetup> {
  const share = (pool.memoryBytes - RESERVED_BYTES.process) / threadsFor(plan, pool) - RESERVED_BYTES.thread;
  return { ...plan, ...(await workspaceFor(plan, share)) };
}

function blocksFor(setup: FusionSetup, output: Output, pool: BlockPool): BlockPlan {
  const [memoryBytes, threads] = [pool.memoryBytes, threadsFor(setup, pool)];
  const images = setup.channels.length * setup.times.length;
  const decodeUnit = preferredBlock(setup, output.unit, (BLOCKS_PER_THREAD * threads) / images);
  const left = { threads, memoryBytes: memoryBytes - threads * setup.bytesPerThread };
  const writing = planBlocks({ size: setup.grid.size, images, decodeUnit, sourceBytes: 0 }, output, left);
  return { ...writing, bytesPerThread: writing.bytesPerThread + setup.bytesPerThread };
}

/** Writes the fused image in the format that the extension of `path` names. After a failure it is incomplete. */
export async function writeFused(
  plan: FusionPlan,
  path: string,
  options: OutputOptions,
  pool: BlockPool,
): Promise<void> {
  const { image } = plan;
  const selection = await fusionSetup(plan, pool);
  const output = await createOutput(path, image, options);
  const activity = `Fusing ${basename(path)}`;
  await transfer(
    { activity, maker: FUSE_PASS, selection, image, output, plan: blocksFor(selection, output, pool) },
    pool,
  );
}
