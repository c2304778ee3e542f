// The passes of the distance transform, on squared distances. A row is padded to whole strips of 16 floats.

const STRIP_BYTES: usize = 64;

/** Writes the squared distances along a row from `length` voxels, starting at `first`, to the nearest of some runs. */
export function alongRow(edges: usize, count: i32, first: i32, length: i32, step: f32, out: usize): void {
  const end = first + length;
  const steps = f32x4.splat(step);
  // Each turn is a gap, then the run after it. A store may spill over, and the next one mends that.
  for (let run = 0, x = first; x < end; run += 2) {
    const next = run < count ? load<i32>(edges + 4 * run) : 1 << 29;
    const last = run > 0 ? load<i32>(edges + 4 * run - 4) - 1 : -(1 << 29);
    const stop = run < count ? min(end, load<i32>(edges + 4 * run + 4)) : end;
    for (let at = x; at < stop; at += 4) {
      const places = i32x4.add(i32x4.splat(at), i32x4(0, 1, 2, 3));
      const nearer = i32x4.min_s(i32x4.sub(i32x4.splat(next), places), i32x4.sub(places, i32x4.splat(last)));
      const gap = f32x4.mul(steps, f32x4.convert_i32x4_s(i32x4.max_s(nearer, i32x4.splat(0))));
      v128.store(out + 4 * (at - first), f32x4.mul(gap, gap));
    }
    x = max(x, stop);
  }
  // Padding is nearest to everything, so that it never prolongs a search.
  for (let at = length; at & 15; at++) store<f32>(out + 4 * at, 0);
}

/**
 * Takes in another axis. There are `count` slices of `bytes`, which lie `stride` apart and at rising `places`; each of
 * the `length` slices written, from the place `first` on, is the least of them plus the squared way there.
 * The search goes outwards until no slice can be nearer, which takes few steps among dense vessels.
 */
export function acrossSlices(
  slices: usize,
  stride: usize,
  bytes: usize,
  places: usize,
  count: i32,
  first: i32,
  length: i32,
  step: f32,
  out: usize,
): void {
  for (let strip: usize = 0; strip < bytes; strip += STRIP_BYTES) {
    for (let at = 0, ahead = 0; at < length; at++) {
      while (ahead < count && load<i32>(places + 4 * ahead) < first + at) ahead++;
      let a = f32x4.splat(Infinity);
      let b = a;
      let c = a;
      let d = a;
      for (let up = ahead, down = ahead - 1; up < count || down >= 0; ) {
        const above = up < count ? load<i32>(places + 4 * up) - first - at : i32.MAX_VALUE;
        const below = down >= 0 ? first + at - load<i32>(places + 4 * down) : i32.MAX_VALUE;
        const gap = step * f32(min(above, below));
        const way = f32x4.splat(gap * gap);
        if (!v128.any_true(f32x4.lt(way, f32x4.pmax(f32x4.pmax(a, b), f32x4.pmax(c, d))))) break;
        const slice = slices + strip + stride * (above <= below ? up++ : down--);
        a = f32x4.pmin(a, f32x4.add(way, v128.load(slice)));
        b = f32x4.pmin(b, f32x4.add(way, v128.load(slice, 16)));
        c = f32x4.pmin(c, f32x4.add(way, v128.load(slice, 32)));
        d = f32x4.pmin(d, f32x4.add(way, v128.load(slice, 48)));
      }
      const target = out + strip + bytes * at;
      v128.store(target, a);
      v128.store(target, b, 16);
      v128.store(target, c, 32);
      v128.store(target, d, 48);
    }
  }
}

/** Writes the roots without the padding, and no more than `limit`. Returns the longest, whatever the limit. */
export function finish(squares: usize, rowBytes: usize, rows: i32, width: i32, limit: f32, out: usize): f32 {
  let longest = f32x4.splat(0);
  for (let row = 0; row < rows; row++) {
    for (let x = 0; x < width; x += 4) {
      const roots = f32x4.sqrt(v128.load(squares + rowBytes * row + 4 * x));
      longest = f32x4.pmax(longest, roots);
      v128.store(out + 4 * (width * row + x), f32x4.pmin(roots, f32x4.splat(limit)));
    }
  }
  return max(
    max(f32x4.extract_lane(longest, 0), f32x4.extract_lane(longest, 1)),
    max(f32x4.extract_lane(longest, 2), f32x4.extract_lane(longest, 3)),
  );
}
