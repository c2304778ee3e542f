// LZ4 blocks and byte shuffling, in one module because Blosc and HDF5 apply them to the same buffer in turn.
// Copies move 16 bytes at a time and may overrun a buffer by up to 64, which the caller's padding allows for.

const MIN_MATCH: usize = 4;
const MAX_DISTANCE: usize = 65535;
/** The format wants a block to end with 5 literals, and its last match to start 12 bytes before the end. */
const LAST_LITERALS: usize = 5;
const LAST_MATCH_START: usize = 12;
/** Repeats alone must shrink a block about this much, or a search is worth its time. */
const REPEATS_RATIO: usize = 16;
const HASH_BITS: u64 = 12;
const HASH_TABLE: usize = memory.data(4 << 12, 16);
/** Each distance under 16 has the lanes that repeat so many bytes, and how far that vector may be stepped. */
const REPEAT_LANES: usize = memory.data(256, 16);
const REPEAT_STEPS: usize = memory.data(16);

for (let distance: usize = 1; distance < 16; distance++) {
  for (let lane: usize = 0; lane < 16; lane++) store<u8>(REPEAT_LANES + 16 * distance + lane, lane % distance);
  store<u8>(REPEAT_STEPS + distance, 16 - (16 % distance));
}

/** Returns the decoded length, or -1 if the block is malformed or longer than `capacity`. */
export function decode(source: usize, length: usize, target: usize, capacity: usize): i32 {
  const sourceEnd = source + length;
  const targetEnd = target + capacity;
  let from = source;
  let to = target;
  while (from < sourceEnd) {
    const token = <usize>load<u8>(from++);
    let literals = token >> 4;
    v128.store(to, v128.load(from));
    if (literals === 15) {
      let more: usize = 255;
      while (more === 255 && from < sourceEnd && literals <= capacity) {
        more = load<u8>(from++);
        literals += more;
      }
      if (literals > sourceEnd - from || literals > targetEnd - to) return -1;
      for (let at: usize = 0; at < literals; at += 32) {
        v128.store(to + at, v128.load(from + at));
        v128.store(to + at, v128.load(from + at, 16), 16);
      }
    }
    from += literals;
    to += literals;
    if (from + 2 > sourceEnd) return from === sourceEnd && to <= targetEnd ? <i32>(to - target) : -1;

    const distance = <usize>load<u16>(from);
    from += 2;
    let count = (token & 15) + MIN_MATCH;
    if (count === 15 + MIN_MATCH) {
      let more: usize = 255;
      while (more === 255 && from < sourceEnd && count <= capacity) {
        more = load<u8>(from++);
        count += more;
      }
    }
    const end = to + count;
    if (distance - 1 >= to - target || end > targetEnd) return -1;
    if (distance >= 16) {
      do {
        v128.store(to, v128.load(to - distance));
        to += 16;
      } while (to < end);
    } else {
      const pattern = i8x16.swizzle(v128.load(to - distance), v128.load(REPEAT_LANES + 16 * distance));
      const step = <usize>load<u8>(REPEAT_STEPS + distance);
      do {
        v128.store(to, pattern);
        to += step;
      } while (to < end);
    }
    to = end;
  }
  return -1;
}

/** Writes what a token's four bits could not hold of `count`. */
function writeExcess(target: usize, count: usize): usize {
  const full = (count - 15) / 255;
  v128.store(target, i8x16.splat(-1));
  if (full > 16) memory.fill(target, 255, full);
  store<u8>(target + full, (count - 15) % 255);
  return target + full + 1;
}

/** Writes the literals from `anchor` to `from`, and the match from there to `end`. Returns where the next goes. */
function writeSequence(target: usize, anchor: usize, from: usize, end: usize, distance: usize): usize {
  const literals = from - anchor;
  const count = end - from - MIN_MATCH;
  store<u8>(target, (min<usize>(literals, 15) << 4) | min<usize>(count, 15));
  const to = literals >= 15 ? writeExcess(target + 1, literals) : target + 1;
  for (let at: usize = 0; at < literals; at += 16) v128.store(to + at, v128.load(anchor + at));
  store<u16>(to + literals, distance);
  return count >= 15 ? writeExcess(to + literals + 2, count) : to + literals + 2;
}

function writeLastLiterals(target: usize, anchor: usize, end: usize): usize {
  store<u8>(target, min<usize>(end - anchor, 15) << 4);
  const to = end - anchor >= 15 ? writeExcess(target + 1, end - anchor) : target + 1;
  memory.copy(to, anchor, end - anchor);
  return to + end - anchor;
}

/** Returns where the byte at `start` stops being repeated, or `limit`. */
function endOfRepeat(start: usize, limit: usize): usize {
  const byte = v128.load8_splat(start);
  for (let at = start; at < limit; at += 64) {
    const a = i8x16.eq(v128.load(at), byte);
    const b = i8x16.eq(v128.load(at, 16), byte);
    const c = i8x16.eq(v128.load(at, 32), byte);
    const d = i8x16.eq(v128.load(at, 48), byte);
    if (i8x16.bitmask(v128.and(v128.and(a, b), v128.and(c, d))) === 0xffff) continue;
    const front = <u64>(<u32>(i8x16.bitmask(a) | (i8x16.bitmask(b) << 16)));
    const back = <u64>(i8x16.bitmask(c) | (i8x16.bitmask(d) << 16));
    return min(limit, at + <usize>ctz(~(front | (back << 32))));
  }
  return limit;
}

/**
 * Encodes only the stretches of one repeated byte, which suits a sparse mask and needs no search. Returns the encoded
 * length, or -1 as soon as the block shows itself to be of another kind.
 */
