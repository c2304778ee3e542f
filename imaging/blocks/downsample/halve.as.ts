// Means of 2 × 2 × 2 voxels for 16-bit images, which nearly all scans are.

function pairSums(row: usize): v128 {
  // The signed multiply-add is one instruction everywhere; the caller undoes the bias of 32768 per voxel.
  return i32x4.dot_i16x8_s(v128.xor(v128.load(row), i16x8.splat(-32768)), i16x8.splat(1));
}

function means(at: usize, down: usize, back: usize): v128 {
  const front = i32x4.add(pairSums(at), pairSums(at + down));
  const behind = i32x4.add(pairSums(at + back), pairSums(at + back + down));
  return i32x4.shr_u(i32x4.add(i32x4.add(front, behind), i32x4.splat(8 * 32768 + 4)), 3);
}

/** Halves the width of `rows` rows, and their number if `stepY` is 2. `back` is the offset of the second plane, or 0. */
export function halvePlane(source: usize, width: usize, rows: usize, stepY: usize, back: usize, target: usize): void {
  const halfWidth = (width + 1) >> 1;
  let to = target;
  for (let y: usize = 0; y < rows; y += stepY) {
    const row = source + 2 * y * width;
    const down: usize = stepY === 2 && y + 1 < rows ? 2 * width : 0;
    for (let x: usize = 0; x < halfWidth; x += 8) {
      const at = row + 4 * x;
      v128.store(to + 2 * x, i16x8.narrow_i32x4_u(means(at, down, back), means(at + 16, down, back)));
    }
    to += 2 * halfWidth;
    if (width & 1) {
      const last = row + 2 * (width - 1);
      const sum =
        <u32>load<u16>(last) + load<u16>(last + down) + load<u16>(last + back) + load<u16>(last + back + down);
      store<u16>(to - 2, (sum + 2) >> 2);
    }
  }
}
