// Squared distances in bytes that saturate, spread one axis at a time.

/**
 * Lowers `target` to `source` + `extra` from `gap` bytes before and after, within each of `blocks` stretches of `block`
 * bytes.
 */
export function spread(source: usize, target: usize, blocks: usize, block: usize, gap: usize, extra: u8): void {
  for (let start: usize = 0; start < blocks * block; start += block) {
    lower(source + start, target + start + gap, block - gap, extra);
    lower(source + start + gap, target + start, block - gap, extra);
  }
}

function lower(source: usize, target: usize, length: usize, extra: u8): void {
  const lanes = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  for (let at: usize = 0; at < length; at += 16) {
    const pastTheEnd = i8x16.ge_u(lanes, i8x16.splat(i8(min<usize>(length - at, 16))));
    const offered = v128.or(i8x16.add_sat_u(v128.load(source + at), i8x16.splat(extra)), pastTheEnd);
    v128.store(target + at, i8x16.min_u(v128.load(target + at), offered));
  }
}

/** Writes `ifAbove` where a byte is above `threshold`, and `otherwise` elsewhere. */
export function choose(address: usize, length: usize, threshold: u8, ifAbove: u8, otherwise: u8): void {
  for (let at = address; at < address + length; at += 16) {
    const isAbove = i8x16.gt_u(v128.load(at), i8x16.splat(threshold));
    v128.store(at, v128.bitselect(i8x16.splat(ifAbove), i8x16.splat(otherwise), isAbove));
  }
}
