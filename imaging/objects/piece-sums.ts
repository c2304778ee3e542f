// A piece is the part of an object that is connected within one block, held as consecutive numbers of a Float64Array.
// All its fields merge by sum, minimum or maximum, so an object is the same however it was cut.
// label.as.ts writes them.

export const VOXELS = 0;
/** The sums of the voxels' x, y and z indices follow each other. */
export const INDEX_SUMS = 1;
export const INTENSITY_SUM = 4;
export const INTENSITY_MAX = 5;
/** The first voxel's place in the volume's z, y, x order, by which objects are numbered. */
export const FIRST_VOXEL = 6;
export const CONTACTS = 7;
export const PIECE_LENGTH = 8;

/** The bit of CONTACTS that says that the piece reaches a face of the volume. */
export const ON_FACE = 1;

/** Which objects are kept. */
export interface Cleaning {
  /** The least size is in voxels, and an object of exactly this size is kept. */
  readonly minArea: number;
  readonly removeEdgeObjects: boolean;
}

export function survives(pieces: Float64Array, at: number, { minArea, removeEdgeObjects }: Cleaning): boolean {
  return pieces[at + VOXELS] >= minArea && !(removeEdgeObjects && pieces[at + CONTACTS] & ON_FACE);
}

export function absorb(pieces: Float64Array, into: number, from: number): void {
  for (let field = VOXELS; field <= INTENSITY_SUM; field++) pieces[into + field] += pieces[from + field];
  pieces[into + INTENSITY_MAX] = Math.max(pieces[into + INTENSITY_MAX], pieces[from + INTENSITY_MAX]);
  pieces[into + FIRST_VOXEL] = Math.min(pieces[into + FIRST_VOXEL], pieces[from + FIRST_VOXEL]);
  pieces[into + CONTACTS] |= pieces[from + CONTACTS];
}
