// A Zstandard decoder (RFC 8878) without dictionaries. Malformed input traps.
// Copies move 16 bytes at a time and may overrun a buffer by 32, which the caller's padding allows for.

const MAX_BLOCK: usize = 1 << 17;
/** Every Huffman table is widened to the longest code, so that a look-up is a constant shift. */
const HUFFMAN_BITS: u32 = 11;
const SYMBOLS_PER_WINDOW: usize = 5;
const HUFFMAN: usize = memory.data(2 << 11, 16);
const WEIGHTS: usize = memory.data(272);
const COUNTS: usize = memory.data(2 * 256, 2);
const LITERALS: usize = memory.data((1 << 17) + 64, 16);
/** Literal lengths, offsets, match lengths and Huffman weights each have an FSE table of 512 states of 8 bytes. */
const TABLES: usize = memory.data(4 * 4096, 16);
const TABLE_LOGS: usize = memory.data(4);
const LITERAL_LENGTH: usize = 0;
const OFFSET: usize = 1;
const MATCH_LENGTH: usize = 2;
const WEIGHT: usize = 3;
const SYMBOL_COUNTS: usize = memory.data<u8>([36, 32, 53, 12]);
const MAX_LOGS: usize = memory.data<u8>([9, 8, 9, 6]);
const LITERAL_EXTRA_BITS: usize = memory.data<u8>([1, 1, 1, 1, 2, 2, 3, 3, 4, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]);
const MATCH_EXTRA_BITS: usize = memory.data<u8>([1, 1, 1, 1, 2, 2, 3, 3, 4, 4, 5, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16]);
const DEFAULT_LITERAL_COUNTS: usize = memory.data<i16>([
  4, 3, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 2, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2, 3, 2, 1, 1, 1, 1, 1, -1, -1, -1, -1,
]);
const DEFAULT_OFFSET_COUNTS: usize = memory.data<i16>([
  1, 1, 1, 1, 1, 1, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, 0, 0, 0,
]);
const DEFAULT_MATCH_COUNTS: usize = memory.data<i16>([
  1, 4, 3, 2, 2, 2, 2, 2, 2, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1, 1,
  1, 1, 1, 1, 1, 1, 1, -1, -1, -1, -1, -1, -1, -1,
]);
const SYMBOL_VALUES: usize = memory.data(8 * 64, 8);
/** A frame's blocks hand the last three offsets on to each other. There is room for two more candidates. */
const RECENT: usize = memory.data(20, 4);

let input: usize = 0;
let output: usize = 0;

function check(condition: bool): void {
  if (!condition) unreachable();
}

function take(bytes: usize): u32 {
  input += bytes;
  return <u32>(load<u64>(input - bytes) & (((<u64>1) << (8 * bytes)) - 1));
}

function bitsAt(base: usize, position: i32, count: u32): u32 {
  return <u32>((load<u64>(base + (position >> 3)) >> (position & 7)) & (((<u64>1) << count) - 1));
}

/** Streams are read backwards from the highest set bit of their last byte. */
function streamTop(base: usize, start: usize, end: usize): i32 {
  check(end > start && load<u8>(end - 1) !== 0);
  return 8 * <i32>(end - 1 - base) + 31 - clz(<i32>load<u8>(end - 1));
}

/**
 * Returns the 57 or more bits below `position`, at the top of a word whose lowest bit marks how many have been used.
 */
function windowAt(base: usize, position: i32): u64 {
  const first = (position - 57) >> 3;
  return (load<u64>(base + first) << (64 - position + 8 * first)) | 1;
}

