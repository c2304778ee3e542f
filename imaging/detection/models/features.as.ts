// The classifier's view of an image: filters over whole tiles, and the features that are read off their results.
// Every voxel goes through the same arithmetic wherever it lies in a tile. Buffers have slack for a vector.

const LEVELS = 5;
const PEAK = 5;
const ROUNDNESS = 6;
/** A row of the feature matrix: one feature of 256 voxels. */
const ROW_BYTES: usize = 1024;
/** Contrasts below 1 % are kept linear by `squash`. */
const PER_CONTRAST: f32 = 100;
const ONE_BITS: i32 = 0x3f800000;

let width: i32 = 0;
let height: i32 = 0;
let depth: i32 = 0;

export function setTile(x: i32, y: i32, z: i32): void {
  width = x;
  height = y;
  depth = z;
}

function tileBytes(): usize {
  return (4 * width * height * depth) as usize;
}

function withSignOf(magnitude: v128, signed: v128): v128 {
  return v128.or(magnitude, v128.and(signed, i32x4.splat(i32.MIN_VALUE)));
}

/** Approximates sign(x) · log2(1 + 100 |x|), from the float's own bits. A ratio of contrasts becomes a difference. */
function squash(contrast: v128): v128 {
  const above = f32x4.add(f32x4.splat(1), f32x4.mul(f32x4.abs(contrast), f32x4.splat(PER_CONTRAST)));
  const bits = f32x4.convert_i32x4_s(i32x4.sub(above, i32x4.splat(ONE_BITS)));
  return withSignOf(f32x4.mul(bits, f32x4.splat(1.0 / 8388608)), contrast);
}

/** Takes sign(x) · ln(1 + |x| / floor), in place. What is not finite becomes 0. */
export function takeLogs(tile: usize, floor: f32): void {
  const one = f32x4.splat(1);
  for (let at = tile, end = tile + tileBytes(); at < end; at += 16) {
    const read = f32x4.div(v128.load(at), f32x4.splat(floor));
    const value = v128.and(read, f32x4.lt(f32x4.abs(read), f32x4.splat(Infinity)));
    const above = f32x4.add(one, f32x4.abs(value));
    const exponent = f32x4.convert_i32x4_s(i32x4.shr_s(i32x4.sub(above, i32x4.splat(ONE_BITS)), 23));
    const mantissa = v128.or(v128.and(above, i32x4.splat(0x7fffff)), i32x4.splat(ONE_BITS));
    // ln m = 2 artanh((m − 1) / (m + 1))
    const ratio = f32x4.div(f32x4.sub(mantissa, one), f32x4.add(mantissa, one));
    const square = f32x4.mul(ratio, ratio);
    let series = f32x4.add(f32x4.splat(2.0 / 5), f32x4.mul(square, f32x4.splat(2.0 / 7)));
    series = f32x4.add(f32x4.splat(2), f32x4.mul(square, f32x4.add(f32x4.splat(2.0 / 3), f32x4.mul(square, series))));
    const log = f32x4.add(f32x4.mul(exponent, f32x4.splat(Mathf.LN2)), f32x4.mul(ratio, series));
    v128.store(at, withSignOf(log, value));
  }
}

export function subtract(from: usize, tile: usize): void {
  for (let at: usize = 0, end = tileBytes(); at < end; at += 16) {
    v128.store(from + at, f32x4.sub(v128.load(from + at), v128.load(tile + at)));
  }
}

function mirror(index: i32, length: i32): i32 {
  if (index >= 0 && index < length) return index;
  const phase = ((index % (2 * length)) + 2 * length) % (2 * length);
  return phase < length ? phase : 2 * length - 1 - phase;
}

let nearWeight: f32 = 0;
let farWeight: f32 = 0;

/** Makes one row from five: `a` and `e` are the far ones. Without weights it takes their maximum. */
function combine(a: usize, b: usize, c: usize, d: usize, e: usize, out: usize): void {
  const bytes = (4 * width) as usize;
  if (nearWeight === 0) {
    for (let at: usize = 0; at < bytes; at += 16) {
      const far = f32x4.pmax(v128.load(a + at), v128.load(e + at));
      const near = f32x4.pmax(v128.load(b + at), v128.load(d + at));
      v128.store(out + at, f32x4.pmax(v128.load(c + at), f32x4.pmax(near, far)));
    }
    return;
  }
  const ofFar = f32x4.splat(farWeight);
  const ofNear = f32x4.splat(nearWeight);
  const ofOwn = f32x4.splat(1 - 2 * (nearWeight + farWeight));
  for (let at: usize = 0; at < bytes; at += 16) {
    const far = f32x4.mul(ofFar, f32x4.add(v128.load(a + at), v128.load(e + at)));
    const near = f32x4.mul(ofNear, f32x4.add(v128.load(b + at), v128.load(d + at)));
    v128.store(out + at, f32x4.add(f32x4.mul(ofOwn, v128.load(c + at)), f32x4.add(near, far)));
  }
}

