// The fused pass over one decoded block: correct each row, then find its runs or count it into a histogram.
// Rows are numbered z * height + y. Every buffer has slack for a vector past its end.

import { FLOAT32, FLOAT64, INT8, INT16, INT32, UINT8, UINT16, UINT32 } from "../core/type-codes.shared.as";

/** A run is four integers (first x, end x, row, y) and two doubles (sum, maximum). */
const RUN_BYTES: usize = 32;
const STORED_RUN_BYTES: usize = 20;
const ALL_DIM: i32 = 0xffff;

let block: usize = 0;
let type: i32 = 0;
let width: i32 = 0;
let height: i32 = 0;
let depth: i32 = 0;
let values: usize = 0;
let gain: usize = 0;
let nextRow: i32 = 0;
let loadedRow: i32 = -1;

export function setBlock(address: usize, typeCode: i32, x: i32, y: i32, z: i32, rowBuffer: usize, gains: usize): void {
  block = address;
  type = typeCode;
  width = x;
  height = y;
  depth = z;
  values = rowBuffer;
  gain = gains;
  nextRow = 0;
}

// An overlay (see overlay.ts) starts with a pair (byte offset, weight) for each y and then each z. The offsets add up
// to the first of the four lines that surround a row. The overlay's first word is the step to the next plane of lines,
// and its second is their highest value.
function yEntry(overlay: usize, row: i32): usize {
  return overlay + 8 + 8 * (row % height);
}

function zEntry(overlay: usize, row: i32): usize {
  return overlay + 8 + 8 * (height + row / height);
}

function lineOf(overlay: usize, row: i32): usize {
  return overlay + load<i32>(yEntry(overlay, row)) + load<i32>(zEntry(overlay, row));
}

function rowAddress(row: i32): usize {
  return block + row * width * (type <= INT8 ? 1 : type <= INT16 ? 2 : type <= FLOAT32 ? 4 : 8);
}

function loadFour(row: usize, x: usize): v128 {
  if (type === UINT8) return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(v128.load8x8_u(row + x)));
  if (type === INT8) return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(v128.load8x8_s(row + x)));
  if (type === INT16) return f32x4.convert_i32x4_s(v128.load16x4_s(row + 2 * x));
  if (type === UINT32) return f32x4.convert_i32x4_u(v128.load(row + 4 * x));
  if (type === INT32) return f32x4.convert_i32x4_s(v128.load(row + 4 * x));
  if (type === FLOAT32) return v128.load(row + 4 * x);
  const low = f32x4.demote_f64x2_zero(v128.load(row + 8 * x));
  return i64x2.shuffle(low, f32x4.demote_f64x2_zero(v128.load(row + 8 * x, 16)), 0, 2);
}

function lerp(from: v128, to: v128, weight: v128): v128 {
  return f32x4.add(from, f32x4.mul(weight, f32x4.sub(to, from)));
}

function applyGain(row: i32, first: usize, end: usize): void {
  const bytes = (4 * width) as usize;
  const near = lineOf(gain, row);
  const far = near + load<i32>(gain);
  const alongY = v128.load32_splat(yEntry(gain, row), 4);
  const alongZ = v128.load32_splat(zEntry(gain, row), 4);
  const out = values;
  for (let at = first * 4; at < end * 4; at += 16) {
    const front = lerp(v128.load(near + at), v128.load(near + bytes + at), alongY);
    const back = lerp(v128.load(far + at), v128.load(far + bytes + at), alongY);
    v128.store(out + at, f32x4.mul(v128.load(out + at), lerp(front, back, alongZ)));
  }
}

/** Leaves part of a row, corrected, as floats in `values`. What follows it is NaN, which is above no threshold. */
function loadSpan(row: i32, first: usize, end: usize): void {
  const source = rowAddress(row);
  const out = values;
  if (type === UINT16) {
    for (let x = first; x < end; x += 8) {
      const eight = v128.load(source + 2 * x);
      v128.store(out + 4 * x, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(eight)));
      v128.store(out + 4 * x, f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(eight)), 16);
    }
  } else {
    for (let x = first; x < end; x += 4) v128.store(out + 4 * x, loadFour(source, x));
  }
  if (gain) applyGain(row, first, end);
  v128.store(out + 4 * end, f32x4.splat(NaN));
}

function loadRow(row: i32): void {
  loadSpan(row, 0, width);
}

function storeRun(out: usize, first: i32, end: i32, row: i32, sum: f64, highest: f64): usize {
  store<i32>(out, first);
  store<i32>(out, end, 4);
  store<i32>(out, row, 8);
  store<i32>(out, row % height, 12);
  store<f64>(out, sum, 16);
  store<f64>(out, highest, 24);
  return out + RUN_BYTES;
}