/** A state holds its value's base (32 bits), the next state's base (16), and the bits to read for either (8 each). */
function buildTable(kind: usize, log: u32): void {
  const table = TABLES + 4096 * kind;
  const size: u32 = 1 << log;
  let last = size;
  let base: u32 = kind === MATCH_LENGTH ? 3 : kind === OFFSET ? 1 : 0;
  store<u8>(TABLE_LOGS + kind, log);
  for (let symbol: u32 = 0; symbol < <u32>load<u8>(SYMBOL_COUNTS + kind); symbol++) {
    let extra: u32 = kind === OFFSET ? symbol : 0;
    if (kind === LITERAL_LENGTH && symbol >= 16) extra = load<u8>(LITERAL_EXTRA_BITS + symbol - 16);
    if (kind === MATCH_LENGTH && symbol >= 32) extra = load<u8>(MATCH_EXTRA_BITS + symbol - 32);
    store<u64>(SYMBOL_VALUES + 8 * symbol, ((<u64>extra) << 56) | base);
    base += 1 << extra;
    if (load<i16>(COUNTS + 2 * symbol) < 0) store<u8>(table + 8 * --last, symbol);
  }
  for (let symbol: u32 = 0, state: u32 = 0; symbol < <u32>load<u8>(SYMBOL_COUNTS + kind); symbol++) {
    for (let left = <i32>load<i16>(COUNTS + 2 * symbol); left > 0; left--) {
      store<u8>(table + 8 * state, symbol);
      do state = (state + (size >> 1) + (size >> 3) + 3) & (size - 1);
      while (state >= last);
    }
  }
  for (let state: u32 = 0; state < size; state++) {
    const symbol = <usize>load<u8>(table + 8 * state);
    const next = <u32>abs(<i32>load<i16>(COUNTS + 2 * symbol));
    const bits = log - (31 - clz(next));
    store<i16>(COUNTS + 2 * symbol, next + 1);
    store<u64>(table + 8 * state, load<u64>(SYMBOL_VALUES + 8 * symbol));
    store<u16>(table + 8 * state, (next << bits) - size, 4);
    store<u8>(table + 8 * state, bits, 6);
  }
}

function readTable(kind: usize): void {
  const log: u32 = 5 + bitsAt(input, 0, 4);
  check(log <= <u32>load<u8>(MAX_LOGS + kind));
  memory.fill(COUNTS, 0, 512);
  let position = 4;
  for (let symbol: u32 = 0, left: u32 = 1 << log; left > 0; symbol++) {
    check(symbol < <u32>load<u8>(SYMBOL_COUNTS + kind));
    const width: u32 = 32 - clz(left + 1);
    const shortOnes: u32 = (1 << width) - 2 - left;
    let value = bitsAt(input, position, width - 1);
    if (value >= shortOnes) {
      value = bitsAt(input, position++, width);
      if (value >> (width - 1)) value -= shortOnes;
    }
    position += width - 1;
    store<i16>(COUNTS + 2 * symbol, value - 1);
    left -= value === 0 ? 1 : value - 1;
    for (let zeros: u32 = value === 1 ? 3 : 0; zeros === 3 && symbol < 256; position += 2) {
      zeros = bitsAt(input, position, 2);
      symbol += zeros;
    }
  }
  input += (position + 7) >> 3;
  buildTable(kind, log);
}

/** Two states take turns until the stream runs out. Returns how many weights there were. */
function readCompressedWeights(end: usize): u32 {
  readTable(WEIGHT);
  const log = <u32>load<u8>(TABLE_LOGS + WEIGHT);
  let position = streamTop(input, input, end) - 2 * log;
  let state = TABLES + 4096 * WEIGHT + 8 * bitsAt(input, position + log, log);
  let other = TABLES + 4096 * WEIGHT + 8 * bitsAt(input, position, log);
  let count: u32 = 0;
  while (position >= 0) {
    check(count < 254);
    store<u8>(WEIGHTS + count++, load<u8>(state));
    position -= load<u8>(state, 6);
    const next = <u32>load<u16>(state, 4) + bitsAt(input, position, load<u8>(state, 6));
    state = other;
    other = TABLES + 4096 * WEIGHT + 8 * next;
  }
  store<u8>(WEIGHTS + count, load<u8>(state));
  input = end;
  return count + 1;
}

