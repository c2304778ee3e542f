// Computes the elastic energy of a lattice of shifts (all x, all y, all z), and its gradient, four nodes of a row at a
// time. Lanes past the end of a row add nothing.

import { add, mul, sub } from "../core/f32x4.shared.as";

let nx: i32 = 0;
let ny: i32 = 0;
let nz: i32 = 0;
let shifts: usize = 0;
/** The offset from a shift's address to its gradient's. */
let toGradient: usize = 0;

export function setLattice(shiftsAt: usize, gradientAt: usize, x: i32, y: i32, z: i32): void {
  shifts = shiftsAt;
  toGradient = gradientAt - shiftsAt;
  nx = x;
  ny = y;
  nz = z;
}

function sumLanes(lanes: v128): f64 {
  const firstHalf = f64(f32x4.extract_lane(lanes, 0)) + f32x4.extract_lane(lanes, 1);
  return firstHalf + f32x4.extract_lane(lanes, 2) + f32x4.extract_lane(lanes, 3);
}

function lanesBelow(count: i32): v128 {
  return i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(count));
}

function strideOf(axis: i32): usize {
  return usize(axis === 0 ? 1 : axis === 1 ? nx : nx * ny) << 2;
}

function addGradient(at: usize, amount: v128): void {
  v128.store(at + toGradient, add(v128.load(at + toGradient), amount));
}

function difference(at: usize, stride: usize): v128 {
  return sub(v128.load(at + stride), v128.load(at));
}

/**
 * Returns the bending energy, `weight` × the squared second differences along `first` and `second`, and adds its
 * gradient.
 */
export function addBending(first: i32, second: i32, weight: f32): f64 {
  const a = strideOf(first);
  const b = strideOf(second);
  const width = nx - i32(first === 0) - i32(second === 0);
  const height = ny - i32(first === 1) - i32(second === 1);
  const depth = nz - i32(first === 2) - i32(second === 2);
  let sum: f64 = 0;
  for (let plane = 0; plane < 3 * nz; plane++) {
    if (plane % nz >= depth) continue;
    let squares = f32x4.splat(0);
    // Going down the columns keeps a load from waiting for the store just before it.
    for (let x = 0; x < width; x += 4) {
      for (let y = 0; y < height; y++) {
        const at = shifts + (usize(x + nx * (y + ny * plane)) << 2);
        const curvature = v128.and(sub(difference(at + b, a), difference(at, a)), lanesBelow(width - x));
        const amount = mul(curvature, f32x4.splat(2 * weight));
        squares = add(squares, mul(curvature, curvature));
        addGradient(at, amount);
        addGradient(at + a, f32x4.neg(amount));
        addGradient(at + b, f32x4.neg(amount));
        addGradient(at + a + b, amount);
      }
    }
    sum += sumLanes(squares);
  }
  return weight * sum;
}

function minor(a: v128, b: v128, c: v128, d: v128): v128 {
  return sub(mul(a, b), mul(c, d));
}

function dot(a: v128, b: v128, c: v128, x: v128, y: v128, z: v128): v128 {
  return add(add(mul(a, x), mul(b, y)), mul(c, z));
}

/**
 * Returns half of `stretching` × squared first differences + `swelling` × (J − 1)² ÷ J, and adds its gradient. It is
 * taken at one corner of every cell: the first for a `side` of 1, or the last for -1. It is infinite if a Jacobian
 * determinant J is not above 0.
 */
export function addStrain(side: i32, stretching: f32, swelling: f32): f64 {
  const dx = side * strideOf(0);
  const dy = side * strideOf(1);
  const dz = side * strideOf(2);
  const corner = side > 0 ? shifts : shifts - dx - dy - dz;
  const componentBytes = strideOf(2) * nz;
  const one = f32x4.splat(1);
  const s = f32x4.splat(stretching);
  let sum: f64 = 0;
  for (let z = 0; z < nz - 1; z++) {
    let energy = f32x4.splat(0);
    for (let x = 0; x < nx - 1; x += 4) {
      const isNode = lanesBelow(nx - 1 - x);
      const sign = v128.and(f32x4.splat(f32(side)), isNode);
      for (let y = 0; y < ny - 1; y++) {
        const u = corner + (usize(x + nx * (y + ny * z)) << 2);
        const v = u + componentBytes;
        const w = v + componentBytes;
        const ux = mul(sign, difference(u, dx));
        const uy = mul(sign, difference(u, dy));
        const uz = mul(sign, difference(u, dz));
        const vx = mul(sign, difference(v, dx));
        const vy = mul(sign, difference(v, dy));
        const vz = mul(sign, difference(v, dz));
        const wx = mul(sign, difference(w, dx));
        const wy = mul(sign, difference(w, dy));
        const wz = mul(sign, difference(w, dz));
        const a = add(ux, one);
        const e = add(vy, one);
        const i = add(wz, one);
        const byUx = minor(e, i, vz, wy);
        const byUy = minor(vz, wx, vx, i);
        const byUz = minor(vx, wy, e, wx);
        const jacobian = dot(a, uy, uz, byUx, byUy, byUz);
        if (!i32x4.all_true(f32x4.gt(jacobian, f32x4.splat(0)))) return f64.POSITIVE_INFINITY;
        const inverse = f32x4.div(one, jacobian);
        const change = sub(jacobian, one);
        const squares = add(add(dot(ux, uy, uz, ux, uy, uz), dot(vx, vy, vz, vx, vy, vz)), dot(wx, wy, wz, wx, wy, wz));
        energy = add(energy, add(mul(s, squares), mul(mul(change, change), mul(inverse, f32x4.splat(swelling)))));
        const p = mul(mul(sign, f32x4.splat(swelling / 2)), sub(one, mul(inverse, inverse)));
        const q = mul(sign, s);
        addCornerGradient(u, dx, dy, dz, dot2(q, ux, p, byUx), dot2(q, uy, p, byUy), dot2(q, uz, p, byUz));
        const byVx = dot2(q, vx, p, minor(uz, wy, uy, i));
        addCornerGradient(
          v,
          dx,
          dy,
          dz,
          byVx,
          dot2(q, vy, p, minor(a, i, uz, wx)),
          dot2(q, vz, p, minor(uy, wx, a, wy)),
        );
        const byWx = dot2(q, wx, p, minor(uy, vz, uz, e));
        addCornerGradient(
          w,
          dx,
          dy,
          dz,
          byWx,
          dot2(q, wy, p, minor(uz, vx, a, vz)),
          dot2(q, wz, p, minor(a, e, uy, vx)),
        );
      }
    }
    sum += sumLanes(energy);
  }
  return sum / 2;
}

function dot2(a: v128, b: v128, c: v128, d: v128): v128 {
  return add(mul(a, b), mul(c, d));
}

function addCornerGradient(at: usize, dx: usize, dy: usize, dz: usize, byX: v128, byY: v128, byZ: v128): void {
  addGradient(at, f32x4.neg(add(add(byX, byY), byZ)));
  addGradient(at + dx, byX);
  addGradient(at + dy, byY);
  addGradient(at + dz, byZ);
}
