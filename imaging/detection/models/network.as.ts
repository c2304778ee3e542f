// A small dense network on batches of 256 voxels. A matrix has a row for each unit, and a voxel in each SIMD lane.
// A layer is a row for each output: a weight for each input, then its bias.

const BATCH: i32 = 256;
const ROW_BYTES: usize = 1024;

/** Row `o` of `out` is the sum over `i` of row `i` times the weight at `o * perOutput + i * perInput`, plus a start. */
function multiply(
  weights: usize,
  perOutput: usize,
  perInput: usize,
  rows: usize,
  inputs: i32,
  out: usize,
  outputs: i32,
  biased: bool,
  lowest: f32,
): void {
  const floor = f32x4.splat(lowest);
  for (let output = 0; output < outputs; output++) {
    const first = weights + perOutput * output;
    const end = first + perInput * inputs;
    const start = f32x4.splat(biased ? load<f32>(end) : 0);
    for (let column: usize = 0; column < ROW_BYTES; column += 128) {
      let a = start;
      let b = start;
      let c = start;
      let d = start;
      let e = start;
      let f = start;
      let g = start;
      let h = start;
      for (let at = rows + column, weight = first; weight < end; weight += perInput, at += ROW_BYTES) {
        const factor = v128.load32_splat(weight);
        a = f32x4.add(a, f32x4.mul(factor, v128.load(at)));
        b = f32x4.add(b, f32x4.mul(factor, v128.load(at, 16)));
        c = f32x4.add(c, f32x4.mul(factor, v128.load(at, 32)));
        d = f32x4.add(d, f32x4.mul(factor, v128.load(at, 48)));
        e = f32x4.add(e, f32x4.mul(factor, v128.load(at, 64)));
        f = f32x4.add(f, f32x4.mul(factor, v128.load(at, 80)));
        g = f32x4.add(g, f32x4.mul(factor, v128.load(at, 96)));
        h = f32x4.add(h, f32x4.mul(factor, v128.load(at, 112)));
      }
      const to = out + ROW_BYTES * output + column;
      v128.store(to, f32x4.pmax(floor, a));
      v128.store(to, f32x4.pmax(floor, b), 16);
      v128.store(to, f32x4.pmax(floor, c), 32);
      v128.store(to, f32x4.pmax(floor, d), 48);
      v128.store(to, f32x4.pmax(floor, e), 64);
      v128.store(to, f32x4.pmax(floor, f), 80);
      v128.store(to, f32x4.pmax(floor, g), 96);
      v128.store(to, f32x4.pmax(floor, h), 112);
    }
  }
}

export function forward(layer: usize, rows: usize, inputs: i32, out: usize, outputs: i32, rectified: bool): void {
  multiply(layer, 4 * (inputs + 1), 4, rows, inputs, out, outputs, true, rectified ? 0 : -Infinity);
}

/** Gives each four voxels of a row a byte with a bit for each that is above 0. */
export function markPositive(row: usize, marks: usize): void {
  for (let quad = 0; quad < BATCH / 4; quad++) {
    store<u8>(marks + quad, i32x4.bitmask(f32x4.gt(v128.load(row + 16 * quad), f32x4.splat(0))));
  }
}

/** Backpropagates the errors of a layer's outputs to its rectified inputs, `rows`. */
export function backward(layer: usize, rows: usize, inputs: i32, errors: usize, outputs: i32, out: usize): void {
  multiply(layer, 4, 4 * (inputs + 1), errors, outputs, out, inputs, false, -Infinity);
  for (let at: usize = 0, end = ROW_BYTES * inputs; at < end; at += 16) {
    v128.store(out + at, v128.and(v128.load(out + at), f32x4.gt(v128.load(rows + at), f32x4.splat(0))));
  }
}

function dot(left: usize, right: usize): f32 {
  let a = f32x4.splat(0);
  let b = a;
  let c = a;
  let d = a;
  for (let at: usize = 0; at < ROW_BYTES; at += 64) {
    a = f32x4.add(a, f32x4.mul(v128.load(left + at), v128.load(right + at)));
    b = f32x4.add(b, f32x4.mul(v128.load(left + at, 16), v128.load(right + at, 16)));
    c = f32x4.add(c, f32x4.mul(v128.load(left + at, 32), v128.load(right + at, 32)));
    d = f32x4.add(d, f32x4.mul(v128.load(left + at, 48), v128.load(right + at, 48)));
  }
  const sum = f32x4.add(f32x4.add(a, b), f32x4.add(c, d));
  return (
    f32x4.extract_lane(sum, 0) + f32x4.extract_lane(sum, 1) + f32x4.extract_lane(sum, 2) + f32x4.extract_lane(sum, 3)
  );
}

/** Keeps the moments of dead units from becoming denormal, which is slow. */
const TINY: f32 = 1e-15;

/** Takes one step of AdamW. `moments` has two floats a weight, and `rows` is followed by a row of ones. */
export function update(
  layer: usize,
  moments: usize,
  rows: usize,
  inputs: i32,
  errors: usize,
  outputs: i32,
  rate: f32,
  decay: f32,
): void {
  let at: usize = 0;
  for (let output = 0; output < outputs; output++) {
    for (let input = 0; input <= inputs; input++, at += 4) {
      const slope = dot(errors + ROW_BYTES * output, rows + ROW_BYTES * input) + TINY;
      const mean: f32 = 0.9 * load<f32>(moments + 2 * at) + 0.1 * slope;
      const square: f32 = 0.99 * load<f32>(moments + 2 * at, 4) + 0.01 * slope * slope;
      store<f32>(moments + 2 * at, mean);
      store<f32>(moments + 2 * at, square, 4);
      const weight = load<f32>(layer + at);
      store<f32>(
        layer + at,
        weight - rate * (mean / (sqrt<f32>(square) + 1e-6) + (input < inputs ? decay * weight : 0)),
      );
    }
  }
}

/** Adds `spread` times the floats from `noise` on. */
export function addNoise(row: usize, noise: usize, spread: f32): void {
  for (let at: usize = 0; at < ROW_BYTES; at += 16) {
    v128.store(row + at, f32x4.add(v128.load(row + at), f32x4.mul(f32x4.splat(spread), v128.load(noise + at))));
  }
}

/** Turns the samples that `picks` numbers, of `features` floats each, into a matrix. */
export function gather(samples: usize, features: i32, picks: usize, rows: usize): void {
  for (let column = 0; column < BATCH; column++) {
    const sample = samples + 4 * features * load<i32>(picks + 4 * column);
    for (let feature = 0; feature < features; feature++) {
      store<f32>(rows + ROW_BYTES * feature + 4 * column, load<f32>(sample + 4 * feature));
    }
  }
}