/** An entry holds the length of a code in its low byte, and its symbol in the high one. */
function readHuffmanTable(): void {
  const header = take(1);
  const count = header < 128 ? readCompressedWeights(input + header) : header - 127;
  if (header >= 128) {
    for (let at: u32 = 0; at < count; at++) store<u8>(WEIGHTS + at, bitsAt(input, 4 * (at ^ 1), 4));
    input += (count + 1) >> 1;
  }
  let total: u32 = 0;
  for (let at: u32 = 0; at < count; at++) total += ((<u32>1) << load<u8>(WEIGHTS + at)) >> 1;
  const longest: u32 = 32 - clz(total);
  const rest = (1 << longest) - total;
  check(total > 0 && longest <= HUFFMAN_BITS && popcnt(rest) === 1);
  store<u8>(WEIGHTS + count, 32 - clz(rest));
  for (let weight: u32 = 1, entry = HUFFMAN; weight <= longest; weight++) {
    const bits = longest + 1 - weight;
    for (let symbol: u32 = 0; symbol <= count; symbol++) {
      if (<u32>load<u8>(WEIGHTS + symbol) !== weight) continue;
      for (let left = 1 << (HUFFMAN_BITS - bits); left > 0; left--, entry += 2) store<u16>(entry, (symbol << 8) | bits);
    }
  }
}

function putSymbol(window: u64, to: usize): u64 {
  const entry = <u64>load<u16>(2 * <usize>(window >> (64 - HUFFMAN_BITS)), HUFFMAN);
  store<u8>(to, entry >> 8, LITERALS);
  return window << entry;
}

function finishStream(base: usize, top: i32, start: usize, from: usize, until: usize): void {
  let position = top;
  for (let to = from; to < until; to++) position -= <i32>ctz(putSymbol(windowAt(base, position), to));
  check(position === 8 * <i32>(start - base));
}

/** The four streams advance together, so that each one's look-ups wait while the others' run. */
function decodeFourStreams(end: usize, count: usize): void {
  const base = input + 6;
  const second = base + take(2);
  const third = second + take(2);
  const fourth = third + take(2);
  const quarter = (count + 3) >> 2;
  check(fourth < end && quarter * 3 <= count);
  let a = streamTop(base, base, second);
  let b = streamTop(base, second, third);
  let c = streamTop(base, third, fourth);
  let d = streamTop(base, fourth, end);
  let to: usize = 0;
  while (to + SYMBOLS_PER_WINDOW <= count - quarter * 3) {
    let windowA = windowAt(base, a);
    let windowB = windowAt(base, b);
    let windowC = windowAt(base, c);
    let windowD = windowAt(base, d);
    const stop = to + SYMBOLS_PER_WINDOW;
    do {
      windowA = putSymbol(windowA, to);
      windowB = putSymbol(windowB, to + quarter);
      windowC = putSymbol(windowC, to + 2 * quarter);
      windowD = putSymbol(windowD, to + 3 * quarter);
    } while (++to < stop);
    a -= <i32>ctz(windowA);
    b -= <i32>ctz(windowB);
    c -= <i32>ctz(windowC);
    d -= <i32>ctz(windowD);
  }
  finishStream(base, a, base, to, quarter);
  finishStream(base, b, second, to + quarter, 2 * quarter);
  finishStream(base, c, third, to + 2 * quarter, 3 * quarter);
  finishStream(base, d, fourth, to + 3 * quarter, count);
}

/** Fills LITERALS, and returns their number. */
function readLiterals(blockEnd: usize): usize {
  const type = load<u8>(input) & 3;
  const format = <u32>(load<u8>(input) >> 2) & 3;
  if (type < 2) {
    const plain = <usize>(format & 1 ? take(2 + (format >> 1)) >> 4 : take(1) >> 3);
    check(plain <= MAX_BLOCK && input + (type === 0 ? plain : 1) <= blockEnd);
    if (type === 0) memory.copy(LITERALS, input, plain);
    else memory.fill(LITERALS, load<u8>(input), plain);
    input += type === 0 ? plain : 1;
    return plain;
  }
  const width = 6 + 4 * max<u32>(format, 1);
  const count = <usize>bitsAt(input, 4, width);
  const packed = bitsAt(input, 4 + width, width);
  input += (4 + 2 * width) >> 3;
  const end = input + packed;
  check(count <= MAX_BLOCK && end <= blockEnd);
  if (type === 2) readHuffmanTable();
  if (format === 0) finishStream(input, streamTop(input, input, end), input, 0, count);
  else decodeFourStreams(end, count);
  input = end;
  return count;
}

function chooseTable(kind: usize, mode: u32, defaults: usize, defaultLog: u32): void {
  if (mode === 0) {
    memory.copy(COUNTS, defaults, 2 * <usize>load<u8>(SYMBOL_COUNTS + kind));
    buildTable(kind, defaultLog);
  } else if (mode === 1) {
    check(load<u8>(input) < load<u8>(SYMBOL_COUNTS + kind));
    memory.fill(COUNTS, 0, 512);
    store<i16>(COUNTS + 2 * take(1), 1);
    buildTable(kind, 0);
  } else if (mode === 2) readTable(kind);
}

