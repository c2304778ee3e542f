import { type Affine, invertAffine, type Vec3 } from "../core/geometry/affine.js";
import type { Grid } from "../core/geometry/grid.js";
import { lerp } from "../filters/resample.js";
import { readVectorNifti } from "../io/formats/nifti/read.js";
import { writeVectorNifti } from "../io/formats/nifti/write.js";

/** The whole map, affine included, from the points of a grid into another space. */
export interface DisplacementField extends Grid {
  /** Each voxel's displacement, in millimetres to the right, anterior and superior. */
  readonly components: readonly [Float32Array, Float32Array, Float32Array];
}

const inverses = new WeakMap<Affine, Affine>();

function cachedInverse(affine: Affine): Affine {
  const known = inverses.get(affine);
  if (known) return known;
  inverses.set(affine, invertAffine(affine));
  return cachedInverse(affine);
}

function cellIndex(position: number, length: number): number {
  return Math.max(0, Math.min(length - 2, Math.floor(position))) | 0;
}

/**
 * Maps a point, linearly between voxel centres. Outside the grid the nearest cell's slope goes on, so an affine stays
 * exact.
 */
export function mapPoint({ size, affine, components }: DisplacementField, point: Vec3): Vec3 {
  const m = cachedInverse(affine);
  const x = m[0] * point[0] + m[1] * point[1] + m[2] * point[2] + m[3];
  const y = m[4] * point[0] + m[5] * point[1] + m[6] * point[2] + m[7];
  const z = m[8] * point[0] + m[9] * point[1] + m[10] * point[2] + m[11];
  const i = cellIndex(x, size[0]);
  const j = cellIndex(y, size[1]);
  const k = cellIndex(z, size[2]);
  const dx = size[0] > 1 ? 1 : 0;
  const dy = size[1] > 1 ? size[0] : 0;
  const a = i + size[0] * (j + size[1] * k);
  const b = size[2] > 1 ? a + size[0] * size[1] : a;
  const mapped: [number, number, number] = [point[0], point[1], point[2]];
  for (let axis = 0; axis < 3; axis++) {
    const data = components[axis];
    const near = lerp(lerp(data[a], data[a + dx], x - i), lerp(data[a + dy], data[a + dy + dx], x - i), y - j);
    const far = lerp(lerp(data[b], data[b + dx], x - i), lerp(data[b + dy], data[b + dy + dx], x - i), y - j);
    mapped[axis] += lerp(near, far, z - k);
  }
  return mapped;
}

function negate(values: Float32Array): Float32Array {
  for (let at = 0; at < values.length; at++) values[at] = -values[at];
  return values;
}

/** Reads an ITK displacement field, whose vectors are LPS millimetres. */
export async function readField(path: string): Promise<DisplacementField> {
  const {
    size,
    affine,
    components: [left, posterior, superior],
  } = await readVectorNifti(path);
  return { size, affine, components: [negate(left), negate(posterior), superior] };
}

/** Writes an ITK displacement field, which ANTs and greedy apply to the same result. */
export function writeField(
  path: string,
  { size, affine, components: [right, anterior, superior] }: DisplacementField,
): Promise<void> {
  return writeVectorNifti(path, {
    size,
    affine,
    components: [negate(right.slice()), negate(anterior.slice()), superior],
  });
}
