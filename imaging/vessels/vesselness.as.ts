// Computes Hessian vesselness in tiles of floats, four voxels at a time. A tile has a margin, so no function minds its
// faces: what they leave near the faces is never used. Every voxel goes through the same arithmetic wherever it lies.

/** A sheet curves one way only, so a tube's second curvature must be above this share of its first. */
const SHEET_SHARE: f32 = 0.15;
/** A curvature or a slope along the axis is penalised by this factor. Round cells have one or the other everywhere. */
const BLOB_PENALTY: f32 = 1.5;
/** An axis that curves upwards, as where a vessel leaves a brighter one, pays only this share of that penalty. */
const SADDLE_SHARE: f32 = 0.6;
/** The least vesselness of a vessel, as a share of its height. A perfect tube has about 0.25. */
const MIN_VESSELNESS: f32 = 0.04;
/**
 * A tube whose vesselness is a larger share than this is too bright to be the voxel's own: the voxel is in its haze.
 */
const MAX_VESSELNESS: f32 = 1.5;
/** Noise reaches this vesselness at the finest scale, as a share of the least height. Each coarser scale halves it. */
const NOISE_VESSELNESS: f32 = 0.22;
/** On a tube's axis this share of the nearby peak is enough, so that a dim branch stays joined to a bright trunk. */
const AXIS_SHARE: f32 = 0.15;
const MIN_RIDGE: f32 = 0.035;
/**
 * A tube's axis has at least these shares of the greatest vesselness beside it, and of that at the next finer scale.
 */
const NEIGHBOUR_SHARE: f32 = 0.5;
const FINER_SHARE: f32 = 0.8;

let row: usize = 0;
let plane: usize = 0;
let tileBytes: usize = 0;
let sigmaX: f32 = 0;
let sigmaY: f32 = 0;
let sigmaZ: f32 = 0;
/** `vesselness` leaves here its result without the penalty for blobs. It stays high in bends, beads and forks. */
let ridge: v128 = f32x4.splat(0);

/** The sigmas, in the tile's voxels, make derivatives comparable between axes and scales. */
export function setTile(width: i32, height: i32, depth: i32, x: f32, y: f32, z: f32): void {
  row = 4 * width;
  plane = row * height;
  tileBytes = plane * depth;
  sigmaX = x;
  sigmaY = y;
  sigmaZ = z;
}

function times(factor: f32, values: v128): v128 {
  return f32x4.mul(f32x4.splat(factor), values);
}

function dot(a: v128, b: v128, c: v128, x: v128, y: v128, z: v128): v128 {
  return f32x4.add(f32x4.add(f32x4.mul(a, x), f32x4.mul(b, y)), f32x4.mul(c, z));
}

function centralDifference(at: usize, step: usize): v128 {
  return f32x4.sub(v128.load(at + step), v128.load(at - step));
}

function minusSecondDifference(at: usize, step: usize): v128 {
  return f32x4.sub(times(2, v128.load(at)), f32x4.add(v128.load(at + step), v128.load(at - step)));
}

/**
 * Takes the eigenvalues of minus the Hessian, first ≥ second ≥ third (after Sato et al. 1998), and returns the second,
 * less penalties for a sheet and a blob. It is in the image's units, and 0 or less where there is no tube.
 */