/** Takes `count` bits, which may be 0, from the top of a window. */
function top(window: u64, count: u64): usize {
  return <usize>((window >> 1) >> (63 - count));
}

/** Returns how many literals the sequences used. */
function runSequences(count: u32, end: usize, literalCount: usize, frameStart: usize, limit: usize): usize {
  const base = input;
  let position = streamTop(base, base, end) - load<u8>(TABLE_LOGS);
  let literalState = <usize>bitsAt(base, position, load<u8>(TABLE_LOGS));
  position -= load<u8>(TABLE_LOGS + OFFSET);
  let offsetState = <usize>bitsAt(base, position, load<u8>(TABLE_LOGS + OFFSET));
  position -= load<u8>(TABLE_LOGS + MATCH_LENGTH);
  let matchState = <usize>bitsAt(base, position, load<u8>(TABLE_LOGS + MATCH_LENGTH));
  let used: usize = 0;
  let to = output;
  for (let left = count; left > 0; left--) {
    let window = windowAt(base, position);
    let bits = load<u8>(8 * offsetState, TABLES + 4096 + 7);
    let distance: usize = <usize>load<u32>(8 * offsetState, TABLES + 4096) + top(window, bits);
    window <<= bits;
    bits = load<u8>(8 * matchState, TABLES + 8192 + 7);
    const length: usize = <usize>load<u32>(8 * matchState, TABLES + 8192) + top(window, bits);
    position -= <i32>ctz(window << bits);
    window = windowAt(base, position);
    bits = load<u8>(8 * literalState, TABLES + 7);
    const literals: usize = <usize>load<u32>(8 * literalState, TABLES) + top(window, bits);
    window <<= bits;
    if (left > 1) {
      bits = load<u8>(8 * literalState, TABLES + 6);
      literalState = load<u16>(8 * literalState, TABLES + 4) + top(window, bits);
      window <<= bits;
      bits = load<u8>(8 * matchState, TABLES + 8192 + 6);
      matchState = load<u16>(8 * matchState, TABLES + 8192 + 4) + top(window, bits);
      window <<= bits;
      bits = load<u8>(8 * offsetState, TABLES + 4096 + 6);
      offsetState = load<u16>(8 * offsetState, TABLES + 4096 + 4) + top(window, bits);
      window <<= bits;
    }
    position -= <i32>ctz(window);

    // Offsets 1 to 3 name recent ones. Which, is unpredictable, so this has no branches.
    const recent: usize = select<usize>(4, distance - usize(literals > 0), distance > 3);
    store<u32>(RECENT, load<u32>(RECENT) - 1, 12);
    store<u32>(RECENT, distance - 3, 16);
    distance = load<u32>(4 * recent, RECENT);
    store<u32>(RECENT, load<u32>(8 - 4 * usize(recent > 1), RECENT), 8);
    store<u32>(RECENT, load<u32>(4 - 4 * usize(recent > 0), RECENT), 4);
    store<u32>(RECENT, distance);

    const matchStart = to + literals;
    check(used + literals <= literalCount && matchStart + length <= limit && distance - 1 < matchStart - frameStart);
    v128.store(to, v128.load(used, LITERALS));
    for (let at: usize = 16; at < literals; at += 16) v128.store(to + at, v128.load(used + at, LITERALS));
    used += literals;
    to = matchStart + length;
    // What lies between the match's source and `at` is whole repeats, so a short distance can be doubled.
    let at = matchStart;
    for (; distance < 16 && at < to; at += distance, distance *= 2) v128.store(at, v128.load(at - distance));
    for (; at < to; at += 16) v128.store(at, v128.load(at - distance));
  }
  check(position === 0);
  output = to;
  return used;
}

