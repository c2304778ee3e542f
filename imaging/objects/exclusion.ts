// Places a user's mask on a scan, and cuts what it covers out of the runs.

import { InputError } from "../core/errors.js";
import {
  type Affine,
  composeAffines,
  IDENTITY,
  invertAffine,
  product,
  type Vec3,
  vec3,
} from "../core/geometry/affine.js";
import { type Box, intersectBoxes, mappedBox, placeIn, wholeBox } from "../core/geometry/box.js";
import { coarsenGrid, type Grid } from "../core/geometry/grid.js";
import { Tiling } from "../core/geometry/tiling.js";
import { toShared } from "../core/shared-memory.js";
import type { VolumeSource } from "../core/volume.js";
import { bytesPerVoxel, type Image, type Voxels } from "../core/voxels.js";
import { openVolume, withVolume } from "../io/open.js";
import { FOUND_RUN_BYTES } from "./labeller.js";

/** An image that is above 0 wherever no voxel may be positive. It is plain data, so that threads can take it. */
export interface Exclusion {
  readonly source: VolumeSource;
  readonly size: Vec3;
  /** This maps the scan's voxel indices to this image's. */
  readonly fromScan: Affine;
  /** A small image is held whole. */
  readonly data?: Voxels;
}

export interface Excluder {
  /** Returns what is left of a block's runs, without their sums, or `found` itself if the mask misses the block. */
  cut(found: Uint8Array, box: Box): Promise<Uint8Array>;
  close(): Promise<void>;
}

const MAX_BYTES_HELD = 2 ** 26;
const MAX_COARSE_VOXELS = 2 ** 24;
const TILE_SIDE = 256;
const RUN_WORDS = FOUND_RUN_BYTES / 4;

/** A mask of the scan's size is taken voxel for voxel. Any other is placed by its own position in the world. */
export async function exclusionOn(grid: Grid, source: VolumeSource): Promise<Exclusion> {
  return withVolume(source, async (volume) => {
    const { size, affine } = volume.levels[0];
    const isAlike = size.join() === grid.size.join();
    const fromScan = isAlike ? IDENTITY : composeAffines(invertAffine(affine), grid.affine);
    const meets = intersectBoxes(mappedBox(fromScan, wholeBox(grid)), wholeBox({ size }));
    if (!isAlike && !(volume.stated.voxelSize && meets)) {
      throw new InputError(
        `The mask ${source.path} ${volume.stated.voxelSize ? "lies wholly outside the scan" : "does not state its voxel size"}. ` +
          `Draw it on a small image of the scan and save it as NIfTI, or give one of ${grid.size.join(" × ")} voxels.`,
      );
    }
    const isSmall = product(size) * bytesPerVoxel(volume.dataType) <= MAX_BYTES_HELD;
    return {
      source,
      size,
      fromScan,
      data: isSmall ? toShared(await volume.read({ box: wholeBox({ size }) })) : undefined,
    };
  });
}

type VoxelTest = (x: number, y: number, z: number) => boolean;

interface MaskParts {
  /** Whether the mask is above 0 at each voxel of a box that `map` takes onto it; undefined if the box misses it. */
  testFor(map: Affine, box: Box): Promise<VoxelTest | undefined>;
  close(): Promise<void>;
}

async function openParts(mask: Exclusion): Promise<MaskParts> {
  const whole = wholeBox(mask);
  const volume = mask.data ? undefined : await openVolume(mask.source);
  return {
    async testFor(map: Affine, box: Box): Promise<VoxelTest | undefined> {
      const covered = intersectBoxes(mappedBox(map, box), whole);
      if (!covered) return undefined;
      const [held, data] = volume ? [covered, await volume.read({ box: covered })] : [whole, mask.data as Voxels];
      return (x, y, z) => {
        const place = placeIn(held, map, x, y, z);
        return place >= 0 && data[place] > 0;
      };
    },
    close: async () => volume?.close(),
  };
}

/** Places a mask as `exclusionOn` does, on a grid with the scan's axes that is small enough to hold. */
export async function coarseMask(grid: Grid, source: VolumeSource): Promise<Image<Uint8Array>> {
  const placed = await exclusionOn(grid, source);
  const factor = Math.ceil(Math.cbrt(product(grid.size) / MAX_COARSE_VOXELS));
  const { size, affine } = coarsenGrid(grid, [factor, factor, factor]);
  const toMask = composeAffines(placed.fromScan, composeAffines(invertAffine(grid.affine), affine));
  const data = new Uint8Array(product(size));
  const tiling = new Tiling(
    size,
    vec3(() => Math.ceil(TILE_SIDE / factor)),
  );
  const reader = await openParts(placed);
  try {
    for (let tile = 0; tile < tiling.count; tile++) {
      const { start, size: sides } = tiling.box(tile);
      const isInside = await reader.testFor(toMask, { start, size: sides });
      for (let at = 0; isInside && at < product(sides); at++) {
        const [x, y, z] = [
          start[0] + (at % sides[0]),
          start[1] + (Math.floor(at / sides[0]) % sides[1]),
          start[2] + Math.floor(at / sides[0] / sides[1]),
        ];
        data[x + size[0] * (y + size[1] * z)] = Number(isInside(x, y, z));
      }
    }
  } finally {
    await reader.close();
  }
  if (!data.includes(1))
    throw new InputError(`The mask ${source.path} covers no voxel of the scan. It must be above 0 inside the brain.`);
  return { size, affine, data };
}

function cutRuns(found: Uint8Array, { start, size }: Box, isExcluded: VoxelTest): Uint8Array {
  const runs = new Int32Array(found.buffer, found.byteOffset, found.length / 4);
  const left: number[] = [];
  for (let run = 0; run < runs.length; run += RUN_WORDS) {
    const [end, row, y] = [runs[run + 1], runs[run + 2], runs[run + 3]];
    const z = start[2] + Math.floor(row / size[1]);
    for (let first = runs[run], x = first; x <= end; x++) {
      if (x < end && !isExcluded(start[0] + x, start[1] + y, z)) continue;
      if (x > first) left.push(first, x, row, y);
      first = x + 1;
    }
  }
  const words = new Int32Array((RUN_WORDS * left.length) / 4);
  for (let at = 0; at < left.length; at++) words[RUN_WORDS * (at >> 2) + (at & 3)] = left[at];
  return new Uint8Array(words.buffer);
}

export async function openExcluder(exclusion: Exclusion): Promise<Excluder> {
  const { testFor, close } = await openParts(exclusion);
  return {
    async cut(found: Uint8Array, box: Box): Promise<Uint8Array> {
      const isExcluded = await testFor(exclusion.fromScan, box);
      return isExcluded ? cutRuns(found, box, isExcluded) : found;
    },
    close,
  };
}
