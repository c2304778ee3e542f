// Computes the squared local correlation between a slab of the subject and the template, which is read through a
// B-spline, and its gradient. The slab has a rim of two voxels that count for nothing, so window sums may run over the
// ends of rows. Rows are a multiple of four long. Vector images are stored component after component.

import { add, mul, sub } from "../core/f32x4.shared.as";

let rowBytes: usize = 0;
let planeBytes: usize = 0;
let slabBytes: usize = 0;
let depth: i32 = 0;

export function setSlab(nx: i32, ny: i32, nz: i32): void {
  rowBytes = usize(nx) << 2;
  planeBytes = rowBytes * ny;
  slabBytes = planeBytes * nz;
  depth = nz;
}

function lerp(from: v128, to: v128, share: v128): v128 {
  return add(from, mul(sub(to, from), share));
}

/** Finishes the B-spline along z for one plane: `taps` planes of each component, weighted, into `target`. */
export function blendPlanes(controls: usize, componentBytes: usize, weights: usize, taps: i32, target: usize): void {
  for (let component: usize = 0; component < 3; component++) {
    for (let at: usize = 0; at < planeBytes; at += 16) {
      let sum = f32x4.splat(0);
      let from = controls + component * componentBytes + at;
      for (let tap = 0; tap < taps; tap++, from += planeBytes) {
        sum = add(sum, mul(v128.load(from), v128.load32_splat(weights + (tap << 2))));
      }
      v128.store(target + component * planeBytes + at, sum);
    }
  }
}

/**
 * Reads the template at one plane of `points`. `warped` gets the value and, a slab apart each, its three slopes.
 * Beyond its faces the template goes on unchanged.
 */
export function samplePlane(
  template: usize,
  nx: i32,
  ny: i32,
  nz: i32,
  points: usize,
  used: usize,
  warped: usize,
): void {
  const zero = f32x4.splat(0);
  const lastX = f32x4.splat(f32(nx) - 1.001);
  const lastY = f32x4.splat(f32(ny) - 1.001);
  const lastZ = f32x4.splat(f32(nz) - 1.001);
  const dy = usize(nx) << 2;
  const dz = dy * ny;
  for (let at: usize = 0; at < planeBytes; at += 16) {
    const isUsed = f32x4.gt(v128.load(used + at), zero);
    let value = zero;
    let slopeX = zero;
    let slopeY = zero;
    let slopeZ = zero;
    if (v128.any_true(isUsed)) {
      const freeX = v128.load(points + at);
      const freeY = v128.load(points + planeBytes + at);
      const freeZ = v128.load(points + 2 * planeBytes + at);
      const x = f32x4.pmin(lastX, f32x4.pmax(zero, freeX));
      const y = f32x4.pmin(lastY, f32x4.pmax(zero, freeY));
      const z = f32x4.pmin(lastZ, f32x4.pmax(zero, freeZ));
      const u = sub(x, f32x4.floor(x));
      const v = sub(y, f32x4.floor(y));
      const w = sub(z, f32x4.floor(z));
      const row = i32x4.add(i32x4.trunc_sat_f32x4_s(y), i32x4.mul(i32x4.trunc_sat_f32x4_s(z), i32x4.splat(ny)));
      const voxel = i32x4.add(i32x4.trunc_sat_f32x4_s(x), i32x4.mul(row, i32x4.splat(nx)));
      const address = i32x4.add(i32x4.shl(voxel, 2), i32x4.splat(i32(template)));
      const a = usize(i32x4.extract_lane(address, 0));
      const b = usize(i32x4.extract_lane(address, 1));
      const c = usize(i32x4.extract_lane(address, 2));
      const d = usize(i32x4.extract_lane(address, 3));
      // Four edges along x bound each cell; an edge's two ends arrive in one load.
      const ab00 = pairs(a, b);
      const cd00 = pairs(c, d);
      const ab10 = pairs(a + dy, b + dy);
      const cd10 = pairs(c + dy, d + dy);
      const ab01 = pairs(a + dz, b + dz);
      const cd01 = pairs(c + dz, d + dz);
      const ab11 = pairs(a + dy + dz, b + dy + dz);
      const cd11 = pairs(c + dy + dz, d + dy + dz);
      const rise00 = sub(ends(ab00, cd00), starts(ab00, cd00));
      const rise10 = sub(ends(ab10, cd10), starts(ab10, cd10));
      const rise01 = sub(ends(ab01, cd01), starts(ab01, cd01));
      const rise11 = sub(ends(ab11, cd11), starts(ab11, cd11));
      const edge00 = add(starts(ab00, cd00), mul(rise00, u));
      const edge10 = add(starts(ab10, cd10), mul(rise10, u));
      const edge01 = add(starts(ab01, cd01), mul(rise01, u));
      const edge11 = add(starts(ab11, cd11), mul(rise11, u));
      const near = lerp(edge00, edge10, v);
      const far = lerp(edge01, edge11, v);
      value = v128.and(lerp(near, far, w), isUsed);
      slopeX = v128.and(
        lerp(lerp(rise00, rise10, v), lerp(rise01, rise11, v), w),
        v128.and(isUsed, f32x4.eq(x, freeX)),
      );
      slopeY = v128.and(lerp(sub(edge10, edge00), sub(edge11, edge01), w), v128.and(isUsed, f32x4.eq(y, freeY)));
      slopeZ = v128.and(sub(far, near), v128.and(isUsed, f32x4.eq(z, freeZ)));
    }
    v128.store(warped + at, value);
    v128.store(warped + slabBytes + at, slopeX);
    v128.store(warped + 2 * slabBytes + at, slopeY);
    v128.store(warped + 3 * slabBytes + at, slopeZ);
  }
}

