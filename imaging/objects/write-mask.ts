import { type DrawnPyramid, writeDrawnPyramid } from "../blocks/drawn-pyramid.js";
import type { Slab } from "../blocks/slab.js";
import { product, type Vec3, vec3 } from "../core/geometry/affine.js";
import { coarsenGrid, type Grid, spacingOf } from "../core/geometry/grid.js";
import type { BlockPool } from "../core/pool/pool.js";
import { pyramidFactors } from "../core/pyramid.js";
import type { RunMask } from "./find-objects.js";
import { runBytes } from "./label-blocks.js";

const CHUNK_SIDE = 128;
/** The chunk, its counts, and the encoder's buffers. */
const BYTES_PER_CHUNK_VOXEL = 6;

export interface MaskOptions {
  /** The stain, as the channel's name. */
  readonly name?: string;
  /** The scan's levels below the one that was segmented. The mask follows them, so that viewers overlay the two. */
  readonly coarserLevels: readonly Grid[];
  /** A slab writes only its share of the chunks. All the shares' files together are the mask. */
  readonly slab?: Slab;
}

function levelFactors(grid: Grid, coarserLevels: readonly Grid[]): Vec3[] {
  const fine = spacingOf(grid);
  const factors: Vec3[] = [[1, 1, 1]];
  for (const level of coarserLevels) {
    const next = vec3((axis) => Math.max(1, Math.round(spacingOf(level)[axis] / fine[axis])));
    if (product(next) > product(factors[factors.length - 1])) factors.push(next);
  }
  const last = factors[factors.length - 1];
  const further = pyramidFactors(coarsenGrid(grid, last), CHUNK_SIDE).slice(1);
  return [...factors, ...further.map((step) => vec3((axis) => last[axis] * step[axis]))];
}

/** Writes the mask as an OME-Zarr pyramid: 0 or 100 at level 0, and the local mean of that below. */
export async function writeMask(mask: RunMask, path: string, options: MaskOptions, pool: BlockPool): Promise<void> {
  const { grid } = mask;
  const factors = levelFactors(grid, options.coarserLevels);
  const chunk = vec3(() => CHUNK_SIDE);
  const pyramid: DrawnPyramid<RunMask> = {
    activity: "Writing the mask",
    image: { grid, dataType: "uint8", channels: [options.name], factors, chunk },
    module: new URL("./mask-pass.js", import.meta.url),
    source: mask,
    slab: options.slab,
    costsByExtent: true,
    bytesPerThread: (chunkVoxels) => runBytes(mask.store) + BYTES_PER_CHUNK_VOXEL * chunkVoxels,
    bytesHeld: mask.objectOf.byteLength,
  };
  await writeDrawnPyramid(path, pyramid, pool);
}