function decodeBlock(end: usize, frameStart: usize, limit: usize): void {
  const literalCount = readLiterals(end);
  let count = take(1);
  if (count >= 128) count = count === 255 ? take(2) + 0x7f00 : ((count - 128) << 8) + take(1);
  let used: usize = 0;
  if (count > 0) {
    const modes = take(1);
    chooseTable(LITERAL_LENGTH, modes >> 6, DEFAULT_LITERAL_COUNTS, 6);
    chooseTable(OFFSET, (modes >> 4) & 3, DEFAULT_OFFSET_COUNTS, 5);
    chooseTable(MATCH_LENGTH, (modes >> 2) & 3, DEFAULT_MATCH_COUNTS, 6);
    used = runSequences(count, end, literalCount, frameStart, limit);
  }
  check(output + literalCount - used <= limit);
  memory.copy(output, LITERALS + used, literalCount - used);
  output += literalCount - used;
}

// The primes of XXH64, in halves so that no tool takes them for inexact JavaScript numbers.
const P1: u64 = ((<u64>0x9e3779b1) << 32) | 0x85ebca87;
const P2: u64 = ((<u64>0xc2b2ae3d) << 32) | 0x27d4eb4f;
const P3: u64 = ((<u64>0x165667b1) << 32) | 0x9e3779f9;
const P4: u64 = ((<u64>0x85ebca77) << 32) | 0xc2b2ae63;
const P5: u64 = ((<u64>0x27d4eb2f) << 32) | 0x165667c5;

function mix(sum: u64, word: u64): u64 {
  return rotl(sum + word * P2, 31) * P1;
}

function merge(hash: u64, lane: u64): u64 {
  return (hash ^ mix(0, lane)) * P1 + P4;
}

function xxh64(start: usize, end: usize): u64 {
  let at = start;
  let a = P1 + P2;
  let b = P2;
  let c: u64 = 0;
  let d: u64 = 0 - P1;
  for (; at + 32 <= end; at += 32) {
    a = mix(a, load<u64>(at));
    b = mix(b, load<u64>(at, 8));
    c = mix(c, load<u64>(at, 16));
    d = mix(d, load<u64>(at, 24));
  }
  let hash =
    at === start ? P5 : merge(merge(merge(merge(rotl(a, 1) + rotl(b, 7) + rotl(c, 12) + rotl(d, 18), a), b), c), d);
  hash += end - start;
  for (; at + 8 <= end; at += 8) hash = rotl(hash ^ mix(0, load<u64>(at)), 27) * P1 + P4;
  for (; at + 4 <= end; at += 4) hash = rotl(hash ^ (<u64>load<u32>(at) * P1), 23) * P2 + P3;
  for (; at < end; at++) hash = rotl(hash ^ (<u64>load<u8>(at) * P5), 11) * P1;
  hash = (hash ^ (hash >> 33)) * P2;
  hash = (hash ^ (hash >> 29)) * P3;
  return hash ^ (hash >> 32);
}

function decodeFrame(sourceEnd: usize, limit: usize): void {
  const descriptor = take(1);
  const singleSegment = (descriptor >> 5) & 1;
  input += 1 - singleSegment;
  check(take((1 << (descriptor & 3)) >> 1) === 0);
  input += descriptor >> 6 ? 1 << (descriptor >> 6) : singleSegment;
  const frameStart = output;
  store<u64>(RECENT, ((<u64>4) << 32) | 1);
  store<u32>(RECENT + 8, 8);
  for (let header: u32 = 0; !(header & 1); ) {
    header = take(3);
    const type = (header >> 1) & 3;
    const size = <usize>(header >> 3);
    const end = input + (type === 1 ? 1 : size);
    check(end <= sourceEnd && (type === 2 || (type < 2 && output + size <= limit)));
    if (type === 0) memory.copy(output, input, size);
    if (type === 1) memory.fill(output, load<u8>(input), size);
    if (type === 2) decodeBlock(end, frameStart, limit);
    else output += size;
    input = end;
  }
  if (descriptor & 4) check(take(4) === <u32>xxh64(frameStart, output));
}

/** Decodes every frame, and returns the length of all. */
export function decode(source: usize, length: usize, target: usize, capacity: usize): usize {
  output = target;
  for (input = source; input < source + length; ) {
    const magic = take(4);
    if (magic === 0xfd2fb528) decodeFrame(source + length, target + capacity);
    else {
      const skipped = <usize>take(4);
      check(magic >> 4 === 0x184d2a5 && skipped < length);
      input += skipped;
    }
  }
  return output - target;
}
