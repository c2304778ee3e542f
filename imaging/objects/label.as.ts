// Groups the runs of one block into pieces. The runs are as scan.as.ts writes them, in z, y, x order with x counted
// within the block; pieces are laid out as in piece-sums.ts, and the record as in run-store.ts. All offsets are bytes.

const FOUND_BYTES: usize = 32;
const END_X: usize = 4;
const ROW: usize = 8;
const ROW_Y: usize = 12;
const RUN_SUM: usize = 16;
const RUN_MAX: usize = 24;

const PIECE_BYTES: usize = 64;
const SUM_X: usize = 8;
const SUM_Y: usize = 16;
const SUM_Z: usize = 24;
const INTENSITY_SUM: usize = 32;
const INTENSITY_MAX: usize = 40;
const FIRST_VOXEL: usize = 48;
const CONTACTS: usize = 56;
const ON_FACE: i32 = 1;
const ON_SEAM: i32 = 2;

const STORED_BYTES: usize = 20;

let runs: usize = 0;
let count: i32 = 0;
/** Each run has one integer here: first its parent among the sets, then its piece. */
let labels: usize = 0;
/** Nine integers lie here: the block's start, its size and the volume's size, each as x, y, z. */
let shape: usize = 0;

export function setRuns(found: usize, runCount: i32, labelBuffer: usize, shapeBuffer: usize): void {
  runs = found;
  count = runCount;
  labels = labelBuffer;
  shape = shapeBuffer;
}

function field(run: i32, offset: usize): i32 {
  return load<i32>(runs + FOUND_BYTES * run + offset);
}

function labelOf(run: i32): i32 {
  return load<i32>(labels + 4 * run);
}

function rootOf(run: i32): i32 {
  let at = run;
  while (labelOf(at) !== at) {
    const above = labelOf(labelOf(at));
    store<i32>(labels + 4 * at, above);
    at = above;
  }
  return at;
}

/** A place along all the rows laid end to end, by which runs are compared in one step. */
function placeOf(row: i32, x: i32): i64 {
  return ((row as i64) << 32) + x;
}

/** The first run from `from` on that ends at or after a place. Its end and its row, read as one number, are a place. */
function firstReaching(from: usize, place: i64): usize {
  let at = from;
  // The first step is as likely as not, so it is taken without a branch.
  at += FOUND_BYTES * usize(load<i64>(at, END_X) < place);
  while (load<i64>(at, END_X) < place) at += FOUND_BYTES;
  return at;
}

/** Joins the set `root` to the runs from `from` on that start at or before a place, and returns its root. */
function joinUpTo(root: i32, from: usize, place: i64): i32 {
  let ours = root;
  for (let at = from; placeOf(load<i32>(at, ROW), load<i32>(at)) <= place; at += FOUND_BYTES) {
    const other = ((at - runs) / FOUND_BYTES) as i32;
    if (labelOf(other) === ours) continue;
    const theirs = rootOf(other);
    store<i32>(labels + 4 * max(ours, theirs), min(ours, theirs));
    ours = min(ours, theirs);
  }
  return ours;
}

/** Gives each run its piece, by 26-connectivity, and returns how many there are. */
export function connect(): i32 {
  const height = load<i32>(shape, 16);
  // The earlier rows that touch a run's: the one above it, and three in the plane before.
  let above = runs;
  let behindAbove = runs;
  let behind = runs;
  let behindBelow = runs;
  const plane = placeOf(height, 0);
  const row = placeOf(1, 0);
  for (let run = 0; run < count; run++) {
    const first = placeOf(field(run, ROW), field(run, 0));
    const end = placeOf(field(run, ROW), field(run, END_X));
    store<i32>(labels + 4 * run, run);
    above = firstReaching(above, first - row);
    behindAbove = firstReaching(behindAbove, first - plane - row);
    behind = firstReaching(behind, first - plane);
    let root = joinUpTo(run, behind, end - plane);
    if (field(run, ROW_Y) > 0) root = joinUpTo(joinUpTo(root, above, end - row), behindAbove, end - plane - row);
    if (field(run, ROW_Y) === height - 1) continue;
    behindBelow = firstReaching(behindBelow, first - plane + row);
    joinUpTo(root, behindBelow, end - plane + row);
  }
  // A run's parent comes before it, so it has its piece already.
  let pieces = 0;
  for (let run = 0; run < count; run++)
    store<i32>(labels + 4 * run, labelOf(run) === run ? pieces++ : labelOf(labelOf(run)));
  return pieces;
}

/** What a voxel touches by its index along one axis of the block. A single plane has no top or bottom face. */
function contactOf(axis: i32, index: i32): i32 {
  const start = load<i32>(shape + 4 * axis);
  const length = load<i32>(shape + 4 * axis, 24);
  let contact = 0;
  if (index === 0) contact |= start === 0 ? ON_FACE : ON_SEAM;
  if (index === load<i32>(shape + 4 * axis, 12) - 1) contact |= start + index === length - 1 ? ON_FACE : ON_SEAM;
  return length === 1 ? 0 : contact;
}