function runsOfSpan(row: i32, from: i32, end: i32, threshold: f32, start: usize): usize {
  loadSpan(row, from, end);
  const limit = f32x4.splat(threshold);
  const floats = values;
  let out = start;
  for (let x = from; x < end; ) {
    const above = i32x4.bitmask(f32x4.gt(v128.load(floats + 4 * x), limit));
    if (above === 0) {
      x += 4;
      continue;
    }
    x += ctz(above);
    const first = x;
    let sum: f64 = 0;
    let highest = limit;
    for (let value = load<f32>(floats + 4 * x); value > threshold; value = load<f32>(floats + 4 * ++x)) {
      sum += value;
      highest = f32x4.pmax(highest, f32x4.splat(value));
    }
    out = storeRun(out, first, x, row, sum, f32x4.extract_lane(highest, 0));
  }
  return out;
}

/** Returns the highest raw 16-bit value that no gain in the block lifts above the threshold, with room for rounding. */
function rawLimit(threshold: f32): v128 {
  const highestGain = gain ? 1.0001 * (load<f32>(gain, 4) as f64) : 1;
  return i16x8.splat(min((threshold as f64) / highestGain, 65535) as i32 as i16);
}

/** Returns a bit for each of 16 raw values that is at or below `limit`. */
function dimBits(source: usize, limit: v128): i32 {
  const low = i16x8.eq(i16x8.max_u(v128.load(source), limit), limit);
  const high = i16x8.eq(i16x8.max_u(v128.load(source, 16), limit), limit);
  return i8x16.bitmask(i8x16.narrow_i16x8_s(low, high));
}

/** Returns the first of the raw 16-bit values from `start` that is above `limit`, or an address at or past `end`. */
function nextBright(start: usize, end: usize, limit: v128): usize {
  let at = start;
  for (; at + 128 <= end; at += 128) {
    const a = i16x8.max_u(v128.load(at), v128.load(at, 16));
    const b = i16x8.max_u(v128.load(at, 32), v128.load(at, 48));
    const c = i16x8.max_u(v128.load(at, 64), v128.load(at, 80));
    const d = i16x8.max_u(v128.load(at, 96), v128.load(at, 112));
    if (!v128.any_true(i16x8.sub_sat_u(i16x8.max_u(i16x8.max_u(a, b), i16x8.max_u(c, d)), limit))) continue;
    const front = dimBits(at, limit) | (dimBits(at + 32, limit) << 16);
    const back = dimBits(at + 64, limit) | (dimBits(at + 96, limit) << 16);
    return at + 2 * (ctz(~((front as u32 as u64) | ((back as u64) << 32))) as usize);
  }
  while (at < end && dimBits(at, limit) === ALL_DIM) at += 32;
  return at < end ? at + 2 * ctz(~dimBits(at, limit)) : end;
}

/** Nearly all of a sparse stain is passed over raw, and only the stretches near the threshold are corrected. */
function runsOfBrightSpans(threshold: f32, start: usize, full: usize): usize {
  const limit = rawLimit(threshold);
  const blockEnd = rowAddress(height * depth);
  let out = start;
  let at = nextBright(rowAddress(nextRow), blockEnd, limit);
  while (at < blockEnd) {
    nextRow = ((at - block) as i32) / (2 * width);
    if (out > full) return out;
    const source = rowAddress(nextRow);
    const rowEnd = source + 2 * width;
    while (at < rowEnd) {
      let end = at + 32;
      while (end < rowEnd && dimBits(end - 2, limit) !== ALL_DIM) end += 32;
      end = min(end, rowEnd);
      out = runsOfSpan(nextRow, ((at - source) >> 1) as i32, ((end - source) >> 1) as i32, threshold, out);
      at = nextBright(end, blockEnd, limit);
    }
  }
  nextRow = height * depth;
  return out;
}

function isWide(): bool {
  return !gain && (type === UINT32 || type === INT32 || type === FLOAT64);
}

function wideValue(source: usize, x: i32): f64 {
  if (type === UINT32) return load<u32>(source + 4 * x) as f64;
  return type === INT32 ? (load<i32>(source + 4 * x) as f64) : load<f64>(source + 8 * x);
}

/** Finds runs in double precision, for the uncorrected types that a float would round. */
function runsOfWideRow(row: i32, threshold: f64, start: usize): usize {
  const source = rowAddress(row);
  let out = start;
  for (let x = 0; x < width; x++) {
    const first = x;
    let sum: f64 = 0;
    let highest = threshold;
    for (; x < width && wideValue(source, x) > threshold; x++) {
      sum += wideValue(source, x);
      highest = max(highest, wideValue(source, x));
    }
    if (x > first) out = storeRun(out, first, x, row, sum, highest);
  }
  return out;
}

export function finished(): bool {
  return nextRow === height * depth;
}

