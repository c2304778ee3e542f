// What is done with stored runs: joining them across seams, and drawing them. A run is five integers: its first x, the
// x past its last, y, z, and its piece within its block. Lists are in y, z, x order. Offsets are bytes.

const RUN_BYTES: usize = 20;
const END_X: usize = 4;
const Y: usize = 8;
const Z: usize = 12;
const LABEL: usize = 16;
/** A positive voxel's value, so that an average of the mask is a percentage. */
const POSITIVE: i32 = 100;

let left: i32 = 0;
let top: i32 = 0;
let front: i32 = 0;
let right: i32 = 0;
let bottom: i32 = 0;
let back: i32 = 0;

export function setBox(x: i32, y: i32, z: i32, boxWidth: i32, boxHeight: i32, boxDepth: i32): void {
  left = x;
  top = y;
  front = z;
  right = x + boxWidth;
  bottom = y + boxHeight;
  back = z + boxDepth;
}

/** Keeps, in place, the parts of runs within `margin` of the box. Returns their number. */
export function cutTo(runs: usize, count: i32, margin: i32): i32 {
  let out = runs;
  for (let run = runs, end = runs + RUN_BYTES * count; run < end; run += RUN_BYTES) {
    const first = max(left - margin, load<i32>(run));
    const last = min(right + margin, load<i32>(run, END_X));
    if (first >= last || load<i32>(run, Y) < top - margin || load<i32>(run, Y) >= bottom + margin) continue;
    if (load<i32>(run, Z) < front - margin || load<i32>(run, Z) >= back + margin) continue;
    store<i64>(out, load<i64>(run, Y), Y);
    store<i32>(out, load<i32>(run, LABEL), LABEL);
    store<i32>(out, first);
    store<i32>(out, last, END_X);
    out += RUN_BYTES;
  }
  return ((out - runs) / RUN_BYTES) as i32;
}

/** Keeps, in place, the runs that reach a face of the box. Returns their number. */
export function keepOutermost(runs: usize, count: i32): i32 {
  const firsts = i32x4(left, -1, top, front);
  const lasts = i32x4(-1, right, bottom - 1, back - 1);
  let out = runs;
  for (let run = runs, end = runs + RUN_BYTES * count; run < end; run += RUN_BYTES) {
    const place = v128.load(run);
    if (!v128.any_true(v128.or(i32x4.eq(place, firsts), i32x4.eq(place, lasts)))) continue;
    store<i32>(out, load<i32>(run, LABEL), LABEL);
    v128.store(out, place);
    out += RUN_BYTES;
  }
  return ((out - runs) / RUN_BYTES) as i32;
}

function isBefore(run: usize, y: i32, z: i32, x: i32): bool {
  if (load<i32>(run, Y) !== y) return load<i32>(run, Y) < y;
  return load<i32>(run, Z) === z ? load<i32>(run, END_X) < x : load<i32>(run, Z) < z;
}

/**
 * Writes the labels of runs that meet, if only at a corner, where `theirs` lies `dy` across and `dz` deep from `ours`.
 * `partners` remembers 1 + the last partner of each of our labels, which spares nearly all repeats.
 * Returns the number of pairs, which is at most that of the runs.
 */
export function findPairs(
  ours: usize,
  ourCount: i32,
  theirs: usize,
  theirCount: i32,
  dy: i32,
  dz: i32,
  partners: usize,
  pairs: usize,
): i32 {
  const theirEnd = theirs + RUN_BYTES * theirCount;
  let from = theirs;
  let found = 0;
  for (let run = ours, end = ours + RUN_BYTES * ourCount; run < end; run += RUN_BYTES) {
    const y = load<i32>(run, Y) + dy;
    const z = load<i32>(run, Z) + dz;
    const partner = partners + 4 * load<i32>(run, LABEL);
    while (from < theirEnd && isBefore(from, y, z, load<i32>(run))) from += RUN_BYTES;
    for (let other = from; other < theirEnd; other += RUN_BYTES) {
      if (load<i32>(other, Y) !== y || load<i32>(other, Z) !== z || load<i32>(other) > load<i32>(run, END_X)) break;
      if (load<i32>(partner) === load<i32>(other, LABEL) + 1) continue;
      store<i32>(partner, load<i32>(other, LABEL) + 1);
      store<i32>(pairs + 8 * found, load<i32>(run, LABEL));
      store<i32>(pairs + 8 * found++, load<i32>(other, LABEL), 4);
    }
  }
  return found;
}

let startX: i32 = 0;
let startY: i32 = 0;
let startZ: i32 = 0;
let width: i32 = 0;
let height: i32 = 0;

