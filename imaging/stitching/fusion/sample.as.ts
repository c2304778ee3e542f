// Converts and resamples one view. Loops may read and write up to one vector past the end of a buffer. `type` is the
// position in ARRAY_TYPES.

const SPLINE_WEIGHTS = memory.data(3 * 8 * 8, 8);

function floatsAt(source: usize, at: usize, type: i32): v128 {
  if (type === 0) return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(v128.load8x8_u(source + at)));
  if (type === 1) return f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(v128.load8x8_s(source + at)));
  if (type === 2) return f32x4.convert_i32x4_s(v128.load16x4_u(source + (at << 1)));
  if (type === 3) return f32x4.convert_i32x4_s(v128.load16x4_s(source + (at << 1)));
  if (type === 4) return f32x4.convert_i32x4_u(v128.load(source + (at << 2)));
  if (type === 5) return f32x4.convert_i32x4_s(v128.load(source + (at << 2)));
  if (type === 6) return v128.load(source + (at << 2));
  const low = f32x4.demote_f64x2_zero(v128.load(source + (at << 3)));
  return v128.shuffle<i64>(low, f32x4.demote_f64x2_zero(v128.load(source + (at << 3), 16)), 0, 2);
}

/**
 * Converts a box of `nx` × `ny` × `nz` voxels, and writes nothing outside it. Rows and planes are so many bytes apart.
 */
export function toFloats(
  source: usize,
  sourceRow: usize,
  sourcePlane: usize,
  target: usize,
  targetRow: usize,
  targetPlane: usize,
  nx: usize,
  ny: usize,
  nz: usize,
  type: i32,
): void {
  for (let z: usize = 0; z < nz; z++) {
    for (let y: usize = 0; y < ny; y++) {
      const from = source + z * sourcePlane + y * sourceRow;
      const to = target + z * targetPlane + y * targetRow;
      let x: usize = 0;
      if (type === 2) {
        for (; x + 4 <= nx; x += 4) v128.store(to + (x << 2), f32x4.convert_i32x4_s(v128.load16x4_u(from + (x << 1))));
      }
      for (; x + 4 <= nx; x += 4) v128.store(to + (x << 2), floatsAt(from, x, type));
      for (; x < nx; x++) v128.store32_lane(to + (x << 2), floatsAt(from, x, type), 0);
    }
  }
}

/** Rounds to the nearest and clamps. NaN, which marks an absent voxel, becomes 0. */
export function fromFloats(source: usize, target: usize, count: usize, type: i32): void {
  if (type === 2) {
    // Adding 2²³ leaves the rounded value in the low bits, much sooner than a saturating conversion does.
    const shift = f32x4.splat(8388608);
    const highest = f32x4.splat(65535);
    for (let at: usize = 0; at < count; at += 4) {
      const clamped = f32x4.pmin(highest, f32x4.pmax(f32x4.splat(0), v128.load(source + (at << 2))));
      const whole = i32x4.sub(f32x4.add(clamped, shift), shift);
      v128.store64_lane(target + (at << 1), i16x8.narrow_i32x4_u(whole, whole), 0);
    }
    return;
  }
  for (let at: usize = 0; at < count; at += 4) {
    const raw = v128.load(source + (at << 2));
    const values = v128.and(raw, f32x4.eq(raw, raw));
    if (type === 7) {
      v128.store(target + (at << 3), f64x2.promote_low_f32x4(values));
      v128.store(target + (at << 3), f64x2.promote_low_f32x4(v128.shuffle<i64>(values, values, 1, 1)), 16);
    } else if (type === 6) v128.store(target + (at << 2), values);
    else if (type === 4) v128.store(target + (at << 2), i32x4.trunc_sat_f32x4_u(f32x4.nearest(values)));
    else {
      const whole = i32x4.trunc_sat_f32x4_s(f32x4.nearest(values));
      const halves = i16x8.narrow_i32x4_s(whole, whole);
      if (type === 5) v128.store(target + (at << 2), whole);
      else if (type === 3) v128.store64_lane(target + (at << 1), halves, 0);
      else if (type === 1) v128.store32_lane(target + at, i8x16.narrow_i16x8_s(halves, halves), 0);
      else v128.store32_lane(target + at, i8x16.narrow_i16x8_u(halves, halves), 0);
    }
  }
}

function lerp(from: v128, to: v128, share: v128): v128 {
  return f32x4.add(from, f32x4.mul(f32x4.sub(to, from), share));
}

/** Interpolates `nx` × `ny` × `nz` floats. The source has one more along each axis whose share is above 0. */
export function sampleShifted(
  source: usize,
  target: usize,
  nx: usize,
  ny: usize,
  nz: usize,
  fx: f32,
  fy: f32,
  fz: f32,
): void {
  const row = (nx + (fx > 0 ? 1 : 0)) << 2;
  const plane = row * (ny + (fy > 0 ? 1 : 0));
  const right: usize = fx > 0 ? 4 : 0;
  const down = fy > 0 ? row : 0;
  const back = fz > 0 ? plane : 0;
  const shareX = f32x4.splat(fx);
  const shareY = f32x4.splat(fy);
  const shareZ = f32x4.splat(fz);
  for (let z: usize = 0; z < nz; z++) {
    for (let y: usize = 0; y < ny; y++) {
      const from = source + z * plane + y * row;
      const to = target + (((z * ny + y) * nx) << 2);
      for (let x: usize = 0; x < row; x += 16) {
        const upper = lerp(v128.load(from + x), v128.load(from + back + x), shareZ);
        const lower = lerp(v128.load(from + down + x), v128.load(from + back + down + x), shareZ);
        v128.store(to + x, lerp(upper, lower, shareY));
      }
      for (let at = to; at < to + nx * right; at += 16) v128.store(at, lerp(v128.load(at), v128.load(at, 4), shareX));
    }
  }
}