function pairs(first: usize, second: usize): v128 {
  return v128.load64_lane(second, v128.load64_zero(first), 1);
}

function starts(ab: v128, cd: v128): v128 {
  return f32x4.shuffle(ab, cd, 0, 2, 4, 6);
}

function ends(ab: v128, cd: v128): v128 {
  return f32x4.shuffle(ab, cd, 1, 3, 5, 7);
}

/** Sums five neighbours, `stride` bytes apart, over three planes. */
function boxSum(source: usize, target: usize, stride: usize): void {
  for (let at: usize = 0; at < 3 * planeBytes; at += 16) {
    const middle = source + at;
    const inner = add(v128.load(middle - stride), v128.load(middle + stride));
    const outer = add(v128.load(middle - 2 * stride), v128.load(middle + 2 * stride));
    v128.store(target + at, add(add(inner, outer), v128.load(middle)));
  }
}

/**
 * Sums gain × covariance² ÷ (template's variance + `floor`) over the 5×5×5 windows centred on one plane. `subject`
 * holds, a slab apart each: value, used, 1 ÷ the window's count, the window's mean, and gain. `derivatives` gets three
 * planes from which `addPlaneGradient` makes the gradient. `sums` and `spare` have zeroed margins.
 */
export function scorePlane(
  subject: usize,
  warped: usize,
  floor: f32,
  sums: usize,
  spare: usize,
  derivatives: usize,
): f64 {
  for (let at: usize = 0; at < planeBytes; at += 16) {
    let values = f32x4.splat(0);
    let squares = values;
    let products = values;
    for (let plane = 0, from = at - 2 * planeBytes; plane < 5; plane++, from += planeBytes) {
      const value = v128.load(warped + from);
      values = add(values, value);
      squares = add(squares, mul(value, value));
      products = add(products, mul(value, v128.load(subject + from)));
    }
    v128.store(sums + at, values);
    v128.store(sums + planeBytes + at, squares);
    v128.store(sums + 2 * planeBytes + at, products);
  }
  boxSum(sums, spare, rowBytes);
  boxSum(spare, sums, 4);
  let total = f32x4.splat(0);
  for (let at: usize = 0; at < planeBytes; at += 16) {
    const share = v128.load(subject + 2 * slabBytes + at);
    const subjectMean = v128.load(subject + 3 * slabBytes + at);
    const mean = mul(v128.load(sums + at), share);
    const variance = add(sub(mul(v128.load(sums + planeBytes + at), share), mul(mean, mean)), f32x4.splat(floor));
    const covariance = sub(mul(v128.load(sums + 2 * planeBytes + at), share), mul(mean, subjectMean));
    const slope = f32x4.div(covariance, variance);
    const gained = mul(slope, v128.load(subject + 4 * slabBytes + at));
    total = add(total, mul(gained, covariance));
    const bySubject = mul(gained, add(share, share));
    const byTemplate = mul(bySubject, slope);
    v128.store(sums + at, bySubject);
    v128.store(sums + planeBytes + at, byTemplate);
    v128.store(sums + 2 * planeBytes + at, sub(mul(byTemplate, mean), mul(bySubject, subjectMean)));
  }
  boxSum(sums, spare, rowBytes);
  boxSum(spare, derivatives, 4);
  const firstHalf = f64(f32x4.extract_lane(total, 0)) + f32x4.extract_lane(total, 1);
  return firstHalf + f32x4.extract_lane(total, 2) + f32x4.extract_lane(total, 3);
}

/** Adds plane `z`'s share of the score's gradient to `taps` planes of each component: the reverse of `blendPlanes`. */
export function addPlaneGradient(
  subject: usize,
  warped: usize,
  derivatives: usize,
  z: i32,
  gradient: usize,
  componentBytes: usize,
  weights: usize,
  taps: i32,
): void {
  const first = derivatives + usize(max(z - 2, 2)) * 3 * planeBytes;
  const last = derivatives + usize(min(z + 2, depth - 3)) * 3 * planeBytes;
  const zero = f32x4.splat(0);
  for (let at: usize = 0; at < planeBytes; at += 16) {
    if (!v128.any_true(v128.load(subject + slabBytes + at))) continue;
    let bySubject = zero;
    let byTemplate = zero;
    let rest = zero;
    for (let from = first + at; from <= last + at; from += 3 * planeBytes) {
      bySubject = add(bySubject, v128.load(from));
      byTemplate = add(byTemplate, v128.load(from + planeBytes));
      rest = add(rest, v128.load(from + 2 * planeBytes));
    }
    const force = add(sub(mul(bySubject, v128.load(subject + at)), mul(byTemplate, v128.load(warped + at))), rest);
    const x = mul(force, v128.load(warped + slabBytes + at));
    const y = mul(force, v128.load(warped + 2 * slabBytes + at));
    const z = mul(force, v128.load(warped + 3 * slabBytes + at));
    for (let tap = 0, to = gradient + at; tap < taps; tap++, to += planeBytes) {
      const weight = v128.load32_splat(weights + (tap << 2));
      v128.store(to, add(v128.load(to), mul(x, weight)));
      v128.store(to + componentBytes, add(v128.load(to + componentBytes), mul(y, weight)));
      v128.store(to + 2 * componentBytes, add(v128.load(to + 2 * componentBytes), mul(z, weight)));
    }
  }
}
