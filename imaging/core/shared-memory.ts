import { dataTypeOf, type Voxels, viewVoxels } from "./voxels.js";

/** A copy that threads share, where a plain array would be copied again for each. */
export function toShared<Data extends Voxels>(data: Data): Data {
  const shared = viewVoxels(dataTypeOf(data), new SharedArrayBuffer(data.byteLength), 0, data.length);
  shared.set(data);
  return shared as Data;
}

/** Concatenates arrays on memory that threads share. */
export function concatShared<Data extends Float32Array | Float64Array>(
  parts: readonly ArrayLike<number>[],
  Type: { new (buffer: SharedArrayBuffer): Data; readonly BYTES_PER_ELEMENT: number },
): Data {
  const length = parts.reduce((sum, part) => sum + part.length, 0);
  const whole = new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));
  let filled = 0;
  for (const part of parts) {
    whole.set(part, filled);
    filled += part.length;
  }
  return whole;
}
