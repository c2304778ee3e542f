// A complex Fourier transform along the slowest axis, four lines at a time. Imaginary parts lie `apart` bytes on.

/**
 * One stage of Stockham's algorithm, which halves the `length` of the transforms still to do. Each of their elements is
 * `run` floats, a multiple of 4.
 */
export function stage(source: usize, target: usize, apart: usize, length: i32, run: usize): void {
  const runBytes = run << 2;
  const half = usize(length >> 1) * runBytes;
  for (let element = 0; element < length >> 1; element++) {
    const angle = (-2 * Math.PI * f64(element)) / f64(length);
    const cos = f32x4.splat(f32(Math.cos(angle)));
    const sin = f32x4.splat(f32(Math.sin(angle)));
    let from = source + usize(element) * runBytes;
    let to = target + 2 * usize(element) * runBytes;
    for (const end = from + runBytes; from < end; from += 16, to += 16) {
      const aReal = v128.load(from);
      const aImaginary = v128.load(from + apart);
      const bReal = v128.load(from + half);
      const bImaginary = v128.load(from + half + apart);
      const real = f32x4.sub(aReal, bReal);
      const imaginary = f32x4.sub(aImaginary, bImaginary);
      v128.store(to, f32x4.add(aReal, bReal));
      v128.store(to + apart, f32x4.add(aImaginary, bImaginary));
      v128.store(to + runBytes, f32x4.sub(f32x4.mul(real, cos), f32x4.mul(imaginary, sin)));
      v128.store(to + runBytes + apart, f32x4.add(f32x4.mul(real, sin), f32x4.mul(imaginary, cos)));
    }
  }
}

/** Both counts are multiples of 4. */
export function transpose(source: usize, target: usize, rows: usize, columns: usize): void {
  const rowBytes = columns << 2;
  const columnBytes = rows << 2;
  for (let strip: usize = 0; strip < columns; strip += 16) {
    for (let row: usize = 0; row < rows; row += 4) {
      for (let column = strip; column < min(strip + 16, columns); column += 4) {
        const from = source + row * rowBytes + (column << 2);
        const to = target + column * columnBytes + (row << 2);
        const a = v128.load(from);
        const b = v128.load(from + rowBytes);
        const c = v128.load(from + 2 * rowBytes);
        const d = v128.load(from + 3 * rowBytes);
        const lowAb = v128.shuffle<f32>(a, b, 0, 4, 1, 5);
        const lowCd = v128.shuffle<f32>(c, d, 0, 4, 1, 5);
        const highAb = v128.shuffle<f32>(a, b, 2, 6, 3, 7);
        const highCd = v128.shuffle<f32>(c, d, 2, 6, 3, 7);
        v128.store(to, v128.shuffle<f32>(lowAb, lowCd, 0, 1, 4, 5));
        v128.store(to + columnBytes, v128.shuffle<f32>(lowAb, lowCd, 2, 3, 6, 7));
        v128.store(to + 2 * columnBytes, v128.shuffle<f32>(highAb, highCd, 0, 1, 4, 5));
        v128.store(to + 3 * columnBytes, v128.shuffle<f32>(highAb, highCd, 2, 3, 6, 7));
      }
    }
  }
}
