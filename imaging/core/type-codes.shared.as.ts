// Kernels know a voxel type by its place among the keys of ARRAY_TYPES in voxels.ts.

export const UINT8: i32 = 0;
export const INT8: i32 = 1;
export const UINT16: i32 = 2;
export const INT16: i32 = 3;
export const UINT32: i32 = 4;
export const INT32: i32 = 5;
export const FLOAT32: i32 = 6;
export const FLOAT64: i32 = 7;
