// Runs the multi-scale vesselness filter over a scan, block by block.

import { readingBytes } from "../blocks/blocks.js";
import type { Signal } from "../blocks/signal.js";
import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { type Box, intersectBoxes, wholeBox } from "../core/geometry/box.js";
import { micronSpacing } from "../core/geometry/grid.js";
import { Tiling } from "../core/geometry/tiling.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Volume } from "../core/volume.js";
import { bytesPerVoxel } from "../core/voxels.js";
import { createOmeZarr } from "../io/formats/zarr/write.js";
import { planScales, type ScalePlan } from "./scales.js";
import { measureSensitivity } from "./sensitivity.js";
import { CUBE_SIDE, type Sensitivity } from "./tube-finder.js";
import type { VesselnessSetup } from "./vesselness-pass.js";

/** Larger blocks read less halo. */
const BLOCK_SIDES = [4, 3, 2, 1].map((cubes) => cubes * CUBE_SIDE);
/** Blocks may take this share of the budget. */
const BLOCK_SHARE = 0.6;
/**
 * Each voxel of the second scale needs this much, for the coarser scales' fields and the copies that blurring makes.
 */
const BYTES_PER_COARSE_VOXEL = 56;
const CUBE_BYTES = 32 * 2 ** 20;

export interface VesselnessOptions {
  /** The widest vessel's radius, in µm. Default: 12 of the finest voxels. */
  readonly maxRadius?: number;
  /** A vessel is at least this much brighter than the tissue around it. Default: from the noise and the background. */
  readonly minHeight?: number;
}

function blockCost(
  side: number,
  { blocks }: Signal,
  { halo, scales }: ScalePlan,
): { readVoxels: number; bytes: number } {
  const { size, dataType } = blocks;
  const readVoxels = product(vec3((axis) => Math.min(size[axis], side + 2 * halo[axis])));
  const { factors } = scales[1];
  const coarse = product(vec3((axis) => Math.min(size[axis], side) / factors[axis] + 28));
  const images = readVoxels * bytesPerVoxel(dataType) * (1 + 3 / product(factors));
  return { readVoxels, bytes: images + BYTES_PER_COARSE_VOXEL * coarse + CUBE_BYTES + readingBytes(blocks) };
}

/** Seams lie a cube off the chunks' seams, so that a block's two halos reach into one more chunk and not two. */
function tileIntoBlocks(size: Vec3, side: number): Box[] {
  const shift = vec3((axis) => (size[axis] > side && side > CUBE_SIDE ? CUBE_SIDE : 0));
  const tiling = new Tiling(
    vec3((axis) => size[axis] + shift[axis]),
    [side, side, side],
  );
  return Array.from({ length: tiling.count }, (_, index) => {
    const box = tiling.box(index);
    return intersectBoxes({ ...box, start: vec3((axis) => box.start[axis] - shift[axis]) }, wholeBox({ size })) as Box;
  });
}

/**
 * Writes an OME-Zarr image that is 2 in clear tubes, 1 in bends, forks and round things, and 0 elsewhere.
 * `blockSide` is a multiple of 64, and changes nothing in it.
 */
export async function markVessels(
  volume: Volume,
  signal: Signal,
  path: string,
  options: VesselnessOptions & { readonly blockSide?: number },
  pool: BlockPool,
): Promise<Sensitivity> {
  const { grid, blocks } = signal;
  const plan = planScales(micronSpacing(grid), options.maxRadius);
  const sensitivity = await measureSensitivity(volume, blocks, plan.scales[0], options.minHeight);
  const suits = (side: number): boolean =>
    pool.threads * blockCost(side, signal, plan).bytes <= BLOCK_SHARE * pool.memoryBytes &&
    tileIntoBlocks(grid.size, side).length >= pool.threads;
  const side = options.blockSide ?? BLOCK_SIDES.find(suits) ?? CUBE_SIDE;
  const { readVoxels, bytes } = blockCost(side, signal, plan);
  const chunk = vec3(() => CUBE_SIDE);
  const marks = await createOmeZarr(path, {
    grid,
    dataType: "uint8",
    channels: [undefined],
    factors: [[1, 1, 1]],
    chunk,
  });
  const boxes = tileIntoBlocks(grid.size, side);
  await pool.run<VesselnessSetup, Box, void>({
    activity: "Finding vessels",
    module: new URL("./vesselness-pass.js", import.meta.url),
    setup: { blocks, plan, sensitivity, readVoxels, marks },
    count: boxes.length,
    task: (index) => boxes[index],
    bytesPerThread: bytes,
  });
  return sensitivity;
}