export function setWeights(near: f32, far: f32): void {
  nearWeight = near;
  farWeight = far;
}

/** Copies a row to `centre`, and mirrors it into `margin` floats on either side. */
function padRow(row: usize, centre: usize, margin: i32): usize {
  for (let at: usize = 0, end = (4 * width) as usize; at < end; at += 16) v128.store(centre + at, v128.load(row + at));
  for (let out = 1; out <= margin; out++) {
    store<f32>(centre - 4 * out, load<f32>(row + 4 * mirror(-out, width)));
    store<f32>(centre + 4 * (width - 1 + out), load<f32>(row + 4 * mirror(width - 1 + out, width)));
  }
  return centre;
}

/** Applies five taps along x, mirrored at the ends. `line` holds a row and `far` floats on either side. */
export function filterRows(source: usize, target: usize, near: i32, far: i32, line: usize): void {
  for (let row: usize = 0, end = tileBytes(); row < end; row += 4 * width) {
    const centre = padRow(source + row, line + 4 * far, far);
    combine(line, centre - 4 * near, centre, centre + 4 * near, centre + 4 * far, target + row);
  }
}

/** Applies five taps along y or z. */
export function filterAcross(source: usize, target: usize, near: i32, far: i32, alongZ: bool): void {
  const length = alongZ ? depth : height;
  const stride = 4 * width * (alongZ ? height : 1);
  for (let row = 0; row < height * depth; row++) {
    const index = alongZ ? row / height : row % height;
    const centre = source + 4 * width * row;
    const first = centre - stride * index;
    combine(
      first + stride * mirror(index - far, length),
      first + stride * mirror(index - near, length),
      centre,
      first + stride * mirror(index + near, length),
      first + stride * mirror(index + far, length),
      target + 4 * width * row,
    );
  }
}

/** Copies a box of the tile, given as its start and size, to a field. Beyond the tile it is mirrored. */
export function keep(tile: usize, field: usize, box: usize): void {
  const left = load<i32>(box);
  const across = load<i32>(box, 12);
  let out = field;
  for (let z = load<i32>(box, 8), endZ = z + load<i32>(box, 20); z < endZ; z++) {
    for (let y = load<i32>(box, 4), endY = y + load<i32>(box, 16); y < endY; y++, out += 4 * across) {
      const row = tile + 4 * width * (mirror(y, height) + height * mirror(z, depth));
      let x = 0;
      for (; left + x < 0; x++) store<f32>(out + 4 * x, load<f32>(row + 4 * mirror(left + x, width)));
      for (const end = min(across, width - left) - 3; x < end; x += 4) {
        v128.store(out + 4 * x, v128.load(row + 4 * (left + x)));
      }
      for (; x < across; x++) store<f32>(out + 4 * x, load<f32>(row + 4 * mirror(left + x, width)));
    }
  }
}

/** Gives twice the lesser (`sign` −1) or greater (1) eigenvalue of the plane's Hessian, by byte steps `x` and `y`. */
function curvature(at: usize, x: i32, y: i32, perX: v128, perY: v128, sign: f32): v128 {
  const twice = f32x4.add(v128.load(at), v128.load(at));
  const xx = f32x4.mul(f32x4.mul(perX, perX), f32x4.sub(twice, f32x4.add(v128.load(at + x), v128.load(at - x))));
  const yy = f32x4.mul(f32x4.mul(perY, perY), f32x4.sub(twice, f32x4.add(v128.load(at + y), v128.load(at - y))));
  const rising = f32x4.add(v128.load(at + x + y), v128.load(at - x - y));
  const falling = f32x4.add(v128.load(at + x - y), v128.load(at - x + y));
  const twiceXy = f32x4.mul(f32x4.mul(f32x4.mul(perX, perY), f32x4.splat(0.5)), f32x4.sub(rising, falling));
  const uneven = f32x4.sub(xx, yy);
  const spread = f32x4.sqrt(f32x4.add(f32x4.mul(uneven, uneven), f32x4.mul(twiceXy, twiceXy)));
  return f32x4.add(f32x4.add(xx, yy), f32x4.mul(f32x4.splat(sign), spread));
}

