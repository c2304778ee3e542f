import { InputError } from "../core/errors.js";
import { product, type Vec3 } from "../core/geometry/affine.js";

const MAX_SIDE = 2 ** 24;
const MAX_VOXELS = 2 ** 46;
const MAX_CHANNELS = 4096;
const MAX_TIMEPOINTS = 2 ** 20;
/** No piece that has to be decoded at once may be larger: a chunk, a strip, a tile or a plane. */
export const MAX_PIECE_BYTES = 2 ** 31 - 1;

/**
 * Parsers and codecs do not know file names: they throw plain errors, or run off the end of a buffer.
 * This turns either into a message for the user. Errors of the system, such as a failing disk, stay as they are.
 */
export function damaged(path: string, error: unknown): unknown {
  const { expected, syscall, message } = error as NodeJS.ErrnoException & { expected?: boolean };
  if (expected || syscall) return error;
  const cause = error instanceof RangeError || error instanceof TypeError ? "its structure is not valid" : message;
  return new InputError(`${path}: the file is damaged (${cause}). Copy it again from its source.`, { cause: error });
}

/** Refuses the dimensions that only a damaged header would claim. */
export function checkDimensions(path: string, size: Vec3, channels: number, timepoints: number): void {
  const within = (count: number, limit: number): boolean => Number.isInteger(count) && count >= 1 && count <= limit;
  const sizeFits = size.every((side) => within(side, MAX_SIDE)) && product(size) <= MAX_VOXELS;
  if (sizeFits && within(channels, MAX_CHANNELS) && within(timepoints, MAX_TIMEPOINTS)) return;
  throw new InputError(
    `${path}: the header claims ${size.join(" × ")} voxels, ${channels} channels and ${timepoints} time points, ` +
      `so the file is empty or damaged. The limits are ${MAX_SIDE} voxels a side, 2^46 in all, ` +
      `${MAX_CHANNELS} channels and ${MAX_TIMEPOINTS} time points.`,
  );
}

export function checkPiece(path: string, shape: readonly number[], sampleBytes: number): void {
  const bytes = shape.reduce((total, side) => total * side, sampleBytes);
  if (shape.every((side) => Number.isInteger(side) && side >= 1) && bytes <= MAX_PIECE_BYTES) return;
  throw new InputError(
    `${path}: the voxels are stored in pieces of ${shape.join(" × ")}, but a piece must hold from one voxel to 2 GB. ` +
      "The file is damaged, or must be saved again with smaller chunks.",
  );
}