/** Stores the B-spline weights of one axis, and returns the first coefficient that they apply to. */
function splineWeights(position: f64, order: i32, weights: usize): i32 {
  const first = Math.floor(position - f64(order - 1) / 2);
  const t = position - f64(order - 1) / 2 - first;
  store<f64>(weights, 1);
  for (let degree = 1; degree <= order; degree++) {
    for (let at = degree; at >= 0; at--) {
      const below = at > 0 ? load<f64>(weights + ((at - 1) << 3)) : 0;
      const same = at < degree ? load<f64>(weights + (at << 3)) : 0;
      store<f64>(weights + (at << 3), ((t + f64(degree - at)) * below + (f64(at + 1) - t) * same) / f64(degree));
    }
  }
  return i32(first);
}

function splineAt(origin: usize, row: i32, plane: i32, x: f64, y: f64, z: f64, order: i32): f32 {
  const first =
    origin +
    (splineWeights(x, order, SPLINE_WEIGHTS) << 2) +
    splineWeights(y, order, SPLINE_WEIGHTS + 64) * row +
    splineWeights(z, order, SPLINE_WEIGHTS + 128) * plane;
  let sum: f64 = 0;
  for (let k = 0; k <= order; k++) {
    for (let j = 0; j <= order; j++) {
      let line: f64 = 0;
      for (let i = 0; i <= order; i++) {
        line += load<f64>(SPLINE_WEIGHTS + (i << 3)) * f64(load<f32>(first + k * plane + j * row + (i << 2)));
      }
      sum += line * load<f64>(SPLINE_WEIGHTS + (j << 3), 64) * load<f64>(SPLINE_WEIGHTS + (k << 3), 128);
    }
  }
  return f32(sum);
}

function setting(settings: usize, at: i32): f64 {
  return load<f64>(settings + (at << 3));
}

/**
 * Samples through any affine. `settings` holds doubles: the affine to the view's indices (12), the view's last index
 * (3) and its slack (3), then the start and size of the source's box (6) and of the target's (6).
 */
export function sampleAffine(source: usize, target: usize, settings: usize, order: i32): void {
  const lastX = setting(settings, 12);
  const lastY = setting(settings, 13);
  const lastZ = setting(settings, 14);
  const slackX = setting(settings, 15);
  const slackY = setting(settings, 16);
  const slackZ = setting(settings, 17);
  const row = i32(setting(settings, 21)) << 2;
  const plane = row * i32(setting(settings, 22));
  // The origin is where the view's voxel 0 would lie. The sum may wrap around, and wraps back when an index is added.
  const origin =
    source - (i32(setting(settings, 18)) << 2) - i32(setting(settings, 19)) * row - i32(setting(settings, 20)) * plane;
  const stepX = setting(settings, 0);
  const stepY = setting(settings, 4);
  const stepZ = setting(settings, 8);
  const endI = setting(settings, 24) + setting(settings, 27);
  let to = target;
  for (let k = setting(settings, 26); k < setting(settings, 26) + setting(settings, 29); k++) {
    for (let j = setting(settings, 25); j < setting(settings, 25) + setting(settings, 28); j++) {
      const baseX = setting(settings, 1) * j + setting(settings, 2) * k + setting(settings, 3);
      const baseY = setting(settings, 5) * j + setting(settings, 6) * k + setting(settings, 7);
      const baseZ = setting(settings, 9) * j + setting(settings, 10) * k + setting(settings, 11);
      for (let i = setting(settings, 24); i < endI; i++, to += 4) {
        let x = baseX + stepX * i;
        let y = baseY + stepY * i;
        let z = baseZ + stepZ * i;
        if (x < 0 || y < 0 || z < 0 || x > lastX || y > lastY || z > lastZ) {
          const isBefore = x < -slackX || y < -slackY || z < -slackZ;
          if (isBefore || x > lastX + slackX || y > lastY + slackY || z > lastZ + slackZ) {
            store<f32>(to, f32.NaN);
            continue;
          }
          x = min(max(x, 0), lastX);
          y = min(max(y, 0), lastY);
          z = min(max(z, 0), lastZ);
        }
        if (order > 1) store<f32>(to, splineAt(origin, row, plane, x, y, z, order));
        else if (order === 0) {
          store<f32>(to, load<f32>(origin + (i32(x + 0.5) << 2) + i32(y + 0.5) * row + i32(z + 0.5) * plane));
        } else {
          const fx = f32(x - Math.floor(x));
          const fy = f32(y - Math.floor(y));
          const fz = f32(z - Math.floor(z));
          const at = origin + (i32(x) << 2) + i32(y) * row + i32(z) * plane;
          // A neighbour of weight 0 may be absent, or outside the buffer.
          const down = fy > 0 ? row : 0;
          const back = fz > 0 ? plane : 0;
          const front = v128.load64_lane(at + down, v128.load64_zero(at), 1);
          const rear = v128.load64_lane(at + back + down, v128.load64_zero(at + back), 1);
          const square = lerp(front, rear, f32x4.splat(fz));
          const line = lerp(square, v128.shuffle<i64>(square, square, 1, 1), f32x4.splat(fy));
          const left = f32x4.extract_lane(line, 0);
          store<f32>(to, fx > 0 ? left + (f32x4.extract_lane(line, 1) - left) * fx : left);
        }
      }
    }
  }
}