/**
 * Takes the lesser curvature of a whole tile, which is high on blobs, but not on fibres, stripes or edges.
 * `lines` holds three rows.
 */
export function roundness(source: usize, target: usize, x: i32, y: i32, perX: f32, perY: f32, lines: usize): void {
  const bytes = 4 * width;
  const stride = bytes + 8 * x + 16;
  for (let row = 0; row < height * depth; row++) {
    const index = row % height;
    for (let line = 0; line < 3; line++) {
      padRow(source + bytes * (row - index + mirror(index + (line - 1) * y, height)), lines + stride * line + 4 * x, x);
    }
    for (let at = 0; at < bytes; at += 16) {
      const centre = lines + stride + 4 * x + at;
      v128.store(target + bytes * row + at, curvature(centre, 4 * x, stride, f32x4.splat(perX), f32x4.splat(perY), -1));
    }
  }
}

/**
 * Writes five features of the shape around four voxels. `stencil` has the byte steps along x, y and z, then the
 * factors that bring a difference over each step to the model's own step.
 */
function describeShape(at: usize, stencil: usize, out: usize): void {
  const x = load<i32>(stencil);
  const y = load<i32>(stencil, 4);
  const z = load<i32>(stencil, 8);
  const perX = v128.load32_splat(stencil, 12);
  const perY = v128.load32_splat(stencil, 16);
  const perZ = v128.load32_splat(stencil, 20);
  const twice = f32x4.add(v128.load(at), v128.load(at));
  const zz = f32x4.mul(f32x4.mul(perZ, perZ), f32x4.sub(twice, f32x4.add(v128.load(at + z), v128.load(at - z))));
  const slopeX = f32x4.mul(perX, f32x4.sub(v128.load(at + x), v128.load(at - x)));
  const slopeY = f32x4.mul(perY, f32x4.sub(v128.load(at + y), v128.load(at - y)));
  const slopeZ = f32x4.mul(perZ, f32x4.sub(v128.load(at + z), v128.load(at - z)));
  v128.store(out, squash(curvature(at, x, y, perX, perY, 1)));
  v128.store(out + ROW_BYTES, squash(curvature(at, x, y, perX, perY, -1)));
  v128.store(out + 2 * ROW_BYTES, squash(zz));
  v128.store(out + 3 * ROW_BYTES, squash(f32x4.sqrt(f32x4.add(f32x4.mul(slopeX, slopeX), f32x4.mul(slopeY, slopeY)))));
  v128.store(out + 4 * ROW_BYTES, squash(f32x4.abs(slopeZ)));
}

/**
 * Fills the matrix for `count` quads: four voxels along x, each given by its place in a field.
 * Without `stencils`, it writes only the first eight features, which need no neighbours.
 */
export function describe(
  fields: usize,
  fieldBytes: usize,
  quads: usize,
  count: i32,
  stencils: usize,
  matrix: usize,
): void {
  for (let quad = 0; quad < count; quad++) {
    const at = fields + 4 * load<i32>(quads + 4 * quad);
    const out = matrix + 16 * quad;
    for (let level = 0; level < LEVELS - 1; level++) {
      const centre = at + fieldBytes * level;
      v128.store(out + ROW_BYTES * level, squash(f32x4.sub(v128.load(centre), v128.load(centre + fieldBytes))));
    }
    const peak = v128.load(at + fieldBytes * PEAK);
    const band = f32x4.sub(v128.load(at + fieldBytes), v128.load(at + 3 * fieldBytes));
    v128.store(out + 4 * ROW_BYTES, squash(band));
    v128.store(out + 5 * ROW_BYTES, squash(peak));
    v128.store(out + 6 * ROW_BYTES, squash(f32x4.sub(peak, band)));
    v128.store(out + 7 * ROW_BYTES, squash(v128.load(at + fieldBytes * ROUNDNESS)));
    if (!stencils) continue;
    for (let level = 0; level < LEVELS - 1; level++) {
      describeShape(at + fieldBytes * level, stencils + 24 * level, out + ROW_BYTES * (8 + 5 * level));
    }
  }
}
