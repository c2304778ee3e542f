import { blockSource, readingBytes } from "../../blocks/blocks.js";
import { writeComputed } from "../../blocks/computed-image.js";
import { InputError } from "../../core/errors.js";
import {
  applyAffine,
  composeAffines,
  determinant,
  IDENTITY,
  product,
  scaleAndShift,
  type Vec3,
  vec3,
} from "../../core/geometry/affine.js";
import { coarsenGrid, type Grid, spacingOf } from "../../core/geometry/grid.js";
import type { BlockPool } from "../../core/pool/pool.js";
import type { Volume } from "../../core/volume.js";
import { type DisplacementField, mapPoint } from "../field.js";
import type { ChannelSetup } from "./channel-pass.js";
import { LIMITS, RESAMPLER_BYTES, sharedField } from "./resampler.js";

export interface WarpedChannel {
  /** The stain's name. */
  readonly name: string;
  readonly volume: Volume;
  readonly channel: number;
  /** This is added to the channel's positions, in mm. */
  readonly shift: Vec3;
  /** The field points into the volume. The result covers the same box as the field. */
  readonly field: DisplacementField;
  readonly spacingMm: number;
}

/** A mouse template at 1 µm has a quarter of this many voxels. */
const MAX_VOXELS = 2 ** 42;
/** A stored level may be this much coarser than the result. */
const NEAR_ENOUGH = 1.05;
/** Interpolation itself averages over about this much more than a voxel. */
const SPANNED_BY_INTERPOLATION = 0.3;
/** A tilted block cuts through the stored chunks on all its faces, so it should be several of them wide. */
const EFFICIENT_BLOCK: Vec3 = [256, 256, 128];

function gridWithSpacing(like: Grid, spacingMm: number): Grid {
  const step = vec3((axis) => spacingMm / spacingOf(like)[axis]);
  const size = vec3((axis) => Math.max(1, Math.ceil(like.size[axis] / step[axis] - 0.01)));
  if (product(size) > MAX_VOXELS) {
    throw new InputError(
      `At ${1000 * spacingMm} µm the template has ${size.join(" × ")} voxels, too many to write. ` +
        "resample_resolution is in µm; choose a larger one.",
    );
  }
  const firstCentre = vec3((axis) => (step[axis] - 1) / 2);
  return { size, affine: composeAffines(like.affine, scaleAndShift(step, firstCentre)) };
}

/** Measures how much the field enlarges lengths, across the middle of its grid. */
function scaleOfField(field: DisplacementField): number {
  const landing = (axis: number, side: number): Vec3 => {
    const index = vec3((along) => (field.size[along] * (along === axis ? 1 + side / 2 : 1) - 1) / 2);
    return mapPoint(field, applyAffine(field.affine, index));
  };
  const steps = [0, 1, 2].map((axis) =>
    vec3((world) => (landing(axis, 1)[world] - landing(axis, -1)[world]) / (field.size[axis] / 2)),
  );
  const perVoxel = IDENTITY.map((_, at) => steps[at % 4]?.[at >> 2] ?? 0);
  return Math.cbrt(Math.abs(determinant(perVoxel) / determinant(field.affine)));
}

/**
 * Chooses the coarsest stored level that is fine enough, and how many of its voxels to average so that none is skipped.
 */
export function levelToRead(levels: readonly Grid[], wantedMm: number): { level: number; factors: Vec3 } {
  const finest = spacingOf(levels[0]);
  const level = levels.findLastIndex((grid) =>
    spacingOf(grid).every((spacing, axis) => spacing <= NEAR_ENOUGH * Math.max(wantedMm, finest[axis])),
  );
  const stored = spacingOf(levels[level]);
  return { level, factors: vec3((axis) => Math.max(1, Math.ceil(wantedMm / stored[axis] - SPANNED_BY_INTERPOLATION))) };
}

/** Brings a channel through a field at any resolution, as floats. The format follows the extension of `path`. */
export function writeWarpedChannel(path: string, warped: WarpedChannel, pool: BlockPool): Promise<void> {
  const { name, volume, channel, shift, field, spacingMm } = warped;
  const grid = gridWithSpacing(field, spacingMm);
  const { level, factors } = levelToRead(volume.levels, spacingMm * scaleOfField(field));
  const blocks = blockSource(volume, level, channel);
  const { size, affine } = coarsenGrid(volume.levels[level], factors);
  const averaged = { size, affine: composeAffines(scaleAndShift([1, 1, 1], shift), affine) };
  const source: ChannelSetup = { blocks, factors, averaged, grid, field: sharedField(field) };
  const sumBytes = 8 * (LIMITS.patchVoxels + (3 * product(blocks.blockSize)) / product(factors));
  return writeComputed(
    path,
    {
      grid,
      name,
      maker: new URL("./channel-pass.js", import.meta.url),
      source,
      efficientBlock: EFFICIENT_BLOCK,
      bytesPerThread: RESAMPLER_BYTES + readingBytes(blocks) + sumBytes,
      bytesHeld: 2 * 3 * field.components[0].byteLength,
    },
    pool,
  );
}