function vesselness(at: usize): v128 {
  const xx = times(sigmaX * sigmaX, minusSecondDifference(at, 4));
  const yy = times(sigmaY * sigmaY, minusSecondDifference(at, row));
  const zz = times(sigmaZ * sigmaZ, minusSecondDifference(at, plane));
  const xy = times(0.25 * sigmaX * sigmaY, f32x4.sub(centralDifference(at - row, 4), centralDifference(at + row, 4)));
  const xz = times(
    0.25 * sigmaX * sigmaZ,
    f32x4.sub(centralDifference(at - plane, 4), centralDifference(at + plane, 4)),
  );
  const yz = times(
    0.25 * sigmaY * sigmaZ,
    f32x4.sub(centralDifference(at - plane, row), centralDifference(at + plane, row)),
  );

  // The eigenvalues come from Smith's closed form (1961), on the matrix less its mean and divided by its spread.
  const mean = times(1.0 / 3, f32x4.add(f32x4.add(xx, yy), zz));
  const dx = f32x4.sub(xx, mean);
  const dy = f32x4.sub(yy, mean);
  const dz = f32x4.sub(zz, mean);
  const squares = f32x4.add(dot(dx, dy, dz, dx, dy, dz), times(2, dot(xy, xz, yz, xy, xz, yz)));
  const spread = f32x4.sqrt(f32x4.pmax(f32x4.splat(1e-30), times(1.0 / 6, squares)));
  const inverse = f32x4.div(f32x4.splat(1), spread);
  const a = f32x4.mul(dx, inverse);
  const b = f32x4.mul(dy, inverse);
  const c = f32x4.mul(dz, inverse);
  const d = f32x4.mul(xy, inverse);
  const e = f32x4.mul(xz, inverse);
  const f = f32x4.mul(yz, inverse);
  const cycles = f32x4.add(f32x4.mul(a, f32x4.mul(b, c)), times(2, f32x4.mul(d, f32x4.mul(e, f))));
  const determinant = f32x4.sub(cycles, dot(a, b, c, f32x4.mul(f, f), f32x4.mul(e, e), f32x4.mul(d, d)));
  const one = f32x4.splat(1);
  const zero = f32x4.splat(0);
  const half = f32x4.pmin(one, f32x4.pmax(zero, f32x4.add(f32x4.splat(0.5), times(0.25, determinant))));
  // This series gives cos(⅔ arccos(1 − u)) to within 0.001.
  const u = f32x4.sub(one, f32x4.sqrt(half));
  const series = f32x4.add(f32x4.splat(4.0 / 9), f32x4.mul(u, f32x4.add(f32x4.splat(0.0383), times(0.01725, u))));
  const cosine = f32x4.sub(one, f32x4.mul(u, series));
  const sine = f32x4.sqrt(times(3, f32x4.sub(one, f32x4.mul(cosine, cosine))));
  const first = times(2, cosine);
  const second = f32x4.sub(sine, cosine);
  const third = f32x4.neg(f32x4.add(sine, cosine));

  // The slope is taken along the third eigenvector, which (M − first)(M − second) projects onto.
  const gx = times(0.5 * sigmaX, centralDifference(at, 4));
  const gy = times(0.5 * sigmaY, centralDifference(at, row));
  const gz = times(0.5 * sigmaZ, centralDifference(at, plane));
  const mx = dot(a, d, e, gx, gy, gz);
  const my = dot(d, b, f, gx, gy, gz);
  const mz = dot(e, f, c, gx, gy, gz);
  const projected = dot(
    one,
    third,
    f32x4.mul(first, second),
    dot(mx, my, mz, mx, my, mz),
    dot(mx, my, mz, gx, gy, gz),
    dot(gx, gy, gz, gx, gy, gz),
  );
  const gaps = f32x4.pmax(f32x4.splat(0.01), f32x4.mul(f32x4.sub(first, third), f32x4.sub(second, third)));
  const slope = f32x4.sqrt(f32x4.pmax(zero, f32x4.div(projected, gaps)));

  const along = f32x4.add(mean, f32x4.mul(spread, third));
  const blob = times(BLOB_PENALTY, f32x4.add(slope, f32x4.pmax(along, times(-SADDLE_SHARE, along))));
  const sheet = times(SHEET_SHARE, f32x4.add(mean, f32x4.mul(spread, first)));
  ridge = f32x4.sub(f32x4.add(mean, f32x4.mul(spread, second)), sheet);
  return f32x4.sub(ridge, blob);
}

export function measureTubes(smooth: usize, ridges: usize, tubes: usize): void {
  for (let at = plane + row + 4; at + plane + row + 4 < tileBytes; at += 16) {
    v128.store(tubes + at, vesselness(smooth + at));
    v128.store(ridges + at, ridge);
  }
}

function maxInCube(first: usize, side: usize, rowBytes: usize, planeBytes: usize): f32 {
  let greatest: f32 = 0;
  for (let z = first; z < first + side * planeBytes; z += planeBytes) {
    for (let y = z; y < z + side * rowBytes; y += rowBytes) {
      for (let at = y; at < y + 4 * side; at += 4) if (load<f32>(at) > greatest) greatest = load<f32>(at);
    }
  }
  return greatest;
}

/**
 * Copies the vesselness of the axes of tubes that belong to this scale, and 0 for the rest. It covers a box that starts
 * `first` bytes into the tile. `finer` has the box's size, the finer tile's strides or 0 if there is none, then for
 * each x, y and z the offset of the first of the 6³ finer voxels around it.
 */
export function keepAxes(tubes: usize, first: usize, finer: usize, minHeight: f32, out: usize): void {
  const width = load<i32>(finer);
  const height = load<i32>(finer, 4);
  const finerRow = load<i32>(finer, 12);
  const xs = finer + 20;
  for (let z = 0; z < load<i32>(finer, 8); z++) {
    for (let y = 0; y < height; y++) {
      const offset = load<i32>(xs + 4 * (width + y)) + load<i32>(xs + 4 * (width + height + z));
      for (let x = 0, at = first + row * y + plane * z; x < width; x++, at += 4) {
        const value = load<f32>(tubes + at);
        const isAxis =
          value > MIN_VESSELNESS * minHeight &&
          value >= NEIGHBOUR_SHARE * maxInCube(tubes + at - plane - row - 4, 3, row, plane) &&
          (!finerRow ||
            value >= FINER_SHARE * maxInCube(offset + load<i32>(xs + 4 * x), 6, finerRow, load<i32>(finer, 16)));
        store<f32>(out + at, isAxis ? value : 0);
      }
    }
  }
}

/** Writes the greatest, or the least, of each voxel and the two that lie `step` bytes away. */
export function minMaxStep(source: usize, out: usize, step: usize, least: bool): void {
  for (let at = step; at + step < tileBytes; at += 16) {
    const before = v128.load(source + at - step);
    const value = v128.load(source + at);
    const after = v128.load(source + at + step);
    v128.store(
      out + at,
      least ? f32x4.pmin(value, f32x4.pmin(before, after)) : f32x4.pmax(value, f32x4.pmax(before, after)),
    );
  }
}