/** The first voxel of the tile that is drawn next, and the strides of its array. */
export function setTile(x: i32, y: i32, z: i32, tileWidth: i32, tileHeight: i32): void {
  startX = x;
  startY = y;
  startZ = z;
  width = tileWidth;
  height = tileHeight;
}

/** Draws the runs whose piece has an object in `kept` at full resolution. Returns whether there were any. */
export function paint(runs: usize, count: i32, kept: usize, tile: usize): bool {
  let any = false;
  for (let run = runs, end = runs + RUN_BYTES * count; run < end; run += RUN_BYTES) {
    if (load<i32>(kept + 4 * load<i32>(run, LABEL)) < 0) continue;
    const row = tile + width * (load<i32>(run, Y) - startY + height * (load<i32>(run, Z) - startZ));
    let x = load<i32>(run) - startX;
    const stop = load<i32>(run, END_X) - startX;
    for (; x + 16 <= stop; x += 16) v128.store(row + x, i8x16.splat(POSITIVE as i8));
    for (; x < stop; x++) store<u8>(row + x, POSITIVE);
    any = true;
  }
  return any;
}

// `cells` holds six addresses: per axis the cell of each voxel, and then per axis the first voxel of each cell.

function cellOf(cells: usize, axis: i32, index: i32): i32 {
  return load<i32>(load<usize>(cells + 4 * axis) + 4 * index);
}

function startOf(cells: usize, axis: i32, cell: i32): i32 {
  return load<i32>(load<usize>(cells + 4 * axis, 12) + 4 * cell);
}

function spanOf(cells: usize, axis: i32, cell: i32): f64 {
  return (startOf(cells, axis, cell + 1) - startOf(cells, axis, cell)) as f64;
}

/** Rows of counts are in y, z order, as the runs are, so that neighbouring runs share cache lines. */
let counts: usize = 0;
/** A bit for each count that is not 0, so that empty cells are never looked at. Each row starts a word of 64. */
let marks: usize = 0;

export function setCounts(zeroCounts: usize, zeroMarks: usize): void {
  counts = zeroCounts;
  marks = zeroMarks;
}

/** Draws as `paint` does, but adds to the count of each coarse cell. */
export function cover(runs: usize, count: i32, kept: usize, cells: usize, depth: i32): bool {
  const words = (width + 63) >> 6;
  const starts = load<usize>(cells, 12) + 4 * startX;
  let any = false;
  for (let run = runs, end = runs + RUN_BYTES * count; run < end; run += RUN_BYTES) {
    if (load<i32>(kept + 4 * load<i32>(run, LABEL)) < 0) continue;
    const row = cellOf(cells, 2, load<i32>(run, Z)) - startZ + depth * (cellOf(cells, 1, load<i32>(run, Y)) - startY);
    const rowCounts = counts + 4 * width * row;
    const rowMarks = marks + 8 * words * row;
    const runEnd = load<i32>(run, END_X);
    let x = load<i32>(run);
    for (let i = cellOf(cells, 0, x) - startX, last = cellOf(cells, 0, runEnd - 1) - startX; i <= last; i++) {
      const stop = min(runEnd, load<i32>(starts + 4 * i, 4));
      store<u32>(rowCounts + 4 * i, load<u32>(rowCounts + 4 * i) + stop - x);
      store<u8>(rowMarks + (i >> 3), load<u8>(rowMarks + (i >> 3)) | (i32(stop > x) << (i & 7)));
      x = stop;
    }
    any = true;
  }
  return any;
}

/** Empties `rows` rows of counts into a zeroed tile, as percentages: floats, or rounded to bytes. */
export function drainPercents(cells: usize, rows: i32, depth: i32, tile: usize, asFloats: bool): void {
  const words = (width + 63) >> 6;
  for (let word = 0, end = words * depth * rows; word < end; word++) {
    let marked = load<u64>(marks + 8 * word);
    if (!marked) continue;
    store<u64>(marks + 8 * word, 0);
    const row = word / words;
    const j = row / depth;
    const k = row - depth * j;
    const across = spanOf(cells, 1, startY + j) * spanOf(cells, 2, startZ + k);
    const rowCounts = counts + 4 * width * row;
    const rowPlace = width * (j + height * k);
    for (; marked; marked &= marked - 1) {
      const i = 64 * (word - words * row) + (ctz(marked) as i32);
      const percent =
        ((POSITIVE as f64) * (load<u32>(rowCounts + 4 * i) as f64)) / (spanOf(cells, 0, startX + i) * across);
      if (asFloats) store<f32>(tile + 4 * (rowPlace + i), percent as f32);
      else store<u8>(tile + rowPlace + i, (percent + 0.5) as i32);
      store<u32>(rowCounts + 4 * i, 0);
    }
  }
}
