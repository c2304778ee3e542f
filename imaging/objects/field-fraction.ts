import { rangeOf, type Slab, WHOLE } from "../blocks/slab.js";
import { product, type Vec3 } from "../core/geometry/affine.js";
import type { Box } from "../core/geometry/box.js";
import type { Grid } from "../core/geometry/grid.js";
import { Tiling } from "../core/geometry/tiling.js";
import type { BlockPool } from "../core/pool/pool.js";
import type { Image } from "../core/voxels.js";
import type { RunMask } from "./find-objects.js";
import type { FractionSetup } from "./fraction-pass.js";
import { runBytes } from "./label-blocks.js";

const TILE_SIZE: Vec3 = [64, 64, 64];

/**
 * The percentage of positive voxels in each voxel of a coarser grid with the mask's axes. Every voxel counts.
 * A slab leaves all but its own tiles at 0.
 */
export async function fieldFraction(
  mask: RunMask,
  { size, affine }: Grid,
  pool: BlockPool,
  slab: Slab = WHOLE,
): Promise<Image> {
  const fraction: Image = { size, affine, data: new Float32Array(new SharedArrayBuffer(4 * product(size))) };
  const tiling = new Tiling(size, TILE_SIZE);
  const { first, end } = rangeOf(slab, tiling.count);
  await pool.run<FractionSetup, Box, void>({
    activity: "Measuring the field fraction",
    module: new URL("./fraction-pass.js", import.meta.url),
    setup: { mask, fraction, tileSize: TILE_SIZE },
    count: end - first,
    task: (tile) => tiling.box(first + tile),
    bytesPerThread: runBytes(mask.store),
    bytesHeld: fraction.data.byteLength + mask.objectOf.byteLength,
  });
  return fraction;
}