/**
 * Appends the runs above `threshold` to the `count` at `runs`, and returns the new count. It stops early when
 * another row might not fit, and goes on from there when called again. `floatBelow` is the threshold rounded down.
 */
export function findRuns(threshold: f64, floatBelow: f32, runs: usize, count: i32, capacity: i32): i32 {
  const full = runs + RUN_BYTES * (capacity - width);
  let out = runs + RUN_BYTES * count;
  if (type === UINT16 && threshold >= 0) out = runsOfBrightSpans(floatBelow, out, full);
  for (; !finished() && out <= full; nextRow++) {
    out = isWide() ? runsOfWideRow(nextRow, threshold, out) : runsOfSpan(nextRow, 0, width, floatBelow, out);
  }
  return ((out - runs) / RUN_BYTES) as i32;
}

/** Returns a corrected value, anywhere in the block. It is quickest along a row. */
function valueAt(row: i32, x: i32): f64 {
  if (isWide()) return wideValue(rowAddress(row), x);
  if (row !== loadedRow) loadRow(row);
  loadedRow = row;
  return load<f32>(values + 4 * x) as f64;
}

/** Fills in the sum and the maximum of runs that were found in another image, or cut since. */
export function measureRuns(runs: usize, count: i32): void {
  loadedRow = -1;
  for (let run = runs, end = runs + RUN_BYTES * count; run < end; run += RUN_BYTES) {
    let sum: f64 = 0;
    let highest = -Infinity;
    for (let x = load<i32>(run); x < load<i32>(run, 4); x++) {
      const value = valueAt(load<i32>(run, 8), x);
      sum += value;
      highest = max(highest, value);
    }
    store<f64>(run, sum, 16);
    store<f64>(run, highest, 24);
  }
}

/** Writes the values of stored runs (see runs.as.ts) one after another. The block starts at `x`, `y`, `z`. */
export function copyRunValues(runs: usize, count: i32, x: i32, y: i32, z: i32, into: usize, asDoubles: bool): void {
  loadedRow = -1;
  let out = into;
  for (let run = runs, end = runs + STORED_RUN_BYTES * count; run < end; run += STORED_RUN_BYTES) {
    const row = load<i32>(run, 8) - y + height * (load<i32>(run, 12) - z);
    for (let at = load<i32>(run); at < load<i32>(run, 4); at++) {
      if (asDoubles) store<f64>(out, valueAt(row, at - x));
      else store<f32>(out, valueAt(row, at - x) as f32);
      out += asDoubles ? 8 : 4;
    }
  }
}

/** Writes the whole block, corrected, as floats. */
export function copyValues(out: usize): void {
  const bytes = (4 * width) as usize;
  for (let row = 0; row < height * depth; row++) {
    loadRow(row);
    memory.copy(out + bytes * row, values, bytes);
  }
}

/** Replaces the row's floats by their bins: see histograms/binning.ts for the two binnings. */
function toBins(integerOffset: i32, floatShift: i32): void {
  for (let at = values, end = values + 4 * width; at < end; at += 16) {
    const four = v128.load(at);
    if (floatShift) {
      const ordered = v128.xor(four, v128.or(i32x4.shr_s(four, 31), i32x4.splat(i32.MIN_VALUE)));
      v128.store(at, i32x4.shr_u(ordered, floatShift));
    } else {
      v128.store(at, i32x4.add(i32x4.trunc_sat_f32x4_s(four), i32x4.splat(integerOffset)));
    }
  }
}

/** Adds the block to 32-bit `counts`. With a `mask` overlay, only the voxels where it is 1. */
export function countValues(counts: usize, integerOffset: i32, floatShift: i32, mask: usize): void {
  const bytes = (4 * width) as usize;
  const bins = values;
  for (let row = 0; row < height * depth; row++) {
    loadRow(row);
    toBins(integerOffset, floatShift);
    const inside = mask ? lineOf(mask, row) : 0;
    for (let at: usize = 0; at < bytes; at += 4) {
      if (inside && !load<i32>(inside + at)) continue;
      const bin = counts + 4 * load<i32>(bins + at);
      store<i32>(bin, load<i32>(bin) + 1);
    }
  }
}

/** Moves the bins that are not empty to `pairs` as (bin, count), and returns how many there are. */
export function drainCounts(counts: usize, binCount: i32, pairs: usize): i32 {
  let found = 0;
  for (let group = 0; group < binCount; group += 4) {
    if (!v128.any_true(v128.load(counts + 4 * group))) continue;
    for (let bin = group; bin < group + 4; bin++) {
      const count = load<i32>(counts + 4 * bin);
      if (count === 0) continue;
      store<i32>(pairs + 8 * found, bin);
      store<i32>(pairs + 8 * found++, count, 4);
      store<i32>(counts + 4 * bin, 0);
    }
  }
  return found;
}
