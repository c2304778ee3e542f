// Applies a banded matrix along one axis of a float32 array.
// Output `o` is the sum over `k < taps` of `weights[o * taps + k] * input[firsts[o] + k]`.

/** Filters along y or z, where each element is a run of `run` floats. It writes up to 15 floats past the end. */
export function alongRuns(
  source: usize,
  target: usize,
  firsts: usize,
  weights: usize,
  taps: i32,
  inputs: i32,
  outputs: i32,
  run: i32,
  repeats: i32,
): void {
  const runBytes = usize(run) << 2;
  for (let repeat = 0; repeat < repeats; repeat++) {
    for (let output = 0; output < outputs; output++) {
      const from = source + usize(repeat * inputs + load<i32>(firsts + (output << 2))) * runBytes;
      const to = target + usize(repeat * outputs + output) * runBytes;
      const row = weights + usize((output * taps) << 2);
      for (let offset: usize = 0; offset < runBytes; offset += 64) {
        let a = f32x4.splat(0);
        let b = a;
        let c = a;
        let d = a;
        let at = from + offset;
        for (let tap = 0; tap < taps; tap++, at += runBytes) {
          const weight = v128.load32_splat(row + (tap << 2));
          a = f32x4.add(a, f32x4.mul(weight, v128.load(at)));
          b = f32x4.add(b, f32x4.mul(weight, v128.load(at, 16)));
          c = f32x4.add(c, f32x4.mul(weight, v128.load(at, 32)));
          d = f32x4.add(d, f32x4.mul(weight, v128.load(at, 48)));
        }
        v128.store(to + offset, a);
        v128.store(to + offset, b, 16);
        v128.store(to + offset, c, 32);
        v128.store(to + offset, d, 48);
      }
    }
  }
}

/** Filters along x, four rows at a time. They are interleaved in `scratch`, which holds `4 * inputs` floats. */
export function alongRows(
  source: usize,
  target: usize,
  firsts: usize,
  weights: usize,
  taps: i32,
  inputs: i32,
  outputs: i32,
  rows: i32,
  scratch: usize,
): void {
  for (let row = 0; row < rows; row += 4) {
    // Past the last row, lanes repeat it.
    const second = min(row + 1, rows - 1);
    const third = min(row + 2, rows - 1);
    const fourth = min(row + 3, rows - 1);
    for (let x = 0; x < inputs; x++) {
      let lanes = v128.load32_zero(source + (usize(row * inputs + x) << 2));
      lanes = v128.load32_lane(source + (usize(second * inputs + x) << 2), lanes, 1);
      lanes = v128.load32_lane(source + (usize(third * inputs + x) << 2), lanes, 2);
      lanes = v128.load32_lane(source + (usize(fourth * inputs + x) << 2), lanes, 3);
      v128.store(scratch + (x << 4), lanes);
    }
    let weight = weights;
    for (let x = 0; x < outputs; x++) {
      let sum = f32x4.splat(0);
      let at = scratch + (load<i32>(firsts + (x << 2)) << 4);
      for (let tap = 0; tap < taps; tap++, at += 16, weight += 4) {
        sum = f32x4.add(sum, f32x4.mul(v128.load32_splat(weight), v128.load(at)));
      }
      v128.store32_lane(target + (usize(row * outputs + x) << 2), sum, 0);
      v128.store32_lane(target + (usize(second * outputs + x) << 2), sum, 1);
      v128.store32_lane(target + (usize(third * outputs + x) << 2), sum, 2);
      v128.store32_lane(target + (usize(fourth * outputs + x) << 2), sum, 3);
    }
  }
}
