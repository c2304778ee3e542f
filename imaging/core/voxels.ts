import type { Grid } from "./geometry/grid.js";

export const ARRAY_TYPES = {
  uint8: Uint8Array,
  int8: Int8Array,
  uint16: Uint16Array,
  int16: Int16Array,
  uint32: Uint32Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
} as const;

export type DataType = keyof typeof ARRAY_TYPES;

export type Voxels =
  Uint8Array | Int8Array | Uint16Array | Int16Array | Uint32Array | Int32Array | Float32Array | Float64Array;

/** One channel that is small enough to hold in memory whole. */
export interface Image<Data extends Voxels = Float32Array> extends Grid {
  readonly data: Data;
}

export function bytesPerVoxel(dataType: DataType): number {
  return ARRAY_TYPES[dataType].BYTES_PER_ELEMENT;
}

export function dataTypeOf(data: Voxels): DataType {
  return (Object.keys(ARRAY_TYPES) as DataType[]).find((type) => data instanceof ARRAY_TYPES[type]) as DataType;
}

export function viewVoxels(dataType: DataType, buffer: ArrayBufferLike, byteOffset: number, length: number): Voxels {
  return new ARRAY_TYPES[dataType](buffer as ArrayBuffer, byteOffset, length);
}