/**
 * Makes `raw` the smooth image plus those details that are well above `noise`, by garrote shrinkage. Thin vessels stay
 * thin.
 */
export function shrinkDetails(raw: usize, smooth: usize, noise: f32): void {
  const limit = f32x4.splat(noise * noise);
  for (let at: usize = 0; at < tileBytes; at += 16) {
    const base = v128.load(smooth + at);
    const detail = f32x4.sub(v128.load(raw + at), base);
    const kept = f32x4.sub(detail, f32x4.div(limit, detail));
    v128.store(raw + at, f32x4.add(base, v128.and(kept, f32x4.gt(f32x4.mul(detail, detail), limit))));
  }
}

function peakAround(at: usize): v128 {
  let peak = v128.load(at);
  for (let z = at - 2 * plane; z <= at + 2 * plane; z += plane) {
    for (let y = z - 2 * row; y <= z + 2 * row; y += row) {
      const near = f32x4.pmax(v128.load(y - 4), v128.load(y + 4));
      const far = f32x4.pmax(v128.load(y - 8), v128.load(y + 8));
      peak = f32x4.pmax(peak, f32x4.pmax(v128.load(y), f32x4.pmax(near, far)));
    }
  }
  return peak;
}

/**
 * Gathers a coarse field at four voxels. Its table has `side` addresses for x, then as many offsets for y and for z.
 */
function gatherCoarse(table: usize, side: i32, x: i32, y: i32, z: i32): v128 {
  const offset = load<i32>(table + 4 * (side + y)) + load<i32>(table + 4 * (2 * side + z));
  const columns = table + 4 * x;
  let values = v128.load32_zero(offset + load<i32>(columns));
  values = v128.load32_lane(offset + load<i32>(columns, 4), values, 1);
  values = v128.load32_lane(offset + load<i32>(columns, 8), values, 2);
  return v128.load32_lane(offset + load<i32>(columns, 12), values, 3);
}

function isBetween(values: v128, low: v128, high: v128): v128 {
  return v128.and(f32x4.gt(values, low), f32x4.lt(values, high));
}

/** Spreads four bits over four bytes. */
function asBytes(lanes: i32): i32 {
  return (lanes * 0x204081) & 0x1010101;
}

/**
 * Marks a cube of `side` voxels, whose first is at `smooth` and at `sharp`: 2 in a clear tube, and 1 in what may also be
 * a blob. `tables` are those of the background, then of the ridges and the tubes at each of `scales` coarser scales.
 * Returns whether anything is marked.
 */
export function markVessels(
  smooth: usize,
  sharp: usize,
  side: i32,
  tables: usize,
  scales: i32,
  minHeight: f32,
  minContrast: f32,
  out: usize,
): bool {
  let found = false;
  memory.fill(out, 0, side * side * side);
  for (let z = 0; z < side; z++) {
    for (let y = 0; y < side; y++) {
      for (let x = 0; x < side; x += 4) {
        const at = 4 * x + row * y + plane * z;
        const background = gatherCoarse(tables, side, x, y, z);
        const floor = times(0.5, f32x4.pmax(f32x4.splat(minHeight), times(minContrast, background)));
        const bright = f32x4.gt(f32x4.sub(v128.load(smooth + at), background), floor);
        if (!v128.any_true(bright)) continue;
        const height = f32x4.sub(v128.load(sharp + at), background);
        const peak = f32x4.sub(peakAround(sharp + at), background);
        const least = times(MIN_VESSELNESS, f32x4.pmax(peak, times(2, floor)));
        const most = times(MAX_VESSELNESS, peak);
        const aboveNoise = f32x4.splat(NOISE_VESSELNESS * minHeight);
        let nearTube = f32x4.gt(vesselness(smooth + at), f32x4.pmax(least, aboveNoise));
        const onAxis = f32x4.gt(ridge, f32x4.pmax(times(MIN_RIDGE, peak), times(1.5, aboveNoise)));
        let nearRidge = onAxis;
        for (let scale = 1; scale <= scales; scale++) {
          const lower = f32x4.pmax(least, times(1 / f32(1 << scale), aboveNoise));
          const table = tables + 12 * side * (2 * scale - 1);
          nearRidge = v128.or(nearRidge, isBetween(gatherCoarse(table, side, x, y, z), lower, most));
          nearTube = v128.or(nearTube, isBetween(gatherCoarse(table + 12 * side, side, x, y, z), lower, most));
        }
        const level = v128.bitselect(times(AXIS_SHARE, peak), times(0.5, peak), onAxis);
        const isHigh = v128.and(bright, f32x4.gt(height, level));
        const lanes = i32x4.bitmask(v128.and(isHigh, v128.or(nearRidge, nearTube)));
        store<u32>(out + x + side * (y + side * z), asBytes(lanes) + asBytes(lanes & i32x4.bitmask(nearTube)));
        found = found || lanes !== 0;
      }
    }
  }
  return found;
}
