// Sums a block's voxels into coarser cells. Rows are first added up column by column, which SIMD does well,
// and each pile of rows is then split into cells once.

import { FLOAT32, INT8, INT16, INT32, UINT8, UINT16, UINT32 } from "../../core/type-codes.shared.as";

/** So many 16-bit rows cannot overflow a 32-bit column. */
const MAX_PILE: i32 = 32768;

function addIntegers(row: usize, type: i32, width: i32, columns: usize): void {
  for (let x: usize = 0; x < (width as usize); x += 4) {
    let values: v128;
    if (type === UINT16) values = v128.load16x4_u(row + 2 * x);
    else if (type === INT16) values = v128.load16x4_s(row + 2 * x);
    else if (type === UINT8) values = i32x4.extend_low_i16x8_u(v128.load8x8_u(row + x));
    else values = i32x4.extend_low_i16x8_s(v128.load8x8_s(row + x));
    v128.store(columns + 4 * x, i32x4.add(v128.load(columns + 4 * x), values));
  }
}

function addWide(row: usize, type: i32, width: i32, columns: usize): void {
  for (let x: usize = 0; x < (width as usize); x += 2) {
    let values: v128;
    if (type === FLOAT32) values = f64x2.promote_low_f32x4(v128.load64_zero(row + 4 * x));
    else if (type === UINT32) values = f64x2.convert_low_i32x4_u(v128.load64_zero(row + 4 * x));
    else if (type === INT32) values = f64x2.convert_low_i32x4_s(v128.load64_zero(row + 4 * x));
    else values = v128.load(row + 8 * x);
    const finite = f64x2.lt(f64x2.abs(values), f64x2.splat(Infinity));
    v128.store(columns + 8 * x, f64x2.add(v128.load(columns + 8 * x), v128.and(values, finite)));
  }
}

/** Empties the columns into one row of cells. The first cell already has `lead` columns in an earlier block. */
function splitIntoCells(columns: usize, wide: bool, width: i32, lead: i32, factor: i32, cells: usize): void {
  let cell = cells;
  let x = 0;
  for (let end = factor - lead; x < width; end += factor) {
    let sum = load<f64>(cell);
    for (const stop = min(end, width); x < stop; x++) {
      sum += wide ? load<f64>(columns + 8 * x) : (load<i32>(columns + 4 * x) as f64);
    }
    store<f64>(cell, sum);
    cell += 8;
  }
  memory.fill(columns, 0, (wide ? 8 : 4) * (width + 4));
}

/**
 * `shape` holds nine integers: the block's size, its offset into its first cell, and the factors, each as x, y, z.
 * `columns` and `cells` start out zero.
 */
export function sumCells(block: usize, type: i32, shape: usize, columns: usize, cells: usize): void {
  const width = load<i32>(shape);
  const height = load<i32>(shape, 4);
  const depth = load<i32>(shape, 8);
  const factorX = load<i32>(shape, 24);
  const factorY = load<i32>(shape, 28);
  const factorZ = load<i32>(shape, 32);
  const leadX = load<i32>(shape, 12);
  const wide = type > INT16;
  const rowBytes = width * (type <= INT8 ? 1 : type <= INT16 ? 2 : type <= FLOAT32 ? 4 : 8);
  let cellRow = cells;
  for (let z0 = -load<i32>(shape, 20); z0 < depth; z0 += factorZ) {
    for (let y0 = -load<i32>(shape, 16); y0 < height; y0 += factorY) {
      let piled = 0;
      for (let z = max(z0, 0); z < min(z0 + factorZ, depth); z++) {
        for (let y = max(y0, 0); y < min(y0 + factorY, height); y++) {
          const row = block + (z * height + y) * rowBytes;
          if (wide) addWide(row, type, width, columns);
          else addIntegers(row, type, width, columns);
          if (++piled % MAX_PILE === 0) splitIntoCells(columns, wide, width, leadX, factorX, cellRow);
        }
      }
      splitIntoCells(columns, wide, width, leadX, factorX, cellRow);
      cellRow += 8 * ((leadX + width + factorX - 1) / factorX);
    }
  }
}
