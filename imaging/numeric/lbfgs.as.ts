// Arithmetic on float32 vectors whose length in bytes is a multiple of 16.

export function dot(a: usize, b: usize, bytes: usize): f64 {
  let sum: f64 = 0;
  // Short stretches are summed in single precision, and their sums in double.
  for (let start: usize = 0; start < bytes; start += 1024) {
    let lanes = f32x4.splat(0);
    for (let at = start, end = min(bytes, start + 1024); at < end; at += 16) {
      lanes = f32x4.add(lanes, f32x4.mul(v128.load(a + at), v128.load(b + at)));
    }
    for (let lane = 0; lane < 4; lane++) {
      sum += f32x4.extract_lane(lanes, 0);
      lanes = f32x4.shuffle(lanes, lanes, 1, 2, 3, 0);
    }
  }
  return sum;
}

/** `target` = `a` + `scale` × `b`. */
export function addScaled(target: usize, a: usize, scale: f32, b: usize, bytes: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) {
    v128.store(target + at, f32x4.add(v128.load(a + at), f32x4.mul(f32x4.splat(scale), v128.load(b + at))));
  }
}

export function scale(target: usize, factor: f32, bytes: usize): void {
  for (let at = target; at < target + bytes; at += 16) v128.store(at, f32x4.mul(f32x4.splat(factor), v128.load(at)));
}
