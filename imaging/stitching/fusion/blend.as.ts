// Computes cosine blending weights, and the sums over views. NaN marks a voxel where a view is absent.

const PI_HALF: f32 = 1.5707964;
/** This floor keeps the weight in a large view's corner from vanishing. */
const MIN_WEIGHT: f32 = 1e-18;

function setting(settings: usize, at: i32): f64 {
  return load<f64>(settings + (at << 3));
}

/** The distance from the nearer end of the five nodes, from 0 to 2. */
function distanceFromEnd(position: v128): v128 {
  return f32x4.pmax(f32x4.splat(0), f32x4.pmin(position, f32x4.sub(f32x4.splat(4), position)));
}

/** Interpolates linearly through 0 at the border, `first` at the next node and `middle` at the one after. */
function ramp(distance: v128, first: v128, middle: v128): v128 {
  const toFirst = f32x4.pmin(distance, f32x4.sub(f32x4.splat(2), distance));
  const toMiddle = f32x4.pmax(f32x4.splat(0), f32x4.sub(distance, f32x4.splat(1)));
  return f32x4.add(f32x4.mul(toFirst, first), f32x4.mul(toMiddle, middle));
}

/** Computes (1 − cos πd) / 2 as sin²(πd / 2), which does not cancel to 0 for a small d. */
function raisedCosine(depth: v128): v128 {
  const angle = f32x4.mul(f32x4.pmin(depth, f32x4.splat(1)), f32x4.splat(PI_HALF));
  const square = f32x4.mul(angle, angle);
  let sum = f32x4.add(f32x4.splat(2.7557319e-6), f32x4.mul(square, f32x4.splat(-2.5052108e-8)));
  sum = f32x4.add(f32x4.splat(-1.984127e-4), f32x4.mul(square, sum));
  sum = f32x4.add(f32x4.splat(8.3333333e-3), f32x4.mul(square, sum));
  sum = f32x4.add(f32x4.splat(-0.16666667), f32x4.mul(square, sum));
  const sine = f32x4.mul(angle, f32x4.add(f32x4.splat(1), f32x4.mul(square, sum)));
  return f32x4.pmax(f32x4.splat(MIN_WEIGHT), f32x4.mul(sine, sine));
}

/**
 * `settings` holds doubles: the affine from the box's indices to the nodes (12), the eight inner nodes with x
 * fastest (8), then the start and size of the box (6).
 */
export function blendWeights(target: usize, settings: usize): void {
  const n111 = f32x4.splat(f32(setting(settings, 12)));
  const n211 = f32x4.splat(f32(setting(settings, 13)));
  const n121 = f32x4.splat(f32(setting(settings, 14)));
  const n221 = f32x4.splat(f32(setting(settings, 15)));
  const n112 = f32x4.splat(f32(setting(settings, 16)));
  const n212 = f32x4.splat(f32(setting(settings, 17)));
  const n122 = f32x4.splat(f32(setting(settings, 18)));
  const n222 = f32x4.splat(f32(setting(settings, 19)));
  const stepX = f32x4.splat(f32(setting(settings, 0)));
  const stepY = f32x4.splat(f32(setting(settings, 4)));
  const stepZ = f32x4.splat(f32(setting(settings, 8)));
  const rowIsTurned = setting(settings, 4) !== 0 || setting(settings, 8) !== 0;
  const rowBytes = usize(setting(settings, 23)) << 2;
  let row = target;
  for (let k = setting(settings, 22); k < setting(settings, 22) + setting(settings, 25); k++) {
    for (let j = setting(settings, 21); j < setting(settings, 21) + setting(settings, 24); j++, row += rowBytes) {
      const baseX = f32x4.splat(f32(setting(settings, 1) * j + setting(settings, 2) * k + setting(settings, 3)));
      const baseY = f32x4.splat(f32(setting(settings, 5) * j + setting(settings, 6) * k + setting(settings, 7)));
      const baseZ = f32x4.splat(f32(setting(settings, 9) * j + setting(settings, 10) * k + setting(settings, 11)));
      let index = f32x4.add(f32x4.splat(f32(setting(settings, 20))), f32x4(0, 1, 2, 3));
      let first = n111;
      let middle = n211;
      for (let at: usize = 0; at < rowBytes; at += 16) {
        if (at === 0 || rowIsTurned) {
          const y = distanceFromEnd(f32x4.add(baseY, f32x4.mul(stepY, index)));
          const z = distanceFromEnd(f32x4.add(baseZ, f32x4.mul(stepZ, index)));
          first = ramp(y, ramp(z, n111, n112), ramp(z, n121, n122));
          middle = ramp(y, ramp(z, n211, n212), ramp(z, n221, n222));
        }
        const depth = ramp(distanceFromEnd(f32x4.add(baseX, f32x4.mul(stepX, index))), first, middle);
        const isDeep = i32x4.all_true(f32x4.ge(depth, f32x4.splat(1)));
        const ones = f32x4.splat(1);
        v128.store(row + at, isDeep ? ones : v128.bitselect(ones, raisedCosine(depth), f32x4.ge(depth, ones)));
        index = f32x4.add(index, f32x4.splat(4));
      }
    }
  }
}

export function multiply(values: usize, factors: usize, count: usize): void {
  for (let at: usize = 0; at < count << 2; at += 16) {
    v128.store(values + at, f32x4.mul(v128.load(values + at), v128.load(factors + at)));
  }
}

/**
 * Adds `nx` × `ny` × `nz` values to the results, which are `width` × `height` in each plane. Without weights it keeps
 * the maximum. The mean is a running one, so a voxel that one view covers gets exactly that view's value.
 */
export function accumulate(
  values: usize,
  weights: usize,
  nx: i32,
  ny: i32,
  nz: i32,
  results: usize,
  totals: usize,
  width: i32,
  height: i32,
): void {
  for (let z = 0; z < nz; z++) {
    for (let y = 0; y < ny; y++) {
      let from = usize((z * ny + y) * nx) << 2;
      let to = usize((z * height + y) * width) << 2;
      for (let x = 0; x < nx; x += 4, from += 16, to += 16) {
        const value = v128.load(values + from);
        const isPresent = v128.and(f32x4.eq(value, value), i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(nx - x)));
        const result = v128.load(results + to);
        if (weights === 0) {
          v128.store(results + to, v128.bitselect(f32x4.pmax(value, result), result, isPresent));
          continue;
        }
        const weight = v128.and(v128.load(weights + from), isPresent);
        const total = f32x4.add(v128.load(totals + to), weight);
        const mean = f32x4.add(result, f32x4.mul(f32x4.sub(value, result), f32x4.div(weight, total)));
        v128.store(totals + to, total);
        v128.store(results + to, v128.bitselect(mean, result, isPresent));
      }
    }
  }
}
