// Fills planes of a displacement field from a dense table of shifts: x, y, z and a spare float for each voxel,
// counted in the table's voxels. Beyond its faces the table goes on unchanged.
// A matrix is four columns of four floats.

const MAX_STEPS = 40;
const TOLERANCE: f32 = 1e-5;

let table: usize = 0;
let rowBytes: usize = 0;
let planeBytes: usize = 0;
let last = f32x4(0, 0, 0, 0);
// `shiftAt` leaves here the derivatives of the shift at the point that it last looked at.
let byX = f32x4(0, 0, 0, 0);
let byY = f32x4(0, 0, 0, 0);
let byZ = f32x4(0, 0, 0, 0);

export function setTable(address: usize, nx: i32, ny: i32, nz: i32): void {
  table = address;
  rowBytes = usize(nx) << 4;
  planeBytes = rowBytes * ny;
  last = f32x4(f32(nx) - 1.001, f32(ny) - 1.001, f32(nz) - 1.001, 0);
}

function lerp(from: v128, to: v128, share: v128): v128 {
  return f32x4.add(from, f32x4.mul(f32x4.sub(to, from), share));
}

function xOf(vector: v128): v128 {
  return f32x4.shuffle(vector, vector, 0, 0, 0, 0);
}

function yOf(vector: v128): v128 {
  return f32x4.shuffle(vector, vector, 1, 1, 1, 1);
}

function zOf(vector: v128): v128 {
  return f32x4.shuffle(vector, vector, 2, 2, 2, 2);
}

function dot(a: v128, b: v128): f32 {
  const products = f32x4.mul(a, b);
  return f32x4.extract_lane(products, 0) + f32x4.extract_lane(products, 1) + f32x4.extract_lane(products, 2);
}

function rolled(vector: v128): v128 {
  return f32x4.shuffle(vector, vector, 1, 2, 0, 3);
}

function cross(a: v128, b: v128): v128 {
  return rolled(f32x4.sub(f32x4.mul(a, rolled(b)), f32x4.mul(rolled(a), b)));
}

function times(matrix: usize, vector: v128): v128 {
  const partial = f32x4.add(f32x4.mul(v128.load(matrix), xOf(vector)), f32x4.mul(v128.load(matrix, 16), yOf(vector)));
  return f32x4.add(partial, f32x4.add(f32x4.mul(v128.load(matrix, 32), zOf(vector)), v128.load(matrix, 48)));
}

function shiftAt(point: v128): v128 {
  const inside = f32x4.pmin(last, f32x4.pmax(f32x4.splat(0), point));
  const index = i32x4.trunc_sat_f32x4_s(inside);
  const share = f32x4.sub(inside, f32x4.floor(inside));
  const row = table + usize(i32x4.extract_lane(index, 2)) * planeBytes + usize(i32x4.extract_lane(index, 1)) * rowBytes;
  const a = row + (usize(i32x4.extract_lane(index, 0)) << 4);
  const b = a + planeBytes;
  const v = yOf(share);
  const w = zOf(share);
  const lowStart = lerp(v128.load(a), v128.load(b), w);
  const lowEnd = lerp(v128.load(a, 16), v128.load(b, 16), w);
  const highStart = lerp(v128.load(a + rowBytes), v128.load(b + rowBytes), w);
  const highEnd = lerp(v128.load(a + rowBytes, 16), v128.load(b + rowBytes, 16), w);
  const low = lerp(lowStart, lowEnd, xOf(share));
  const high = lerp(highStart, highEnd, xOf(share));
  const isFree = f32x4.eq(inside, point);
  byX = v128.and(lerp(f32x4.sub(lowEnd, lowStart), f32x4.sub(highEnd, highStart), v), xOf(isFree));
  byY = v128.and(f32x4.sub(high, low), yOf(isFree));
  byZ = v128.and(f32x4.sub(v128.load(b), v128.load(a)), zOf(isFree));
  return lerp(low, high, v);
}

/**
 * Inverts the deformation: finds the shift of the point that lands on `goal`, by Newton's method from a first `guess`.
 */
function inverseShift(goal: v128, guess: v128): v128 {
  let best = guess;
  let bestError = f32.MAX_VALUE;
  let step = f32x4.splat(0);
  for (let count = 0; count < MAX_STEPS; count++) {
    const shift = f32x4.add(best, step);
    const error = f32x4.sub(shiftAt(f32x4.sub(goal, shift)), shift);
    const squaredError = dot(error, error);
    if (squaredError >= bestError) {
      step = f32x4.mul(step, f32x4.splat(0.5));
      continue;
    }
    best = shift;
    bestError = squaredError;
    const x = f32x4.add(byX, f32x4(1, 0, 0, 0));
    const y = f32x4.add(byY, f32x4(0, 1, 0, 0));
    const z = f32x4.add(byZ, f32x4(0, 0, 1, 0));
    const yz = cross(y, z);
    const solved = f32x4(dot(error, yz), dot(error, cross(z, x)), dot(error, cross(x, y)), 0);
    step = f32x4.div(solved, f32x4.splat(max<f32>(dot(x, yz), 0.01)));
    if (squaredError < TOLERANCE) return f32x4.add(best, step);
  }
  return best;
}

/**
 * Writes `affinePart` × voxel + `toMm` × shift for each voxel of plane `z`, as three planes at `target`. The shift is
 * that of the point `toTable` × voxel or, for the `inverse`, that of the point which lands there.
 */
export function fillPlane(
  target: usize,
  nx: i32,
  ny: i32,
  z: i32,
  inverse: bool,
  toTable: usize,
  affinePart: usize,
  toMm: usize,
): void {
  const componentBytes = usize(nx * ny) << 2;
  let shift = f32x4.splat(0);
  for (let y = 0; y < ny; y++) {
    for (let along = 0; along < nx; along++) {
      // Rows run there and back, so that the last answer is always a neighbour's.
      const x = y & 1 ? nx - 1 - along : along;
      const voxel = f32x4(f32(x), f32(y), f32(z), 0);
      const point = times(toTable, voxel);
      shift = inverse ? inverseShift(point, shift) : shiftAt(point);
      const displacement = f32x4.add(times(affinePart, voxel), times(toMm, shift));
      const at = target + (usize(x + nx * y) << 2);
      v128.store32_lane(at, displacement, 0);
      v128.store32_lane(at + componentBytes, displacement, 1);
      v128.store32_lane(at + 2 * componentBytes, displacement, 2);
    }
  }
}
