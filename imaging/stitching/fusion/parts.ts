import { copyFileSync, linkSync, mkdirSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import { blocksOf, blocksUnder, type PyramidShape, PyramidWriter } from "../../blocks/convert/pyramid-writer.js";
import { type ConvertTask, startWriter } from "../../blocks/convert/task.js";
import { product, vec3 } from "../../core/geometry/affine.js";
import type { BlockPool } from "../../core/pool/pool.js";
import { bytesPerVoxel } from "../../core/voxels.js";
import { createFolderOutput } from "../../io/formats/zarr/output.js";
import { withVolume } from "../../io/open.js";
import type { Output } from "../../io/output/output.js";
import { ZARR_METADATA } from "../../io/registry.js";
import { FUSE_PASS, fusionSetup } from "./fuse.js";
import type { FusionPlan } from "./plan.js";

// Several jobs fuse one stack. Each writes its share of the finer levels' chunks to an OME-Zarr of its own. Joining
// links those files into one store and adds the coarser levels, so nothing large is written twice.

/** The coarsest level that parts write. */
const PART_LEVEL = 2;
/** A block's size in chunks. It cannot follow the budget, because all jobs must cut the image alike. */
const BLOCK_CHUNKS = [4, 2, 1];
const CODEC_BYTES = 48 * 2 ** 20;

interface Division {
  readonly shape: PyramidShape;
  readonly level: number;
  /** The blocks of `level`, with neighbours together. */
  readonly blocks: readonly number[];
}

function divide({ grid }: FusionPlan, { factors, unit, dataType }: Output, parts: number): Division {
  const shape = { size: grid.size, factors, dataType, blockSize: vec3((axis) => BLOCK_CHUNKS[axis] * unit[axis]) };
  const top = factors.length - 1;
  const level = Math.max(
    0,
    factors.findLastIndex((_, at) => at <= PART_LEVEL && blocksOf(shape, at).count >= 4 * parts),
  );
  const roots = [...Array(blocksOf(shape, top).count).keys()];
  return { shape, level, blocks: roots.flatMap((root) => [...blocksUnder(shape, top, root, level)]) };
}

/** `part` counts from 0. */
export async function writePart(
  plan: FusionPlan,
  path: string,
  part: number,
  parts: number,
  pool: BlockPool,
): Promise<void> {
  const output = await createFolderOutput(path, plan.image, {});
  const { shape, level, blocks } = divide(plan, output, parts);
  const share = blocks.slice(
    Math.floor((part * blocks.length) / parts),
    Math.floor(((part + 1) * blocks.length) / parts),
  );
  const selection = await fusionSetup(plan, pool);
  const blockBytes = product(shape.blockSize) * bytesPerVoxel(shape.dataType);
  await pool.run({
    activity: `Fusing ${basename(path)}`,
    module: FUSE_PASS,
    setup: { selection, shape, module: output.module, layout: output.layout },
    count: share.length,
    task: (index): ConvertTask => ({ level, block: share[index], channel: 0, time: 0 }),
    bytesPerThread: selection.bytesPerThread + (level + 2) * blockBytes + CODEC_BYTES,
  });
}

function linkChunks(from: string, to: string): void {
  mkdirSync(to, { recursive: true });
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), join(to, entry.name)];
    if (entry.isDirectory()) linkChunks(source, target);
    else if (!entry.name.startsWith(".") && !ZARR_METADATA.test(entry.name)) {
      try {
        linkSync(source, target);
      } catch {
        // Not every file system has hard links.
        copyFileSync(source, target);
      }
    }
  }
}

export async function joinParts(plan: FusionPlan, parts: readonly string[], path: string): Promise<void> {
  const output = await createFolderOutput(path, plan.image, {});
  const { shape, level, blocks } = divide(plan, output, parts.length);
  for (const part of parts) linkChunks(part, path);
  const writer = await startWriter(output);
  const pyramid = new PyramidWriter(shape, (place, block) => place.level > level && writer.write(place, block));
  await withVolume({ path }, async (volume) => {
    for (const block of blocks) {
      const box = blocksOf(shape, level).box(block);
      pyramid.addBlock({ level, channel: 0, time: 0 }, { box, data: await volume.read({ box, level }) });
    }
  });
}
