// A quick zlib encoder (RFC 1950 and 1951): greedy matches from one hash probe, and fresh Huffman codes for each block.

const BLOCK_BYTES: usize = 1 << 18;
const MAX_DISTANCE: u32 = 32768;
const MAX_LENGTH: u32 = 258;
const MAX_CODE_BITS: u32 = 15;
const HASH_BITS: u32 = 14;
const END_OF_BLOCK: u32 = 256;
/** Literals and lengths come first in every table, then distances. */
const LENGTH_SYMBOLS: u32 = 286;
const SYMBOLS: u32 = 316;

const HASH_TABLE: usize = memory.data(4 << 14, 16);
/** A token is a symbol (9 bits), the number of its extra bits (4), and their value. */
const TOKENS: usize = memory.data((4 << 18) + 2048, 4);
const COUNTS: usize = memory.data(4 * 316, 4);
/** An entry is a code, reversed as the stream wants it, and above it (from bit 16) its length. */
const CODES: usize = memory.data(4 * 316, 4);
/** The Huffman tree lists first its leaves, in order of weight, as weight × 512 + symbol, and then the inner nodes. */
const NODES: usize = memory.data(4 * 2 * 286, 4);
const PARENTS: usize = memory.data(2 * 2 * 286, 2);

let output: usize = 0;
let pending: u64 = 0;
let pendingBits: u32 = 0;

function putBits(value: u32, count: u32): void {
  pending |= (<u64>value) << pendingBits;
  pendingBits += count;
  store<u64>(output, pending);
  output += pendingBits >> 3;
  pending >>= pendingBits & ~7;
  pendingBits &= 7;
}

function reversed(code: u32, length: u32): u32 {
  let result: u32 = 0;
  for (let bit: u32 = 0; bit < length; bit++) result = (result << 1) | ((code >> bit) & 1);
  return result;
}

/** Joins the two lightest nodes until one is left, and leaves each node's depth in PARENTS. */
function measureTree(leaves: u32): void {
  let leaf: u32 = 0;
  let inner = leaves;
  for (let node = leaves; node < 2 * leaves - 1; node++) {
    let weight: u32 = 0;
    for (let child = 0; child < 2; child++) {
      const takeLeaf =
        leaf < leaves && (inner === node || load<u32>(4 * leaf, NODES) >> 9 <= load<u32>(4 * inner, NODES) >> 9);
      const lightest = takeLeaf ? leaf++ : inner++;
      weight += load<u32>(4 * lightest, NODES) >> 9;
      store<u16>(2 * lightest, node, PARENTS);
    }
    store<u32>(4 * node, weight << 9, NODES);
  }
  store<u16>(2 * (2 * leaves - 2), 0, PARENTS);
  for (let node = <i32>(2 * leaves - 3); node >= 0; node--) {
    store<u16>(2 * node, load<u16>(2 * <u32>load<u16>(2 * node, PARENTS), PARENTS) + 1, PARENTS);
  }
}

function buildCodes(first: u32, end: u32): void {
  let leaves: u32 = 0;
  for (let symbol = first; symbol < end; symbol++) {
    // A tree needs two leaves, so the first two symbols always get a code.
    const count = load<u32>(4 * symbol, COUNTS) + u32(symbol < first + 2);
    store<u32>(4 * symbol, 0, CODES);
    if (count === 0) continue;
    let at = leaves++;
    for (; at > 0 && load<u32>(4 * (at - 1), NODES) >> 9 > count; at--)
      store<u32>(4 * at, load<u32>(4 * (at - 1), NODES), NODES);
    store<u32>(4 * at, (count << 9) | symbol, NODES);
  }
  // The lightest leaf is the deepest. Halving the weights flattens the tree.
  for (measureTree(leaves); <u32>load<u16>(PARENTS) > MAX_CODE_BITS; measureTree(leaves)) {
    for (let at: u32 = 0; at < leaves; at++) {
      const node = load<u32>(4 * at, NODES);
      store<u32>(4 * at, (((node >> 10) + 1) << 9) | (node & 511), NODES);
    }
  }
  for (let at: u32 = 0; at < leaves; at++) {
    store<u32>(4 * (load<u32>(4 * at, NODES) & 511), (<u32>load<u16>(2 * at, PARENTS)) << 16, CODES);
  }
  for (let length: u32 = 1, code: u32 = 0; length <= MAX_CODE_BITS; length++, code <<= 1) {
    for (let symbol = first; symbol < end; symbol++) {
      if (load<u32>(4 * symbol, CODES) >> 16 === length) store<u16>(4 * symbol, reversed(code++, length), CODES);
    }
  }
}