export function encodeRepeats(source: usize, length: usize, target: usize): i32 {
  const sourceEnd = source + length;
  let anchor = source;
  let to = target;
  for (let from = source + 1; from + 16 + LAST_LITERALS <= sourceEnd; ) {
    if (to - target + from - anchor > (from - source + (length >> 2)) / REPEATS_RATIO) return -1;
    const changes = i8x16.bitmask(i8x16.ne(v128.load(from), v128.load(from - 1)));
    if (changes) {
      from += 32 - clz(changes);
      continue;
    }
    const end = endOfRepeat(from, sourceEnd - LAST_LITERALS);
    to = writeSequence(to, anchor, from, end, 1);
    from = anchor = end;
  }
  return <i32>(writeLastLiterals(to, anchor, sourceEnd) - target);
}

/** Returns the encoded length. `target` must hold `length + length / 255 + 16` bytes. */
export function encode(source: usize, length: usize, target: usize): i32 {
  const sourceEnd = source + length;
  let anchor = source;
  let to = target;
  let misses: usize = 0;
  memory.fill(HASH_TABLE, 0, 4 << (<usize>HASH_BITS));
  for (let from = source + 1; from + LAST_MATCH_START <= sourceEnd; ) {
    const slot = HASH_TABLE + 4 * <usize>(((load<u64>(from) << 24) * 889523592379) >> (64 - HASH_BITS));
    const distance = from - source - load<u32>(slot);
    store<u32>(slot, from - source);
    if (distance > MAX_DISTANCE || load<u32>(from - distance) !== load<u32>(from)) {
      // Noise is crossed in ever longer strides.
      from += 1 + (misses++ >> 6);
      continue;
    }
    let end = from + MIN_MATCH;
    while (end < sourceEnd && !v128.any_true(v128.xor(v128.load(end), v128.load(end - distance)))) end += 16;
    end += ctz(~i8x16.bitmask(i8x16.eq(v128.load(end), v128.load(end - distance))));
    end = min(end, sourceEnd - LAST_LITERALS);
    while (from > anchor && from - distance > source && load<u8>(from - 1) === load<u8>(from - distance - 1)) from--;
    to = writeSequence(to, anchor, from, end, distance);
    from = anchor = end;
    misses = 0;
  }
  return <i32>(writeLastLiterals(to, anchor, sourceEnd) - target);
}

function evenBytes(a: v128, b: v128): v128 {
  const low = i16x8.splat(255);
  return i8x16.narrow_i16x8_u(v128.and(a, low), v128.and(b, low));
}

function oddBytes(a: v128, b: v128): v128 {
  return i8x16.narrow_i16x8_u(i16x8.shr_u(a, 8), i16x8.shr_u(b, 8));
}

function zipLow(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
}

function zipHigh(a: v128, b: v128): v128 {
  return i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
}

/** Puts every item's first byte first, then every second byte, and so on. Bytes past the last whole item stay. */
export function shuffle(source: usize, length: usize, target: usize, width: usize): void {
  const count = length / width;
  let item: usize = 0;
  for (; width === 2 && item + 16 <= count; item += 16) {
    const a = v128.load(source + 2 * item);
    const b = v128.load(source + 2 * item, 16);
    v128.store(target + item, evenBytes(a, b));
    v128.store(target + count + item, oddBytes(a, b));
  }
  for (; width === 4 && item + 16 <= count; item += 16) {
    const from = source + 4 * item;
    const evenFirst = evenBytes(v128.load(from), v128.load(from, 16));
    const oddFirst = oddBytes(v128.load(from), v128.load(from, 16));
    const evenLast = evenBytes(v128.load(from, 32), v128.load(from, 48));
    const oddLast = oddBytes(v128.load(from, 32), v128.load(from, 48));
    v128.store(target + item, evenBytes(evenFirst, evenLast));
    v128.store(target + count + item, evenBytes(oddFirst, oddLast));
    v128.store(target + 2 * count + item, oddBytes(evenFirst, evenLast));
    v128.store(target + 3 * count + item, oddBytes(oddFirst, oddLast));
  }
  for (; item < count; item++) {
    for (let byte: usize = 0; byte < width; byte++) {
      store<u8>(target + byte * count + item, load<u8>(source + item * width + byte));
    }
  }
  memory.copy(target + count * width, source + count * width, length - count * width);
}

export function unshuffle(source: usize, length: usize, target: usize, width: usize): void {
  const count = length / width;
  let item: usize = 0;
  for (; width === 2 && item + 16 <= count; item += 16) {
    const low = v128.load(source + item);
    const high = v128.load(source + count + item);
    v128.store(target + 2 * item, zipLow(low, high));
    v128.store(target + 2 * item, zipHigh(low, high), 16);
  }
  for (; width === 4 && item + 16 <= count; item += 16) {
    const first = v128.load(source + item);
    const second = v128.load(source + count + item);
    const third = v128.load(source + 2 * count + item);
    const fourth = v128.load(source + 3 * count + item);
    const to = target + 4 * item;
    v128.store(to, zipLow(zipLow(first, third), zipLow(second, fourth)));
    v128.store(to, zipHigh(zipLow(first, third), zipLow(second, fourth)), 16);
    v128.store(to, zipLow(zipHigh(first, third), zipHigh(second, fourth)), 32);
    v128.store(to, zipHigh(zipHigh(first, third), zipHigh(second, fourth)), 48);
  }
  for (; item < count; item++) {
    for (let byte: usize = 0; byte < width; byte++) {
      store<u8>(target + item * width + byte, load<u8>(source + byte * count + item));
    }
  }
  memory.copy(target + count * width, source + count * width, length - count * width);
}
