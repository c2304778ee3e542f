/** Three numbers in x, y, z order. */
export type Vec3 = readonly [number, number, number];

/** The top three rows of a 4×4 matrix, row by row: twelve numbers. */
export type Affine = readonly number[];

export const IDENTITY: Affine = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0];

/** Columns of x, y and z in RAS mm. */
export type Points = readonly [Float64Array, Float64Array, Float64Array];

export function vec3(valueOn: (axis: 0 | 1 | 2) => number): Vec3 {
  return [valueOn(0), valueOn(1), valueOn(2)];
}

export function product([x, y, z]: Vec3): number {
  return x * y * z;
}

export function applyAffine(m: Affine, [x, y, z]: Vec3): Vec3 {
  return [
    m[0] * x + m[1] * y + m[2] * z + m[3],
    m[4] * x + m[5] * y + m[6] * z + m[7],
    m[8] * x + m[9] * y + m[10] * z + m[11],
  ];
}

/** The map that applies `inner` first, then `outer`. */
export function composeAffines(outer: Affine, inner: Affine): Affine {
  return IDENTITY.map((_, at) => {
    const column = at % 4;
    const row = at - column;
    const linear = outer[row] * inner[column] + outer[row + 1] * inner[column + 4] + outer[row + 2] * inner[column + 8];
    return column === 3 ? linear + outer[row + 3] : linear;
  });
}

export function determinant([a, b, c, , d, e, f, , g, h, i]: Affine): number {
  return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g);
}

export function invertAffine(m: Affine): Affine {
  const [a, b, c, x, d, e, f, y, g, h, i, z] = m;
  const scale = determinant(m);
  const adjugate = [
    [e * i - f * h, c * h - b * i, b * f - c * e],
    [f * g - d * i, a * i - c * g, c * d - a * f],
    [d * h - e * g, b * g - a * h, a * e - b * d],
  ];
  return adjugate.flatMap(([p, q, r]) => [p / scale, q / scale, r / scale, -(p * x + q * y + r * z) / scale]);
}

export function scaleAndShift(scale: Vec3, shift: Vec3): Affine {
  return [scale[0], 0, 0, shift[0], 0, scale[1], 0, shift[1], 0, 0, scale[2], shift[2]];
}
