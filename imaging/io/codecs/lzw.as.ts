// Decodes LZW as TIFF has it: codes of 9 to 12 bits, highest bit first, that widen one code early.

const CLEAR: u32 = 256;
const END: u32 = 257;
const FIRST_CODE: u32 = 258;
const MAX_CODES: u32 = 4096;
/** Each code's string has already been written once, so the table holds only its address and length. */
const TABLE: usize = memory.data(8 * 4096, 8);

/** Returns the decoded length, which stops at `capacity`. A code that is not defined traps. */
export function decode(source: usize, length: usize, target: usize, capacity: usize): i32 {
  const targetEnd = target + capacity;
  const bitEnd = (<u64>length) << 3;
  let to = target;
  let width: u32 = 9;
  let next = FIRST_CODE;
  let previous: usize = 0;
  for (let bit: u64 = 0; bit + width <= bitEnd && to < targetEnd; ) {
    const at = source + <usize>(bit >> 3);
    const window = ((<u32>load<u8>(at)) << 24) | ((<u32>load<u8>(at, 1)) << 16) | ((<u32>load<u8>(at, 2)) << 8);
    const code = (window << (<u32>(bit & 7))) >> (32 - width);
    bit += width;
    if (code === END) break;
    if (code === CLEAR) {
      width = 9;
      next = FIRST_CODE;
      previous = 0;
      continue;
    }
    if (previous !== 0 && next < MAX_CODES) {
      store<u32>(TABLE + 8 * next, previous);
      store<u32>(TABLE + 8 * next, to - previous + 1, 4);
      next++;
      if (next + 1 === 1 << width && width < 12) width++;
    }
    previous = to;
    if (code < CLEAR) {
      store<u8>(to++, code);
      continue;
    }
    if (code >= next) unreachable();
    const from = <usize>load<u32>(TABLE + 8 * code);
    const count = min(<usize>load<u32>(TABLE + 8 * code, 4), targetEnd - to);
    for (let done: usize = 0; done < count; done += 8) store<u64>(to + done, load<u64>(from + done));
    // The newest string ends with its own first byte, which has only just been written.
    if (from + count > to) store<u8>(to + count - 1, load<u8>(from));
    to += count;
  }
  return <i32>(to - target);
}