/** Lengths and distances are coded by their top `kept` bits and the number of bits after those, which follow as they are. */
function tokenFor(value: u32, kept: u32, firstSymbol: u32): u32 {
  const extra = <u32>max<i32>(0, 32 - clz(value) - kept);
  return (firstSymbol + (extra << (kept - 1)) + (value >> extra)) | (extra << 9) | ((value & ((1 << extra) - 1)) << 13);
}

/** Turns `start` up to about `stop` into tokens, and returns where it ended. */
function findMatches(source: usize, start: usize, stop: usize, sourceEnd: usize): usize {
  let from = start;
  let token = TOKENS;
  while (from < stop) {
    const word = load<u32>(from);
    const slot = 4 * ((word * 0x9e3779b1) >> (32 - HASH_BITS));
    const distance = <u32>(from - source) - load<u32>(slot, HASH_TABLE);
    store<u32>(slot, from - source, HASH_TABLE);
    if (load<u32>(from - distance) !== word || distance - 1 >= MAX_DISTANCE || from + 4 > sourceEnd) {
      store<u32>(token, word & 255);
      token += 4;
      from++;
      continue;
    }
    let length: u32 = 4;
    while (
      length < MAX_LENGTH &&
      from + length < sourceEnd &&
      load<u64>(from + length) === load<u64>(from + length - distance)
    )
      length += 8;
    length += <u32>ctz(load<u64>(from + length) ^ load<u64>(from + length - distance)) >> 3;
    length = min(min(length, MAX_LENGTH), <u32>(sourceEnd - from));
    store<u32>(token, length === MAX_LENGTH ? LENGTH_SYMBOLS - 1 : tokenFor(length - 3, 3, END_OF_BLOCK + 1));
    store<u32>(token, tokenFor(distance - 1, 2, LENGTH_SYMBOLS), 4);
    token += 8;
    from += length;
  }
  store<u32>(token, END_OF_BLOCK);
  return from;
}

function writeBlock(isLast: bool): void {
  memory.fill(COUNTS, 0, 4 * SYMBOLS);
  let tokensEnd = TOKENS;
  for (let symbol: u32 = 0; symbol !== END_OF_BLOCK; tokensEnd += 4) {
    symbol = load<u32>(tokensEnd) & 511;
    store<u32>(4 * symbol, load<u32>(4 * symbol, COUNTS) + 1, COUNTS);
  }
  buildCodes(0, LENGTH_SYMBOLS);
  buildCodes(LENGTH_SYMBOLS, SYMBOLS);

  // The header lists every code's length in 4 bits, without the three symbols for runs, which come first.
  putBits(
    u32(isLast) | (2 << 1) | ((LENGTH_SYMBOLS - 257) << 3) | ((SYMBOLS - LENGTH_SYMBOLS - 1) << 8) | (15 << 13),
    17,
  );
  for (let at = 0; at < 19; at++) putBits(at < 3 ? 0 : 4, 3);
  for (let symbol: u32 = 0; symbol < SYMBOLS; symbol++) putBits(reversed(load<u32>(4 * symbol, CODES) >> 16, 4), 4);

  // This is putBits again, on locals, which stay in registers.
  let to = output;
  let bits = pending;
  let count = pendingBits;
  for (let at = TOKENS; at < tokensEnd; at += 4) {
    const token = load<u32>(at);
    const code = load<u32>(4 * (token & 511), CODES);
    bits |= (<u64>((code & 0xffff) | ((token >> 13) << (code >> 16)))) << count;
    count += (code >> 16) + ((token >> 9) & 15);
    store<u64>(to, bits);
    to += count >> 3;
    bits >>= count & ~7;
    count &= 7;
  }
  output = to;
  pending = bits;
  pendingBits = count;
}

function adler32(source: usize, end: usize): u32 {
  let low: u64 = 1;
  let high: u64 = 0;
  for (let at = source; at < end; low %= 65521, high %= 65521) {
    for (const stop = min(end, at + BLOCK_BYTES); at < stop; high += low) low += load<u8>(at++);
  }
  return <u32>((high << 16) | low);
}

/** Returns the encoded length. `target` must hold `2 * length + 1024` bytes. */
export function encode(source: usize, length: usize, target: usize): usize {
  const end = source + length;
  memory.fill(HASH_TABLE, 0, 4 << HASH_BITS);
  output = target;
  // A window of 32 kB, and "fast" as the level.
  putBits(0x5e78, 16);
  let from = source;
  do {
    from = findMatches(source, from, min(end, from + BLOCK_BYTES), end);
    writeBlock(from === end);
  } while (from < end);
  putBits(0, (8 - pendingBits) & 7);
  putBits(bswap(adler32(source, end)), 32);
  return output - target;
}
