/** Returns a number in [0, 1) that looks random, and is the same for the same two whole numbers. */
export function hashToUniform(seed: number, index: number): number {
  let bits = Math.imul(index ^ Math.imul(seed + 1, 0x632b_e5ab), 0x9e37_79b1);
  bits = Math.imul(bits ^ (bits >>> 16), 0x85eb_ca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2_ae35);
  return ((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32;
}