function add(address: usize, value: f64): void {
  store<f64>(address, load<f64>(address) + value);
}

export function measure(pieces: usize, pieceCount: i32): void {
  memory.fill(pieces, 0, PIECE_BYTES * pieceCount);
  const sides = v128.load(shape, 12);
  const lasts = i32x4.sub(i32x4.shuffle(sides, sides, 0, 0, 1, 2), i32x4.splat(1));
  for (let run = 0; run < count; run++) {
    const piece = pieces + PIECE_BYTES * labelOf(run);
    const first = field(run, 0);
    const end = field(run, END_X);
    const plane = field(run, ROW) / load<i32>(shape, 16);
    const x = (load<i32>(shape) + first) as f64;
    const y = (load<i32>(shape, 4) + field(run, ROW_Y)) as f64;
    const z = (load<i32>(shape, 8) + plane) as f64;
    const length = (end - first) as f64;
    const highest = load<f64>(runs + FOUND_BYTES * run, RUN_MAX);
    if (load<f64>(piece) === 0) {
      store<f64>(piece, x + (load<i32>(shape, 24) as f64) * (y + (load<i32>(shape, 28) as f64) * z), FIRST_VOXEL);
      store<f64>(piece, highest, INTENSITY_MAX);
    }
    add(piece, length);
    add(piece + SUM_X, length * (x + (length - 1) / 2));
    add(piece + SUM_Y, length * y);
    add(piece + SUM_Z, length * z);
    add(piece + INTENSITY_SUM, load<f64>(runs + FOUND_BYTES * run, RUN_SUM));
    if (highest > load<f64>(piece, INTENSITY_MAX)) store<f64>(piece, highest, INTENSITY_MAX);
    const place = i32x4(first, end - 1, field(run, ROW_Y), plane);
    if (i32x4.all_true(v128.and(i32x4.ne(place, i32x4.splat(0)), i32x4.ne(place, lasts)))) continue;
    const contact = contactOf(0, first) | contactOf(0, end - 1) | contactOf(1, field(run, ROW_Y)) | contactOf(2, plane);
    if (contact) store<f64>(piece, ((load<f64>(piece, CONTACTS) as i32) | contact) as f64, CONTACTS);
  }
}

/**
 * A piece off the seams is a whole object, so speckle goes here and never reaches memory or disk. Its runs get the
 * label -1. Returns how many pieces are kept; `renumbered` is room for an integer each.
 */
export function dropRejected(pieces: usize, pieceCount: i32, minArea: f64, removeEdge: bool, renumbered: usize): i32 {
  let kept = 0;
  for (let label = 0; label < pieceCount; label++) {
    const piece = pieces + PIECE_BYTES * label;
    const contacts = load<f64>(piece, CONTACTS) as i32;
    const stays = contacts & ON_SEAM || (load<f64>(piece) >= minArea && !(removeEdge && contacts & ON_FACE));
    if (stays && kept < label) memory.copy(pieces + PIECE_BYTES * kept, piece, PIECE_BYTES);
    store<i32>(renumbered + 4 * label, stays ? kept++ : -1);
  }
  for (let run = 0; run < count; run++) store<i32>(labels + 4 * run, load<i32>(renumbered + 4 * labelOf(run)));
  return kept;
}

/** Sorts the kept runs by y into `record`, and returns its length in bytes. */
export function writeRecord(record: usize): i32 {
  const height = load<i32>(shape, 16);
  const stored = record + 4 * (height + 1);
  memory.fill(record, 0, 4 * (height + 1));
  for (let run = 0; run < count; run++) {
    const tally = record + 4 * field(run, ROW_Y);
    if (labelOf(run) >= 0) store<i32>(tally, load<i32>(tally) + 1);
  }
  for (let y = 1; y <= height; y++)
    store<i32>(record + 4 * y, load<i32>(record + 4 * y) + load<i32>(record + 4 * (y - 1)));
  // Filled from the back, each y's end counts down to its start.
  for (let run = count - 1; run >= 0; run--) {
    if (labelOf(run) < 0) continue;
    const tally = record + 4 * field(run, ROW_Y);
    store<i32>(tally, load<i32>(tally) - 1);
    const out = stored + STORED_BYTES * load<i32>(tally);
    store<i32>(out, load<i32>(shape) + field(run, 0));
    store<i32>(out, load<i32>(shape) + field(run, END_X), 4);
    store<i32>(out, load<i32>(shape, 4) + field(run, ROW_Y), 8);
    store<i32>(out, load<i32>(shape, 8) + field(run, ROW) / height, 12);
    store<i32>(out, labelOf(run), 16);
  }
  return (stored - record + STORED_BYTES * load<i32>(record + 4 * height)) as i32;
}
